"""Whatever the devices, controllers, steps, limits and outages, no energy comes from nothing."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import cosim
import random_homes
from cosim_building.plant import air_source_cop
from random_homes import Homes

SEEDS = st.integers(0, 10**6)
SMALL = 1e-4


class Run:
    """A run's series as arrays by step and node, with the aggregator's node last."""

    def __init__(self, simulate, homes, **options):
        self.components, self.hours = homes.components, homes.minutes / 60
        self.nodes = [*homes.members, "hub"]
        with cosim.use_plugin(random_homes):
            self.results = simulate(
                homes.components, members=homes.members, time=homes.time, **options
            )

    def __getitem__(self, name):
        if name not in self.results.units:
            return np.zeros((self.results.clock.steps, len(self.nodes)))
        return self.results.series(name).reindex(columns=self.nodes, fill_value=0.0).to_numpy()

    def key(self, component, key, default=np.inf):
        """A parameter in kW or as a share, by node."""
        if (given := self.components.get(component, {}).get(key)) is None:
            return np.full(len(self.nodes), default)
        values = given if isinstance(given, list) else [given] * (len(self.nodes) - 1)
        unit = "kW" if "kW" in str(values[0]) else ""
        return np.array([*(cosim.parse_quantity(each, unit) for each in values), default])

    def available(self):
        shares = np.ones_like(self["load.power"])
        if outage := self.components.get("outage"):
            shares[:, -1 if "node" in outage else 0 :] = self.results.series(
                "outage.grid_available"
            )
        return shares

    def net(self):
        devices = [name for name, about in self.results.components.items() if about["role"]]
        return sum(self[f"{name}.power"] for name in devices)


def check_balance(run):
    """All that devices take passed a connection, but for what the plain load lacked."""
    available, own = run.available(), run["meter.import_power"] - run["meter.export_power"]
    assert np.all(own <= run.key("meter", "import_limit", 1e9) * available + SMALL)
    assert np.all(-own <= run.key("meter", "export_limit", 1e9) * available + SMALL)
    unserved = run["meter.unserved"] + run["hub.connection_unserved"]
    cut = run["inverter.power"] + run["roof~curtailment.power"]
    spilled = run["meter.curtailed"] + run["hub.connection_curtailed"] - cut
    assert np.all(unserved <= run["load.power"] + SMALL)
    assert np.all(spilled + cut <= -run["roof.power"] - run["generator.power"] + SMALL)
    through = run.net() - unserved + spilled
    if "hub" not in run.components:
        assert through == approx(own, abs=1e-9)
        return
    common = (run["hub.connection_import"] - run["hub.connection_export"])[:, -1]
    assert through.sum(axis=1) == approx(common, abs=1e-6)
    assert np.all(common <= run.key("hub", "import_limit", 1e9)[0] * available[:, -1] + SMALL)
    assert np.all(-common <= run.key("hub", "export_limit", 1e9)[0] * available[:, -1] + SMALL)


def check_gains(run):
    """No store or house gains more than its power allows."""
    stores = {"battery": (8, 0.95), "second": (8, 0.95), "shared": (10, 0.95), "car": (30, 0.9)}
    for name, (capacity, efficiency) in (stores | {"tank": (12, 0.98)}).items():
        power = run["tank.heating_shift" if name == "tank" else f"{name}.power"]
        stored = np.minimum(power * efficiency, power / efficiency) * run.hours
        gain = np.diff(run[f"{name}.soc"], axis=0) * capacity
        assert np.all(gain <= stored[:-1] + 0.01 * np.maximum(-stored[:-1], 0) + 1e-9), name
        assert np.all(run[f"{name}.soc"] * capacity + stored * 0.99 >= -SMALL), name
    if "house" in run.components:
        made = run["house.heating_load"] + run["tank.heating_shift"]
        cop = air_source_cop(45 - run.results.series("weather.temp_air").to_numpy())
        assert made.min() > -1e-9
        assert run["pump.power"] * cop == approx(made, rel=1e-3, abs=1e-9)


def check_keys(run):
    net, is_up = run.net()[:, :-1], run.available().min(axis=1) == 1
    for name in ("battery", "second", "car"):
        keys, power = run.components.get(name, {}), run[f"{name}.power"][:, :-1]
        if "grid_charging" in keys and "inverter" not in run.components:
            assert not np.any((power > SMALL) & (net > SMALL) & is_up[:, None]), name
        if "grid_export" in keys:
            assert not np.any((power < -SMALL) & (net < -SMALL) & is_up[:, None]), name
        if "reserve" in keys:
            ends_low = run[f"{name}.soc"][1:, :-1] < 0.299
            assert not np.any(ends_low & (power[:-1] < -SMALL) & is_up[:-1, None]), name
    if "min_charge" in run.components.get("car", {}):
        is_little = (run["car.power"] > SMALL) & (run["car.power"] < 1.4 - SMALL)
        fills = (run["car.soc"] * 30 + run["car.power"] * 0.9 * run.hours) > 30 - SMALL
        assert not np.any(is_little & ~fills)
    outputs = {
        "generator": (-run["generator.power"], 0.9),
        "pump": (run["house.heating_load"] + run["tank.heating_shift"], 2.4),
    }
    for name, (output, least) in outputs.items():
        if run.components.get(name, {}).keys() & {"min_output", "min_run"}:
            assert not np.any((output > SMALL) & (output < least - 10 * SMALL)), name
    if inverter := run.components.get("inverter"):
        names = [*inverter["joins"], "inverter", "roof~curtailment"]
        passing = sum(run[f"{name}.power"] for name in names)
        assert np.all(np.abs(passing) <= run.key("inverter", "max_power") + SMALL)


def check_all(run):
    check_balance(run)
    check_gains(run)
    check_keys(run)
    assert "unserved" not in str(run.results.warnings)


@settings(max_examples=60)
@given(seed=SEEDS)
def test_no_device_gains_energy_that_was_not_supplied(simulate, seed):
    check_all(Run(simulate, Homes(seed)))


@settings(max_examples=15)
@given(seed=SEEDS)
def test_a_limit_that_is_never_reached_changes_nothing(simulate, seed):
    homes = Homes(seed)
    homes.components.pop("outage", None)
    homes.components["meter"] = {"model": "meter"}
    free = Run(simulate, homes).results.kpis
    homes.components["meter"] |= {"import_limit": "1 MW"}
    limited = Run(simulate, homes, fuse=False).results.kpis
    assert limited.to_numpy() == approx(free.to_numpy(), abs=1e-9, nan_ok=True)


def planned_homes(seed):
    """Outages begin and end with steps."""
    homes = Homes(seed, planned=True)
    for event in homes.components.get("outage", {}).get("events", ()):
        event["start"], event["duration"] = (
            f"{event['start'][:11]}{int(event['start'][11:13]) // 2 * 2:02}:00",
            "4 h",
        )
    return homes


def check_plan(run):
    plans, figures = run.results.table("control.solves"), run.results.community
    planned = plans["planned_cost"].sum(), plans["planned_discomfort"].sum()
    assert (figures["cost"], figures["discomfort"] or 0.0) == approx(planned, abs=1e-3)


@pytest.mark.parametrize("seed", range(16))
def test_with_foresight_the_run_does_as_planned(simulate, seed):
    run = Run(simulate, planned_homes(seed))
    check_all(run)
    check_plan(run)
