import pytest

import cosim

OUTAGE = {"model": "outage", "events": [{"start": "2024-06-03 17:30", "duration": "3.5 h"}]}


def test_the_battery_is_kept_for_a_peak_above_the_limit(
    simulate, solar_home, foresight, as_planned
):
    solar_home["meter"] |= {"import_limit": "1.5 kW", "export_limit": "0.2 kW"}
    results = simulate(solar_home | {"control": foresight("battery")})
    as_planned(results)
    assert results.community["unserved_kwh"] == pytest.approx(0, abs=1e-6)
    assert results.community["curtailed_kwh"] > 0


@pytest.mark.parametrize("price", [0, 5])
def test_an_outage_is_bridged_as_far_as_can_be(simulate, solar_home, foresight, as_planned, price):
    """3 h of 2.5 kW without the grid, and half of an hour before, against 5.7 kWh delivered."""
    solar_home["meter"]["unserved_price"] = price
    results = simulate(solar_home | {"grid": OUTAGE, "control": foresight("battery")})
    assert results.community["unserved_kwh"] == pytest.approx(7.5 - 5.7 + 1.25)
    as_planned(results)


@pytest.mark.parametrize("forecast", ["perfect", "persistence"])
def test_a_generator_runs_only_in_an_outage(simulate, solar_home, foresight, forecast):
    del solar_home["battery"]
    control = foresight("diesel", forecast=forecast, horizon="6 h")
    results = simulate(
        solar_home | {"grid": OUTAGE, "diesel": {"model": "generator"}, "control": control}
    )
    assert results.community["unserved_kwh"] == pytest.approx(0, abs=1e-6)
    assert results.series("diesel.power").iloc[:, 0].sum() == pytest.approx(-3.5 * 2.5)


def test_generation_is_cut_when_exports_cost_money(simulate, solar_home, foresight, as_planned):
    del solar_home["battery"]
    solar_home["tariff"]["sell"] = -0.05
    results = simulate(solar_home | {"control": foresight("roof")})
    as_planned(results)
    assert results.community["export_kwh"] == pytest.approx(0, abs=1e-6)
    assert results.community["curtailed_kwh"] == pytest.approx(12 - 6 * 0.5)


@pytest.fixture
def neighbours(hourly):
    """Both would wash in the one cheap hour, and have a reason not to wait."""
    washer = {"model": "appliance", "phases": [{"power": "3 kW", "duration": "1 h"}]}
    washer |= {"windows": [{"from": "00:00", "to": "06:00"}], "discomfort_price": 0.05}
    tariff = {"buy": hourly([0.1] + [0.15] * 23), "booked_capacity": "4 kW", "level_surcharge": 1}
    return {
        "washer": washer,
        "tariff": {"model": "tariff", **tariff},
        "meter": {"model": "meter"},
        "block": {"model": "aggregator", "connection": "single"},
    }


def test_members_behind_one_connection_take_turns(simulate, neighbours, foresight, as_planned):
    together, alone = (
        simulate(neighbours | {"control": foresight("washer", **keys)}, members=2)
        for keys in ({}, {"together": False})
    )
    as_planned(together)
    assert together.community["cost"] == pytest.approx(0.3 + 0.45)
    assert alone.community["cost"] == pytest.approx(0.6 + 2)


@pytest.mark.parametrize(("weight", "waits"), [([2, 1, 1], "b"), ([1, 2, 1], "a")])
def test_the_member_of_less_weight_gives_way(simulate, neighbours, foresight, weight, waits):
    control = foresight("washer", weight=weight)
    kpis = simulate(neighbours | {"control": control}, members=["a", "b"]).kpis
    assert kpis.discomfort.idxmax() == waits


def test_a_common_battery_within_every_limit(simulate, solar_home, foresight, as_planned):
    solar_home["roof"] |= {"members": ["a"], "scale": 2}
    solar_home["battery"] |= {"node": "block", "capacity": "12 kWh"}
    solar_home["meter"] |= {"export_limit": "4 kW", "import_limit": "2.4 kW"}
    block = {"model": "aggregator", "connection": "single", "import_limit": "3 kW"}
    results = simulate(
        solar_home | {"block": block, "control": foresight("battery")}, members=["a", "b"]
    )
    as_planned(results)
    assert results.community["peak_import_kw"] <= 3 + 1e-6
    assert results.community["unserved_kwh"] == pytest.approx(2 * 4 * 0.1)


def test_a_neighbours_surplus_counts_when_it_is_shared(simulate, solar_home, foresight, as_planned):
    solar_home["roof"] |= {"members": ["a"]}
    solar_home["battery"] |= {"members": ["b"]}
    solar_home["club"] = {"model": "aggregator", "sharing": "proportional"}
    together, alone = (
        simulate(solar_home | {"control": foresight("battery", together=each)}, members=["a", "b"])
        for each in (True, None)
    )
    as_planned(together)
    assert together.community["cost"] < alone.community["cost"] - 0.1


def test_threads_change_no_number(simulate, solar_home):
    solar_home["battery"]["capacity"] = {"uniform": ["2 kWh", "9 kWh"]}
    control = {"model": "optimizer", "controls": ["battery"], "horizon": "12 h", "replan": "3 h"}
    one, four = (
        simulate(solar_home | {"control": control | {"threads": count}}, members=6)
        for count in (1, 4)
    )
    assert one.series("battery.power").equals(four.series("battery.power"))
    assert one.table("control.solves").node.equals(four.table("control.solves").node)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"together": True}, "needs an aggregator"),
        ({"horizon": "forever"}, "Write 'all', or a value like 24 h"),
        ({"horizon": "0 h"}, "must be above 0"),
        ({"horizon": "2 h", "replan": "3 h"}, "longer than the horizon"),
        ({"final_soc": 80}, "out of range"),
    ],
)
def test_bad_settings_are_refused(simulate, solar_home, foresight, keys, message):
    with pytest.raises(cosim.InputError, match=message):
        simulate(solar_home | {"control": foresight("battery", **keys)})


def test_a_plan_too_large_is_refused(simulate, solar_home, foresight):
    with pytest.raises(cosim.InputError, match="too large"):
        simulate(
            solar_home | {"control": foresight("battery")},
            time={"end": "2026-06-03", "step": "1 min"},
        )
