"""Energy balances from the recorded series: at each node, in each store, and of heat."""

import numpy as np
from numpy.testing import assert_allclose

from net.case import HUB

SMALL = 1e-4
_FIRM = ("profile", "appliance_load", "markov", "hot_water", "pv")


def balance(bench, run):
    """All that devices take passed a connection, but for what loads without an offer lacked."""
    case, (imported, exported), available = run.case, run.metered, run.available
    for flow, key in ((imported, "import_limit"), (exported, "export_limit")):
        limit = case.values("meter", key, 1e9)
        if run.hub:
            limit[-1] = case.values(HUB, key, 1e9)[0]
        assert np.all((flow >= 0) & (flow <= limit * available + SMALL)), key
    firm = np.array([run[f"{name}.power"] for name in case.named(*_FIRM)] or [run[""]])
    unserved = run["meter.unserved"] + run[f"{HUB}.connection_unserved"]
    assert np.all(unserved <= np.maximum(firm, 0).sum(axis=0) + SMALL), "a device took too much"
    cut = run.power("curtailment")
    spilled = run["meter.curtailed"] + run[f"{HUB}.connection_curtailed"]
    spilled = spilled - cut * (np.array(case.nodes) != HUB)
    generated = np.maximum(-firm, 0).sum(axis=0) - run["generator.power"]
    assert np.all(spilled + cut <= generated + SMALL), "a store discharged into nothing"
    through, metered = run.net - unserved + spilled, imported - exported
    if run.is_single:
        through, metered = through.sum(axis=1), metered[:, -1]
    assert_allclose(through, metered, atol=1e-6)
    kpis = run.results.community
    supplied = kpis["generation_kwh"] + kpis["import_kwh"] + kpis["unserved_kwh"]
    used = kpis["consumption_kwh"] + kpis["export_kwh"] + kpis["curtailed_kwh"]
    assert_allclose(supplied, used + run.power("storage").sum() * case.hours, atol=1e-6)
    assert "unserved" not in str(run.results.warnings)


def stores(bench, run):
    """A battery's charge follows from its power, and a car or a tank gains no more than that."""
    case = run.case
    for name in case.named("battery", "electric_car", "tank"):
        model, capacity = case.components[name]["model"], case.values(name, "capacity", 0)
        usual = {"battery": 0.95, "electric_car": 0.9, "tank": 0.98}[model]
        into, out = (
            case.values(name, f"{way}_efficiency", usual) for way in ("charge", "discharge")
        )
        power = run[f"{name}.power"] + run[f"{name}.heating_shift"] + run[f"{name}.cooling_shift"]
        leak = case.values(name, "self_discharge", 10 * (model == "tank")) / 2400 * case.hours
        kept, share = np.exp(-leak), np.where(leak > 0, -np.expm1(-leak) / (leak + 1e-300), 1)
        energy = run[f"{name}.soc"] * capacity
        after = energy * kept + np.minimum(power * into, power / out) * case.hours * share
        if capacity.any():
            assert np.all(after >= -SMALL) and np.all(energy[1:] <= after[:-1] + SMALL), name
        if capacity.any() and model != "electric_car":
            assert_allclose(energy[1:], after[:-1], atol=SMALL, err_msg=name)


def equipment(bench, run):
    """Whatever drives them, devices keep to their keys."""
    case, is_up = run.case, (run.available.min(axis=1) == 1)[:, None]
    net = run.net.copy()
    net[:, -1] = net.sum(axis=1) if run.is_single else net[:, -1]
    for name in case.named("battery", "electric_car"):
        power, soc = run[f"{name}.power"], run[f"{name}.soc"]
        is_charging, is_feeding = (power > SMALL) & is_up, (power < -SMALL) & is_up
        if "inverter" not in case.components:
            buys = is_charging & (net > SMALL) & ~case.values(name, "grid_charging", True)
            assert not buys.any(), f"{name} charges from the grid"
        sells = is_feeding & (net < -SMALL) & ~case.values(name, "grid_export", True)
        assert not sells.any(), f"{name} feeds the grid"
        if case.components[name]["model"] == "battery":
            floor = np.maximum(case.values(name, "reserve", 0), case.values(name, "min_soc", 0))
            assert not np.any(is_feeding[:-1] & (soc[1:] < floor - SMALL)), f"{name}'s floor"
            assert np.all(soc <= case.values(name, "max_soc", 1) + SMALL), f"{name}'s ceiling"
            assert np.all(np.abs(power) <= case.values(name, "max_power", 0) + SMALL), name
    if "min_charge" in case.components.get("car", {}):
        gained = run["car.power"] * case.values("car", "charge_efficiency", 0.9) * case.hours
        fills = run["car.soc"] + gained / case.values("car", "capacity", 1) > 1 - SMALL
        assert not np.any((run["car.power"] > SMALL) & (run["car.power"] < 1.4 - SMALL) & ~fills)
    if case.components.get("generator", {}).keys() & {"min_output", "min_run"}:
        least = case.values("generator", "min_output", 0.3) * case.values(
            "generator", "max_power", 0
        )
        output = -run["generator.power"]
        assert not np.any((output > SMALL) & (output < least - SMALL)), "the least output"
    if inverter := case.components.get("inverter"):
        joined = [*inverter["joins"], "inverter"] + ["roof~curtailment"] * (
            "roof" in inverter["joins"]
        )
        passing = sum(run[f"{name}.power"] for name in joined)
        assert np.all(np.abs(passing) <= case.values("inverter", "max_power", 1e9) + SMALL)


def heat(bench, run):
    """A house gets the heat that its plant's electricity and fuel make (RECSim, Eq. 7)."""
    case = run.case
    made = run["house.heating_load"] + run["demand.heating_load"] + run["tank.heating_shift"]
    removed = run["house.cooling_load"] + run["tank.cooling_shift"]
    assert min(made.min(), removed.min()) > -1e-9
    burnt = run["boiler.fuel_power"] * case.values("boiler", "efficiency", 0.85)
    if "boiler" in case.components:
        water = run["cylinder.boiler_load" if "cylinder" in case.components else "taps.water_heat"]
        assert np.all(burnt >= water - SMALL)
        made = made - (burnt - water)
    if (pump := case.components.get("pump")) is None:
        assert_allclose(made, run["heater.power"], atol=SMALL)
    elif pump.keys() & {"data_sheet", "heating_curve", "backup_heater"}:
        assert np.all(made + removed <= 8 * run["pump.power"] + SMALL)
        assert np.all(made + removed >= run["pump.power"] - SMALL)
    else:
        outdoor = run.results.series("weather.temp_air").to_numpy()
        hot, cold = (
            case.values("pump", f"{way}_supply", usual)
            for way, usual in (("heating", 45), ("cooling", 7))
        )
        degrees = np.arange(-50.0, 61)[:, None]  # the manual says that it is tabulated by these
        lifts = np.clip([hot - degrees, degrees - cold], 15, 60)
        cops = [
            np.array([np.interp(outdoor[:, 0], degrees[:, 0], each) for each in table.T]).T
            for table in 6.81 - 0.121 * lifts + 0.00063 * lifts**2
        ]
        assert_allclose(run["pump.power"], made / cops[0] + removed / cops[1], atol=SMALL)
