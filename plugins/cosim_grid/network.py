"""A pandapower network with a load for each member. The only importer of pandapower."""

import inspect
from pathlib import Path
from typing import Any

import numpy as np
import pandapower
import pandapower.networks

import cosim
from cosim import Array


def built_in_network(name: str) -> Any:
    makers = {
        key: maker
        for key, maker in inspect.getmembers(pandapower.networks, inspect.isfunction)
        if maker.__module__.startswith("pandapower.networks") and _needs_no_argument(maker)
    }
    net = makers[name]() if name in makers else None
    if not isinstance(net, pandapower.pandapowerNet):
        cause = f"pandapower has no network {cosim.quote_value(name)}"
        raise cosim.InputError(cause, cosim.suggest(name, makers), key="network")
    return net


def _needs_no_argument(function: Any) -> bool:
    try:
        inspect.signature(function).bind()
    except TypeError:
        return False
    return True


def saved_network(path: Path) -> Any:
    try:
        net = pandapower.from_json(str(path))
        if not isinstance(net, pandapower.pandapowerNet):
            raise TypeError("it holds something else")
    except Exception as error:  # pandapower raises errors of many kinds
        cause = f"is not a pandapower network: {error}"[:200]
        raise cosim.InputError(cause, "Save one with to_json.", key="file", file=path) from None
    return net


class Network:
    """`net` with the members' loads at `buses`, in place of the loads that it had there."""

    def __init__(self, net: Any, buses: list[int] | None, size: int) -> None:
        if buses is None and len(net.load) < size:
            cause = f"the network has {len(net.load)} loads, for {size} members"
            raise cosim.InputError(cause, "Say where each member is with 'buses'.", key="buses")
        self._buses = net.load["bus"].iloc[:size].tolist() if buses is None else buses
        if len(self._buses) != size:
            cause = f"the list has {len(self._buses)} buses for {size} members"
            raise cosim.InputError(cause, "Give one for each.", key="buses")
        for bus in sorted(set(self._buses) - set(net.bus.index)):
            remedy = cosim.suggest("", map(str, net.bus.index))
            raise cosim.InputError(f"the network has no bus {bus}", remedy, key="buses")
        net.load.loc[net.load["bus"].isin(self._buses), "in_service"] = False
        self._loads = pandapower.create_loads(net, self._buses, p_mw=0.0)
        self._net = net
        self._recycle: dict[str, bool] | None = None

    def solve(self, power: Array) -> dict[str, Array | float]:
        """The flows of `PowerFlow` for the members' kW."""
        net = self._net
        net.load.loc[self._loads, "p_mw"] = power / 1000
        try:
            # Compiling with numba would take longer than most runs.
            pandapower.runpp(net, numba=False, recycle=self._recycle)
        except pandapower.LoadflowNotConverged:
            raise cosim.RunError(
                f"the power flow has no solution with the members at {power.sum():.4g} kW in all"
            ) from None
        # Only loads change from now on, so pandapower may keep its matrices.
        self._recycle = {"bus_pq": True, "trafo": False, "gen": False}
        loadings = [net.res_line["loading_percent"], net.res_trafo["loading_percent"]]
        return {
            "voltage": net.res_bus["vm_pu"].loc[self._buses].to_numpy(),
            "loading": float(np.nanmax(np.concatenate([*loadings, [0.0]]))) / 100,
        }
