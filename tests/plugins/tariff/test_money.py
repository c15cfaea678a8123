"""Bills at the edges of months, seasons, windows and runs, worked out by hand."""

import json

import pytest
from pytest import approx

import cosim
from supply_parts import battery, load, roof

YEAR = {"start": "2023-01-01", "end": "2024-01-01", "step": "6 h"}


def tariff(**keys):
    return {"tariff": {"model": "tariff", "buy": 0.2, **keys}, "meter": {"model": "meter"}}


def months(results, member="member_1"):
    return results.bills.query("member == @member").groupby("month")["amount"].sum().to_dict()


def line(results, name, column="amount"):
    return results.bills.query("line == @name")[column].tolist()


def test_acceptance(check_figures):
    check_figures("money")


def test_a_true_up_is_paid_on_top_of_the_minimum(simulate):
    netting = {"method": "energy", "surplus_price": 0.05}
    keys = {"netting": netting, "minimum_bill": 10, "vat": "10 %"}
    results = simulate({"roof": roof(1)} | tariff(**keys), time=YEAR)
    assert list(months(results).values()) == approx([11] * 11 + [11 - 8760 * 0.05])


def test_credit_that_a_minimum_leaves_unused_is_reported(simulate):
    """Each month earns 1 a day, and buys 0.5 a day."""
    keys = {"buy": 1 / 24, "sell": 1 / 12, "netting": "credit", "minimum_bill": 5, "vat": "20 %"}
    components = {"load": load(1, 0), "roof": roof(0, 1)} | tariff(**keys)
    results = simulate(components, time=YEAR | {"end": "2023-04-01"})
    assert list(months(results).values()) == approx([15.5 * 1.2, 5 + 2.8, 5 + 3.1])
    assert line(results, "credit, carried over") == approx([31 - 9, 22 + 28 + 31 - 10.5])


def test_spare_kwh_go_to_the_period_that_has_most_of_their_hours(simulate, tmp_path):
    """June's 360 spare kWh from noon on go to July's dear hours, and not to its evening."""
    rows = "time,kW\n2023-06-01,0\n2023-07-01,2\n2023-08-01,2\n"
    (file := tmp_path / "july.csv").write_text(rows, encoding="utf-8")
    july = {"season": "July", "from": "12:00", "to": "20:00", "price": 0.5}
    buy = [{"season": "June", "from": "12:00", "price": 0.3}, july, {"price": 0.1}]
    components = {"roof": roof(0, 1), "load": {"model": "profile", "file": str(file), "unit": "kW"}}
    time = {"start": "2023-06-01", "end": "2023-08-01"}
    results = simulate(components | tariff(buy=buy, netting="energy"), time=time)
    assert results.community["cost"] == approx(31 * (12 * 2 + 4) * 0.1)
    assert line(results, "spare, carried over", "quantity") == approx([360, 360 - 31 * 8])


def test_a_records_period_that_sam_cannot_match_lapses_with_a_word(simulate, tmp_path):
    schedule = [[int(12 <= hour < 16) for hour in range(24)]] * 12
    record = {
        "energyratestructure": [[{"rate": 0.1}], [{"rate": 0.3}]],
        "energyweekdayschedule": schedule,
        "energyweekendschedule": schedule,
    }
    (path := tmp_path / "rate.json").write_text(json.dumps(record), encoding="utf-8")
    components = {"roof": roof(1), "tariff": {"model": "tariff", "urdb": str(path)}}
    time = {"start": "2023-01-01", "end": "2023-03-01"}
    results = simulate(components | {"meter": {"model": "meter"}}, time=time)
    assert line(results, "spare, lapsed", "quantity") == approx([4 * 31])
    assert line(results, "spare, carried over", "quantity") == approx([24 * 31, 20 * 31 + 24 * 28])
    assert "period 2 lapse" in str(results.warnings)


def test_a_yearly_tier_counts_each_calendar_year_beside_a_monthly_one(simulate):
    tiers = [{"above": "500 kWh", "surcharge": 0.01}, {"above": "1000 kWh/year", "surcharge": 0.1}]
    time = {"start": "2023-11-01", "end": "2024-02-01", "step": "6 h"}
    results = simulate({"load": load(1)} | tariff(buy=0, tiers=tiers), time=time)
    assert list(months(results).values()) == approx([2.2, 46.4, 2.44])


def test_members_have_billing_days_of_their_own(simulate):
    keys = {"buy": 0, "standing_charge": "30/month", "billing_day": [1, 31]}
    time = {"start": "2023-01-31", "end": "2023-03-31", "step": "6 h"}
    components = {"load": load(1)} | tariff(**keys, peak_charges=[{"price": 1}])
    results = simulate(components, time=time, members=["a", "b"])
    assert months(results, "a") == approx({"2023-01": 1, "2023-02": 31, "2023-03": 30})
    assert months(results, "b") == approx({"2023-01": 31, "2023-02": 31})


@pytest.mark.parametrize(
    ("keys", "february"),
    [
        ({"peak_charges": [{"price": "0.5 EUR/kW/day"}]}, 14),
        ({"peak_charges": [{"price": "24/kW/year"}]}, 2),
        ({"minimum_bill": "1 EUR per day"}, 28),
        ({"minimum_bill": "120 EUR/a"}, 10),
        ({"standing_charge": "7 EUR/week"}, 28),
        ({"standing_charge": {"choice": ["1200 ct/month"]}}, 12),
        ({"booked_capacity": "2 kW", "booking_fee": "3 EUR/kW/month"}, 6),
        ({"tiers": [{"above": "0.6 MWh per month", "surcharge": 1}]}, 72),
    ],
)
def test_every_key_reads_its_period_alike(simulate, keys, february):
    time = {"start": "2023-02-01", "end": "2023-03-01", "step": "1 d"}
    results = simulate({"load": load(1)} | tariff(buy=0, **keys), time=time)
    assert results.community["cost"] == approx(february)


