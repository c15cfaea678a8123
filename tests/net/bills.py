"""Each member's bill from the recorded flows, by the second implementation."""

import io
import json

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from net.case import HUB
from reference_bill import ReferenceBill, hours_of, number

_NETTING = {
    "Net Metering": "energy",
    "Net Billing Hourly": "credit",
    "Buy All Sell All": "separate",
}


class SelfTrade(Exception):
    """A node would receive its own exports. What the product does then is tested apart."""


def _by_step(case, spec):
    table = pd.read_csv(io.StringIO(case.files[spec["file"]]), index_col=0, parse_dates=True)
    fine = pd.date_range(case.start, periods=case.steps * case.minutes // 15, freq="15min")
    values = table.iloc[:, 0].reindex(fine, method="ffill").to_numpy()
    return values.reshape(case.steps, -1).mean(axis=1) * spec.get("scale", 1) + spec.get(
        "markup", 0
    )


def _of_record(record):
    (low, above), (high, _) = record["energyratestructure"]
    dear = {"from": "14:00", "to": "20:00", "days": "weekdays", "price": high["rate"]}
    keys = {"buy": [dear, {"price": low["rate"]}], "sell": low["sell"]}
    keys["tiers"] = [{"above": f"{low['max']} kWh", "surcharge": above["rate"] - low["rate"]}]
    keys["netting"] = _NETTING.get(record["dgrules"], "none")
    keys["standing_charge"] = f"{record.get('fixedchargefirstmeter', 0)} USD/month"
    keys["peak_charges"] = [
        {"price": each[0]["rate"]} for each in record.get("flatdemandstructure", ())
    ]
    return keys | ({"minimum_bill": record["mincharge"]} if "mincharge" in record else {})


def reference(run, node):
    """A preset's prices are the run's, since other tests compare them with their source."""
    case, keys = run.case, run.case.keys_of("tariff", node)

    def resolved(price):
        if not isinstance(price, dict):
            return price
        is_preset = "preset" in price
        return (
            run["tariff.buy_price"][:, case.nodes.index(node)]
            if is_preset
            else _by_step(case, price)
        )

    for key in {"buy", "sell", "level_surcharge", "carbon_intensity"} & keys.keys():
        keys[key] = resolved(keys[key])
    keys["fees"] = {name: resolved(price) for name, price in keys.get("fees", {}).items()}
    if "urdb" in keys:
        keys |= _of_record(json.loads(case.files[keys["urdb"]]))
    return ReferenceBill(keys, case.times, case.hours)


def _devices_costs(run):
    """By node: wear and fuel, from the devices' power."""
    case, cost = run.case, run[""]
    for name in case.named("battery", "electric_car"):
        cost = cost + np.maximum(-run[f"{name}.power"], 0) * case.values(name, "wear_cost", 0)
    cost = cost - run["generator.power"] * case.values("generator", "price", 0.5)
    cost = cost + run["boiler.fuel_power"] * case.values("boiler", "fuel_price", 0)
    cost = cost + run["taps.gas_power"] * case.values("taps", "gas_price", 0)
    fixed = {
        "buy": 0,
        "standing_charge": case.components.get("boiler", {}).get("standing_charge", 0),
    }
    is_member = np.array(case.nodes) != HUB
    return (
        cost.sum(axis=0) * case.hours
        + ReferenceBill(fixed, case.times, case.hours).fixed.sum() * is_member
    )


def _parts(case, values):
    """Shares by node, of which the aggregator has none."""
    parts = [1 if values is None else number(values[name]) for name in case.members]
    return np.append(parts, 0) / sum(parts)


def _periods(run, bills):
    settlement = run.hub.get("settlement", "60 min" if "italy" in str(run.hub) else "0 min")
    if settlement != "month":
        return bills[0].windows(hours_of(settlement))
    days = {each.tariff.get("billing_day", 1) for each in bills}
    common = {"buy": 0, "billing_day": days.pop() if len(days) == 1 else 1}
    months = ReferenceBill(common, run.case.times, run.case.hours).months
    return np.argmax([each.steps for each in months], axis=0)


def _settled(run, bills):
    """By step and node the kW received and given, and by node what it pays for sharing."""
    (imports, exports), hours, rule = run.metered, run.case.hours, run.hub["sharing"]
    buy = np.array([(each.buy + each.fees) * (1 + each.vat) for each in bills]).T
    sell, periods = np.array([each.sell for each in bills]).T, _periods(run, bills)
    received, given, paid = 0 * imports, 0 * exports, np.zeros(len(bills))
    for steps in (periods == each for each in np.unique(periods)):
        ins, outs = imports[steps].sum(axis=0) * hours, exports[steps].sum(axis=0) * hours
        wanted = ins
        if rule["method"] == "fixed":
            wanted = np.minimum(ins, outs.sum() * _parts(run.case, rule.get("coefficients")))
        if (total := min(wanted.sum(), outs.sum())) < 1e-12:
            continue
        gets, gives = wanted * total / wanted.sum(), outs * total / outs.sum()
        if np.max(gets + gives) > total + 1e-12:
            raise SelfTrade
        if rule["method"] == "italy":
            share = rule.get("producers_share", 0.5)
            paid -= rule.get("incentive", 0.11) * (share * gives + (1 - share) * gets)
            continue
        ins, outs = np.where(ins > 0, ins, 1), np.where(outs > 0, outs, 1)
        received[steps], given[steps] = imports[steps] * gets / ins, exports[steps] * gives / outs
        forgone = (given * sell)[steps].sum(axis=0) * hours
        floor, fee = forgone.sum() / total, rule.get("network_fee", 0)
        ceiling = (imports * buy)[steps].sum(axis=0) * hours / ins - fee
        price = np.full(len(bills), floor)
        if rule["method"] == "internal_price":
            price = np.median(
                [
                    price,
                    ceiling,
                    np.broadcast_to(rule.get("price", (floor + ceiling) / 2), len(bills)),
                ],
                axis=0,
            )
        paid += gets * (price + fee) - forgone - gives / total * (gets @ (price - floor))
    return received, given, paid


def statements(bench, run):
    """A statement adds up to its member's cost, as the steps and the members do."""
    results = run.results
    sums = results.bills.groupby("member")["amount"].sum().reindex(results.kpis.index, fill_value=0)
    assert_allclose(sums, results.kpis["cost"], atol=1e-6)
    assert_allclose(
        [sums.sum(), results.posted("cost").sum()], results.community["cost"], atol=1e-6
    )


def bills(bench, run):
    """The suppliers' bills are those of the second implementation, before and after sharing."""
    case, kpis, (imports, exports) = run.case, run.results.kpis, run.metered
    references = [reference(run, node) for node in case.nodes]
    if run.has_split_steps and any(each.method == "separate" for each in references):
        return  # the series do not say what was generated in which part of a step
    count, spilled = len(case.members), run[f"{HUB}.connection_curtailed"]
    generated = -run.power("generation") - run["meter.curtailed"]
    if run.hub:
        generated[:, -1] -= spilled[:, -1] + run.power("curtailment")[:, -1]
    generated *= run.available
    if run.is_single:
        behind = ((generated - spilled)[:, :-1] * run.available[:, :-1]).sum(axis=1)
        generated[:, -1] += behind * run.available[:, -1]
    alone = [
        each.metered(imports[:, n], exports[:, n], generated[:, n])
        for n, each in enumerate(references)
    ]
    own, due = _devices_costs(run), np.array([sum(each) for each in alone])
    assert_allclose(kpis["cost_alone" if run.hub else "cost"], (due + own)[:count], atol=1e-6)
    if not run.hub:
        lines = run.results.bills_from("meter").groupby(["member", "month"])["amount"].sum()
        for name, each, months in zip(case.members, references, alone, strict=True):
            found = [lines.get((name, f"{month.start:%Y-%m}"), 0) for month in each.months]
            assert_allclose(found, months, atol=1e-6)
    elif run.is_single:
        assert_allclose(run.results.community["cost"], due[-1] + own.sum(), atol=1e-6)
    else:
        _check_shared(run, references, generated, own)


def _check_shared(run, references, generated, own):
    (imports, exports), case = run.metered, run.case
    try:
        nothing = 0 * imports, 0 * imports, 0.0
        received, given, paid = _settled(run, references) if "sharing" in run.hub else nothing
    except SelfTrade:
        return
    flows = np.array([imports - received, exports - given, generated - given, received])
    due = np.array([sum(each.metered(*flows[..., n])) for n, each in enumerate(references)])
    devices = (name for name, about in run.results.components.items() if about["role"])
    due[-1] *= any("node" in case.components.get(name, {}) for name in devices)
    due = due + own + paid
    expected = due + due[-1] * _parts(case, run.hub.get("shares"))
    assert_allclose(run.results.kpis["cost"], expected[:-1], atol=1e-6)


def emissions(bench, run):
    """Those of the grid go by what the suppliers' connections import."""
    case = run.case
    if "carbon_intensity" not in case.components["tariff"] or case.named("boiler", "hot_water"):
        return
    given = [reference(run, node).tariff["carbon_intensity"] for node in case.nodes]
    intensity = np.array(
        [np.broadcast_to(each if np.ndim(each) else number(each), case.steps) for each in given]
    )
    emitted = (run.metered[0] * intensity.T).sum(axis=0) * case.hours
    expected = emitted[-1] if run.is_single else emitted.sum()
    assert_allclose(run.results.community["emissions_kg"], expected, atol=1e-6)
