"""Records of the US Utility Rate Database, all invented here."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import cosim
from supply_parts import load, roof

AFTERNOONS = [[0] * 12 + [1] * 12] * 12
RECORD = {
    "label": "invented",
    "dgrules": "Net Billing Instantaneous",
    "energyratestructure": [
        [{"rate": 0.1, "adj": 0.02, "max": 360, "sell": 0.03}, {"rate": 0.2, "sell": 0.03}],
        [{"rate": 0.3}],
    ],
    "energyweekdayschedule": AFTERNOONS,
    "energyweekendschedule": AFTERNOONS,
    "flatdemandstructure": [[{"rate": 2, "max": 0.25}, {"rate": 6}]],
    "flatdemandmonths": [0] * 12,
    "fixedchargefirstmeter": 0.5,
    "fixedchargeunits": "$/day",
}
JUNE = {"start": "2024-06-01", "end": "2024-07-01", "step": "12 h"}


@pytest.fixture
def bill(simulate, tmp_path):
    def run(record, time=JUNE, more=None, **keys):
        text = record if isinstance(record, str) else json.dumps(record)
        (tmp_path / "rate.json").write_text(text, encoding="utf-8-sig")
        tariff = {"model": "tariff", "urdb": str(tmp_path / "rate.json"), **keys}
        components = {"load": load(1), "tariff": tariff, "meter": {"model": "meter"}}
        return simulate(components | (more or {}), time=time)

    return run


def lines(results):
    return results.bills.groupby("line")["amount"].sum().to_dict()


@pytest.mark.parametrize("wrap", [lambda r: r, lambda r: {"items": [r]}, lambda r: [r]])
def test_a_record_bare_or_wrapped(bill, wrap):
    """The second half of the month is beyond 360 kWh, and half of that is in the mornings."""
    results = bill(wrap(RECORD))
    expected = {"energy": 360 * 0.42, "tier 2": 180 * 0.08, "peak": 5, "standing charge": 15}
    assert (lines(results), results.warnings) == (approx(expected), [])
    assert results.total("tariff.off_peak").tolist() == [1, 0] * 30


def test_other_keys_override_it(bill):
    results = bill(RECORD, buy=0.1, standing_charge=0, peak_charges=[], vat="50 %")
    assert lines(results) == approx({"energy": 72, "VAT": 36})


def test_under_net_metering_each_period_is_spread_over_the_tiers(bill):
    """The nets are 180 and 360 kWh, and a third of their sum is beyond the first tier."""
    record = {key: value for key, value in RECORD.items() if key != "dgrules"}
    results = bill(record, more={"roof": roof(0.5, 0)}, netting={"surplus_price": 0.01})
    assert lines(results)["tier 2"] == approx(60 * 0.08)


def test_a_yearly_minimum_is_due_at_the_end_of_the_year(bill):
    record = {
        "energyratestructure": [[{"rate": 0.1}]],
        "mincharge": 1200,
        "minchargeunits": "$/year",
    }
    results = bill(record, {"start": "2023-11-01", "end": "2024-02-01", "step": "12 h"})
    top_ups = results.bills.query("line == 'yearly minimum'").set_index("month")["amount"]
    assert top_ups.to_dict() == approx({"2023-12": 200 - 146.4, "2024-01": 100 - 74.4})


@pytest.mark.parametrize(
    ("more", "named"),
    [
        ({"demandratchetpercentage": [0.8] * 12}, "demandratchetpercentage"),
        ({"lookbackPercent": 0.5}, "lookbackpercent"),
        ({"demandreactivepowercharge": 0.3}, "demandreactivepowercharge"),
        ({"coincidentratestructure": [[{"rate": 3}]]}, "coincidentratestructure"),
        ({"fueladjustmentsmonthly": [0.01] * 12}, "fueladjustmentsmonthly"),
        ({"flatdemandunit": "kVA"}, "flatdemandunit"),
        ({"demandwindow": 15}, "window of 15 min"),
        (
            {
                "energyratestructure": [[{"rate": 0.1, "max": 9, "unit": "kWh/kW"}, {"rate": 0.2}]]
                * 2
            },
            "kWh/kW",
        ),
    ],
)
def test_what_is_not_modelled_is_named(bill, more, named):
    (warning,) = bill(RECORD | more | {"lookbackmonths": [False] * 12}).warnings
    assert named in warning


@pytest.mark.parametrize("name", ["energyratestructure", "flatdemandstructure"])
def test_a_null_rate_is_named(bill, name):
    """A rate of 0, a tier without the key, and a null in another key are all usual."""
    tiers = [{"rate": 0, "adj": None, "max": 1}, {"adj": 0.1, "max": 2}, {"Rate": None}]
    (warning,) = bill(RECORD | {name: [[{"rate": 0.1}], tiers]}).warnings
    assert warning.endswith(f"rate.json: a rate without a value is taken as 0: {name}.1.2.rate")


@pytest.mark.parametrize(
    ("record", "message"),
    [
        ({"items": [RECORD, RECORD]}, "holds 2 records"),
        ({"items": []}, "holds 0 records"),
        ({"name": "minimal"}, "energyratestructure"),
        (RECORD | {"energyweekendschedule": [[2] * 24] * 12}, "names the period 2"),
        (RECORD | {"energyweekendschedule": [[0] * 23] * 12}, "energyweekendschedule"),
        (RECORD | {"fixedchargeunits": "$/week"}, "fixedchargeunits"),
        ('{"a": 1,\n}', r"rate.json:2: is not JSON"),
        ("[" * 100_000, "nested too deeply|not JSON"),
    ],
    ids=range(8),
)
def test_a_bad_record_is_refused(bill, record, message):
    with pytest.raises(cosim.InputError, match=f"tariff.urdb.*({message})"):
        bill(record)


JSON = st.recursive(
    st.none() | st.integers(-2, 30) | st.text(max_size=3),
    lambda each: (
        st.lists(each, max_size=3)
        | st.dictionaries(st.sampled_from(["rate", "max", "unit", "x"]), each)
    ),
)


@given(key=st.sampled_from([*RECORD, "demandratestructure", "mincharge", "items"]), value=JSON)
def test_a_damaged_record_gives_a_bill_or_a_clean_error(bill, key, value):
    try:
        results = bill(RECORD | {key: value}, JUNE | {"end": "2024-06-02"})
    except cosim.InputError as error:
        assert "rate.json" in str(error)
    else:
        assert results.bills["amount"].sum() == approx(results.community["cost"])
