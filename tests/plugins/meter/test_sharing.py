import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import linprog

import cosim
from cosim_meter.exchange import exchange

FLAT = {"buy": 0.3, "sell": 0.1}
RULES = ["fixed", "proportional", "internal_price", "italy"]


@pytest.mark.parametrize(
    ("rule", "bills"),
    [
        ("proportional", [1.8 - 3 * 0.2, 0.6 - 1 * 0.2, -0.4]),
        ({"method": "proportional", "network_fee": 0.05}, [1.8 - 3 * 0.15, 0.6 - 0.15, -0.4]),
        ({"method": "fixed", "coefficients": {"a": "25 %", "b": "75 %"}}, [1.6, 0.2, -0.4]),
        ("internal_price", [1.5, 0.5, -0.8]),
        ({"method": "internal_price", "price": 0.15}, [1.35, 0.45, -0.6]),
        ({"method": "internal_price", "price": 9}, [1.8, 0.6, -1.2]),
        ("italy", [1.8 - 0.165, 0.6 - 0.055, -0.4 - 0.22]),
        ("to_first", [1.8 - 4, 0.6, -0.4]),
    ],
)
def test_an_hour_worked_by_hand(metered, rule, bills):
    results = metered([[6, 2, 1]], sun=[[0, 0, 5]], tariff=FLAT, aggregator={"sharing": rule})
    assert results.kpis["cost"].tolist() == approx(bills)
    assert results.kpis["cost_alone"].tolist() == approx([1.8, 0.6, -0.4])


def test_italy_matches_within_each_hour_of_the_clock_and_settles_a_last_part(metered):
    results = metered(
        [[4, 0], [0, 0], [4, 0], [2, 0]],
        sun=[[0, 0], [0, 2], [0, 0], [0, 6]],
        minutes=30,
        start="2024-06-03T10:30",
        tariff={"buy": 0},
        aggregator={"sharing": "italy"},
    )
    assert results.series("aggregator.bill").sum(axis=1).tolist() == approx([0, 0, -0.11, -0.11])


def test_the_repeated_hour_is_settled_by_itself(metered):
    keys = {"start": "2024-10-27T01:00", "zone": "Europe/Rome", "tariff": {"buy": 0}}
    load, sun = [[0, 0], [1, 0], [0, 0]], [[0, 0], [0, 0], [0, 1]]
    assert metered(load, sun=sun, aggregator={"sharing": "italy"}, **keys).community["cost"] == 0


def test_a_month_nets_across_its_days(metered):
    results = metered(
        [[1, 0], [0, 0], [1, 0]],
        sun=[[0, 0], [0, 2], [0, 0]],
        minutes=24 * 60,
        start="2024-02-28T00:00",
        tariff={"buy": 1},
        aggregator={"sharing": "proportional", "settlement": "month"},
    )
    assert results.series("aggregator.bill")["a"].tolist() == approx([24, -24, 24])


def most_exchanged(wanted, offered):
    """The greatest flow between different nodes, as a linear program over every pair."""
    ones, each = np.ones((1, len(wanted))), np.eye(len(wanted))
    sums = np.vstack([np.kron(each, ones), np.kron(ones, each)])
    bounds = [(0, 0 if is_own else None) for is_own in each.ravel()]
    return -linprog(-np.ones(each.size), sums, [*offered, *wanted], bounds=bounds).fun


@given(st.integers(0, 2**32), st.integers(1, 5))
def test_the_most_is_exchanged_and_nobody_receives_its_own(seed, size):
    random = np.random.default_rng(seed)
    wanted, offered = random.exponential(1, (2, size)) ** 3 * (random.random((2, size)) < 0.7)
    received, given = exchange(wanted, offered)
    assert np.all(
        (received >= 0) & (received <= wanted + 1e-9) & (given >= 0) & (given <= offered + 1e-9)
    )
    totals = [received.sum(), given.sum(), most_exchanged(received, given)]
    assert totals == approx([most_exchanged(wanted, offered)] * 3, abs=1e-6)


def community_cost(net, buy, sell, rule, steps):
    """What leaves the community, for one price to buy and one to sell, by a plain loop."""
    cost = 0.0
    for first in range(0, len(net), steps):
        period = net[first : first + steps]
        imports, exports = period.clip(min=0).sum(axis=0), -period.clip(max=0).sum(axis=0)
        allotted = np.array([1, 1, 1, 0]) * exports.sum() / 3 if rule == "fixed" else np.inf
        matched = most_exchanged(np.minimum(imports, allotted), exports)
        if rule == "italy":
            cost += imports.sum() * buy - exports.sum() * sell - 0.11 * matched
        else:
            cost += (imports.sum() - matched) * buy - (exports.sum() - matched) * sell
    return cost


