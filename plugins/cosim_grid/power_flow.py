from importlib.util import find_spec

import numpy as np

import cosim
from cosim import Array, Flow, Kpi
from cosim import shared_ports as ports


class PowerFlowParameters(cosim.Parameters):
    network: str | None = None
    """A function in pandapower.networks, such as create_kerber_dorfnetz"""
    file: cosim.InputPath | None = None
    """In place of `network`: a network saved by pandapower.to_json. It needs --allow-commands"""
    buses: list[int] | None = None
    """The index of each member's bus. Default: the buses of the network's loads, in order"""


class PowerFlow(cosim.Component):
    """The voltages and the loading of a network, by pandapower. It needs the extra `grid`.

    At each step it solves a balanced AC power flow. What a member's meter imports or exports takes
    the place of the network's loads at that member's bus, with no reactive power. All else in the
    network stays as it is.
    """

    params: PowerFlowParameters
    example = """
        load: {model: profile, daily: [1 kW, 4 kW]}
        meter: {model: meter}
        grid: {model: power_flow, network: create_kerber_landnetz_freileitung_1}
    """
    inputs = (ports.IMPORT_POWER.input, ports.EXPORT_POWER.input)
    outputs = (
        Flow("voltage", "", "The voltage at the member's bus, per unit"),
        Flow(
            "loading",
            "",
            "The load on the most loaded line or transformer, as a share of its rating",
        ),
    )

    def setup(self) -> None:
        params = self.params
        if (params.network is None) == (params.file is None):
            raise cosim.InputError("needs either 'network' or 'file'", "Give exactly one of them.")
        if params.file is not None and not self.fleet.may_start_commands:
            cause = "pandapower's files can name code, which it runs when it reads them"
            raise cosim.InputError(cause, "Run with --allow-commands if you trust it.", key="file")
        if find_spec("pandapower") is None:
            raise cosim.InputError("needs pandapower", "Install cosim with the extra [grid].")
        from cosim_grid.network import Network, built_in_network, saved_network

        net = saved_network(params.file) if params.file else built_in_network(params.network or "")
        self._network = Network(net, params.buses, self.size)
        self._solved_for: Array = np.full(self.size, np.nan)
        self._lowest, self._highest = np.full((2, self.size), np.nan)
        self._loading = np.nan

    def start(self) -> None:
        if not self.connected(ports.IMPORT_POWER.name).all():
            raise cosim.InputError("needs each of its members' meter", "Add a meter for everyone.")

    def try_step(self, now: cosim.Step) -> cosim.Outputs:
        power = now.inputs[ports.IMPORT_POWER.name] - now.inputs[ports.EXPORT_POWER.name]
        if not np.array_equal(power, self._solved_for):  # a loop's step repeats its last round
            self._solved_for, self._flows = power, self._network.solve(power)
        return self._flows

    def step(self, now: cosim.Step) -> cosim.Outputs:
        flows = self.try_step(now)
        self._lowest = np.fmin(self._lowest, flows["voltage"])
        self._highest = np.fmax(self._highest, flows["voltage"])
        self._loading = float(np.fmax(self._loading, flows["loading"]))
        return flows

    def kpis(self) -> dict[str, Kpi]:
        return {
            "voltage_min": Kpi(self._lowest, label="Lowest voltage", unit="pu", combine="min"),
            "voltage_max": Kpi(self._highest, label="Highest voltage", unit="pu", combine="max"),
            "loading_max": Kpi(community=self._loading, label="Highest loading", combine="max"),
        }