def test_copies_may_differ_in_the_period_of_a_charge(simulate):
    components = tariff(standing_charge={"by_copy": [0.5, "10/month"]})
    results = simulate(components, time={"start": "2023-02-01", "end": "2023-03-01"}, copies=2)
    assert results.kpis["cost"].tolist() == approx([14, 10])


def test_hours_that_are_shorter_than_a_step_go_by_its_mean(simulate):
    peaks = [{"price": 10, "from": "16:00", "to": "21:00"}]
    time = {"start": "2024-06-01", "end": "2024-07-01", "step": "1 d"}
    results = simulate({"load": load(2)} | tariff(buy=0, peak_charges=peaks), time=time)
    assert results.community["cost"] == approx(20)
    assert "only a part of some steps" in str(results.warnings)


@pytest.mark.parametrize("hub", [{}, {"hub": {"model": "aggregator", "connection": "single"}}])
@pytest.mark.parametrize(("hours", "bought", "sold"), [(24, 0, 0), (2.5, 21.5, 10.75)])
def test_two_meters_count_nothing_while_the_grid_is_down(simulate, hub, hours, bought, sold):
    outage = {"model": "outage", "events": [{"start": "2024-06-03", "duration": f"{hours} h"}]}
    components = tariff(buy=1, sell=0.01, netting="separate") | hub
    components |= {
        "load": load(1),
        "roof": roof(0.5),
        "generator": {"model": "generator", "price": 0},
        "rule": {"model": "self_consumption", "controls": ["generator"]},
        "outage": outage | ({"node": "hub"} if hub else {}),
    }
    results = simulate(components)
    assert results.community["unserved_kwh"] == approx(0)
    assert results.community["cost"] == approx(bought - 0.01 * sold)


@pytest.mark.parametrize("steps", [768, 744, 100])
@pytest.mark.parametrize("netting", ["energy", "credit"])
def test_an_interrupted_run_costs_what_a_run_of_that_length_does(
    simulate, tmp_path, steps, netting
):
    class Stop(cosim.Component):
        def step(self, now):
            if now.index == steps:
                raise KeyboardInterrupt

    peaks = [{"price": 9, "window": "6 h", "mean_of": 3}]
    keys = {"peak_charges": peaks, "tiers": [{"above": "200 kWh", "surcharge": 0.1}], "vat": 0.2}
    components = tariff(**keys, netting=netting, sell=0.05, minimum_bill=120)
    components |= {"load": load(1, 0, 2, 3, 1), "roof": roof(0, 2, 0)}
    time = {"start": "2023-01-01", "end": "2023-03-01"}
    with pytest.raises(KeyboardInterrupt):
        simulate(components | {"stop": {"model": Stop}}, time=time)
    stopped = cosim.load_results(tmp_path / "run-0")
    end = stopped.clock.time(stopped.steps_completed)
    assert months(stopped) == approx(months(simulate(components, time=time | {"end": end})))


@pytest.mark.parametrize("floor", ["reserve", "min_soc"])
def test_a_plan_does_not_top_up_what_leaks(simulate, floor):
    plan = {"model": "optimizer", "controls": ["battery"], "forecast": "perfect", "horizon": "all"}
    leaking = battery(soc=0.5, self_discharge="10 %/day", **{floor: "50 %"})
    results = simulate({"load": load(1), "battery": leaking, "plan": plan} | tariff())
    assert results.community["cost"] == approx(4.8)


def test_a_settlement_of_one_step_stays_so_after_a_clock_change(tmp_path):
    """The steps at 00:00 and 05:00 lie in the same six hours of the clock."""
    time = {"start": "2024-10-27 00:00", "end": "2024-10-27 11:00", "step": "6 h"}
    rows = "time,a (kW),b (kW)\n2024-10-26 22:00Z,1,0\n2024-10-27 04:00Z,0,1\n"
    (tmp_path / "flows.csv").write_text(rows, encoding="utf-8")
    flows = {"model": "profile", "file": str(tmp_path / "flows.csv")}
    components = {
        "roof": flows | {"column": "a", "role": "generation", "members": ["ann"]},
        "load": flows | {"column": "b", "members": ["bob"]},
        "tariff": {"model": "tariff", "buy": 0.3},
        "meter": {"model": "meter"},
        "hub": {"model": "aggregator", "sharing": "proportional", "settlement": "6 h"},
    }
    scenario = {
        "version": 1,
        "time": time | {"timezone": "Europe/Paris"},
        "members": ["ann", "bob"],
    }
    results = cosim.run(scenario | {"components": components}, tmp_path / "run", report=False)
    assert results.community["cost"] == approx(6 * 0.3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"billing_day": "8th"}, "'8th' is not a day of the month"),
        ({"peak_charges": {"price": 4}}, "in brackets"),
        ({"peak_charges": [{"price": 4, "window": 15}]}, "15 min"),
    ],
)
def test_usual_slips_get_a_remedy(simulate, keys, message):
    with pytest.raises(cosim.InputError, match=message):
        simulate({"tariff": {"model": "tariff", "buy": 0.3} | keys})