@pytest.mark.parametrize("rule", RULES)
@settings(max_examples=8)
@given(seed=st.integers(0, 2**32), steps=st.sampled_from([1, 2, 4]), buy=st.floats(-0.2, 0.5))
def test_bills_sum_to_the_communitys_with_separate_connections(metered, rule, seed, steps, buy):
    random = np.random.default_rng(seed)
    net = random.uniform(-3, 3, (7, 4)) * (random.random((7, 4)) < 0.6)
    results = metered(
        net[:, :3],
        own_load=(net[:, 3], {"node": "aggregator"}),
        tariff={"buy": buy, "sell": 0.1},
        aggregator={"sharing": rule, "settlement": f"{steps} h"},
    )
    expected = community_cost(net, buy, 0.1, rule, steps)
    assert results.kpis["cost"].sum() == approx(expected, abs=1e-9)
    assert results.community["cost"] == approx(expected, abs=1e-9)


@pytest.mark.parametrize("rule", [*RULES[:3], "to_first"])
@settings(max_examples=6)
@given(seed=st.integers(0, 2**32), steps=st.sampled_from([1, 4]))
def test_bills_sum_to_the_single_connections_at_every_step(metered, rule, seed, steps):
    random = np.random.default_rng(seed)
    net = random.uniform(-3, 4, (7, 4)) * (random.random((7, 4)) < 0.6)
    tariff = {"buy": [{"to": "03:00", "price": 0.2}, {"price": 0.4}], "sell": 0.1}
    tariff |= {"standing_charge": 2.4, "booked_capacity": "2 kW", "level_surcharge": 1}
    results = metered(
        net[:, :3],
        own_load=(net[:, 3], {"node": "aggregator"}),
        chore={"node": "aggregator"},
        tariff=tariff,
        aggregator={"connection": "single", "sharing": rule, "settlement": f"{steps} h"},
    )
    flow = net.sum(axis=1)
    price = np.where(flow > 0, np.where(np.arange(7) < 3, 0.2, 0.4), 0.1)
    expected = flow * price + (flow - 2).clip(min=0) + 0.1 + 0.5
    bills = results.series("aggregator.bill")[list("abc")]
    np.testing.assert_allclose(bills.sum(axis=1), expected, atol=1e-9)
    np.testing.assert_allclose(results.kpis["cost"], bills.sum(), atol=1e-9)


@pytest.mark.parametrize("rule", RULES)
@settings(max_examples=5)
@given(seed=st.integers(0, 2**32))
def test_nobody_loses_while_every_buy_price_is_above_every_sell_price(metered, rule, seed):
    net = np.random.default_rng(seed).uniform(-3, 3, (6, 3))
    tariff = {"members": "100 %", "buy": [0.2, 0.3, 0.4], "sell": [0.15, 0, 0.05]}
    kpis = metered(net, tariff=tariff, aggregator={"sharing": rule, "settlement": "2 h"}).kpis
    assert (kpis["cost"] <= kpis["cost_alone"] + 1e-12).all()


def test_a_failed_run_settles_its_open_period(metered, tmp_path):
    load = [[2, -1], [2, -1], [1, 1]]
    aggregator = {"sharing": "proportional", "settlement": "1 d"}
    with pytest.raises(cosim.RunError):
        metered(load, chore={"fails_at": 2}, tariff=FLAT, aggregator=aggregator)
    assert cosim.load_results(tmp_path / "run-0").kpis["cost"].tolist() == approx(
        [0.8 + 1, -0.2 + 1]
    )


@pytest.mark.parametrize(("rule", "received"), [("proportional", [3, 1, 0]), ("fixed", [2, 2, 0])])
def test_a_statement_has_what_is_left_for_the_supplier(metered, rule, received):
    sharing = {"method": rule} | ({"coefficients": [0.5, 0.5, 0]} if rule == "fixed" else {})
    results = metered([[6, 2, 1]], sun=[[0, 0, 5]], tariff=FLAT, aggregator={"sharing": sharing})
    assert results.kpis["received_kwh"].tolist() == approx(received)
    assert results.community["received_kwh"] == approx(4)
    lines = results.bills.query("member == 'a'").set_index("line")
    assert lines["quantity"]["energy"] == approx(6 - received[0])
    assert lines["amount"]["sharing"] == approx(0.1 * received[0])


@pytest.mark.parametrize("rule", RULES)
@settings(max_examples=4)
@given(seed=st.integers(0, 2**32), steps=st.sampled_from([1, 4]), frame=st.booleans())
def test_a_fee_of_nothing_changes_no_line(metered, rule, seed, steps, frame):
    """With a fee, each step is billed again. Without one, a formula stands in for that."""
    net = np.random.default_rng(seed).uniform(-3, 3, (8, 3))
    tariff = {"buy": [{"from": "02:00", "to": "05:00", "price": 0.4}, {"price": 0.2}], "sell": 0.1}
    tariff |= {"booked_capacity": "1 kW", "level_surcharge": 0.5}
    tariff |= {"level_frame": "2 h"} if frame else {}
    aggregator = {"sharing": rule, "settlement": f"{steps} h"}
    without, with_fee = (
        metered(net, start="2024-06-30T21:00", tariff=tariff | fees, aggregator=aggregator)
        .bills.query("line != 'network' and abs(amount) > 1e-9")
        .set_index(["member", "month", "line"])
        for fees in ({}, {"fees": {"network": 1e-30}})
    )
    for column in ("amount", "quantity"):
        assert with_fee[column].to_dict() == approx(without[column].to_dict(), nan_ok=True)
