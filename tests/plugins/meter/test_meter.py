import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import cosim
from cosim_meter import totals

FLAT = {"buy": 0.3, "sell": 0.1}
NIGHT = [{"to": "02:00", "price": 0.1}, {"price": 0.3}]


@pytest.mark.parametrize(
    ("case", "answers"),
    [
        (
            "solar-home-rules",
            {
                "cost": 16.899208,
                "import_kwh": 101.340538,
                "curtailed_kwh": 58.198615,
                "consumption_kwh": 510.511,
                "generation_kwh": 468.123077,
            },
        ),
        (
            "seventeen-homes",
            {"cost": 24046.9278, "import_kwh": 88149.2445, "export_kwh": 19334.2187},
        ),
    ],
)
def test_acceptance(shared, tmp_path, case, answers):
    scenario = shared / "acceptance" / f"{case}.yml"
    results = cosim.run(scenario, tmp_path / "run", fuse=case == "seventeen-homes", report=False)
    assert {name: results.community[name] for name in answers} == approx(answers, rel=1e-6)


def test_every_kpi_of_a_case_worked_by_hand(metered):
    results = metered(
        [1, 5, 2, 2],
        sun=[0, 0, 6, 1],
        store=[0, 0, 1, -0.5],
        chore={},
        tariff={
            "buy": NIGHT,
            "sell": 0.05,
            "standing_charge": 2.4,
            "carbon_intensity": "200 g/kWh",
        },
        meter={"import_limit": "3 kW", "export_limit": "2 kW", "unserved_price": 4},
    )
    expected = {
        "consumption_kwh": 10,
        "generation_kwh": 7,
        "import_kwh": 4.5,
        "export_kwh": 2,
        "curtailed_kwh": 1,
        "unserved_kwh": 2,
        "cost": 4 * 0.1 + 0.5 * 0.3 - 2 * 0.05 + 0.4 + 2,
        "discomfort": 1 + 2 * 4,
        "peak_import_kw": 3,
        "self_sufficiency": 0.35,
        "self_consumption": 4 / 7,
        "peak_to_average": 3 / (4.5 / 4),
        "consumption_peak_to_average": results.series("meter.consumption")["a"].max() / (10 / 4),
        "flexibility_factor": 3.5 / 4.5,
        "emissions_kg": 0.9,
    }
    assert results.kpis.loc["a", list(expected)].to_dict() == approx(expected)
    del expected["flexibility_factor"]
    assert {name: results.community[name] for name in expected} == approx(expected)


def test_kpis_without_meaning_are_null(metered):
    null = {"shared_kwh", "discomfort", "self_sufficiency", "self_consumption", "emissions_kg"}
    null |= {"flexibility_factor", "comfort_violation_kh", "outage_hours", "outage_hours_carried"}
    battery = {"capacity": "1 kWh", "max_power": "1 kW"}
    for others, more in (({"battery": battery}, {"cost"}), ({"tariff": FLAT}, set())):
        results = metered([1], **others)
        assert {name for name, value in results.community.items() if pd.isna(value)} == null | more
        assert set(results.kpis.columns[results.kpis.iloc[0].isna()]) == null | more


def test_the_communitys_peak_is_that_of_the_summed_import(metered):
    results = metered([[4, 1], [1, 3]], sun=[[0, 9], [0, 0]])
    assert results.kpis["peak_import_kw"].tolist() == [4, 3]
    assert (results.community["peak_import_kw"], results.community["peak_to_average"]) == (4, 1)


def test_peak_to_average_goes_by_local_days_and_skips_those_without_import(metered):
    load = np.random.default_rng(1).uniform(0, 3, 24 * 4)
    load[-23:] = 0
    results = metered(load, start="2024-10-26T00:00", zone="Europe/Paris")
    power = results.series("meter.import_power")["a"]
    days = power.groupby(power.index.date)
    assert days.size().tolist() == [24, 25, 24, 23]
    assert results.community["peak_to_average"] == approx((days.max() / days.mean())[:3].mean())


def test_an_outage_stops_trade_for_its_share_of_the_step(metered):
    results = metered([4, 4, 1], sun=[0, 1, 3], grid=[0.75, 0, 0.5], meter={"import_limit": "2 kW"})
    assert results.series("meter.unserved")["a"].tolist() == [2.5, 3, 0]
    assert results.series("meter.curtailed")["a"].tolist() == [0, 0, 1]
    assert not results.warnings


def test_a_cut_is_curtailed_generation_and_not_consumption(metered):
    kpis = metered([1], sun=[5], cut=[3]).community
    assert [kpis[f"{n}_kwh"] for n in ("consumption", "generation", "curtailed", "export")] == [
        1,
        5,
        3,
        1,
    ]


def test_a_store_that_charges_in_an_outage_is_reported(metered):
    assert "a store charged" in str(metered([1], store=[2], grid=[0]).warnings)


def test_members_have_their_own_tariffs_and_one_without_is_named(metered):
    results = metered(
        [[1, 1, 1]],
        cheap={"model": "tariff", "members": ["b"], "buy": 0.1},
        dear={"model": "tariff", "members": ["a"], "buy": 0.4},
    )
    assert results.kpis["cost"].tolist() == approx([0.4, 0.1, np.nan], nan_ok=True)
    assert "'c', have no tariff" in str(results.warnings)


@pytest.mark.parametrize("minutes", [60, 15, 5])
def test_the_step_does_not_change_the_bill(metered, minutes):
    tariff = {"buy": NIGHT, "standing_charge": "1 EUR/h", "booked_capacity": "2 kW"}
    tariff |= {"level_surcharge": 1, "booking_fee": 1.2}
    results = metered(np.repeat([1, 3, 2], 60 // minutes), minutes=minutes, tariff=tariff)
    assert results.community["cost"] == approx((0.4 + 0.6) + 3 + 1 + 0.3)


def test_a_frame_with_any_excess_is_surcharged_whole(metered):
    level = {"model": "tariff", "buy": 0, "booked_capacity": "3 kW", "level_surcharge": 1}
    results = metered(
        np.column_stack([[4, 1, 4, 2, 3, 3 + 1e-9, 3, 1]] * 2),
        start="2024-06-03T02:00",
        framed=level | {"members": ["a"], "level_frame": "3 h"},
        excess=level | {"members": ["b"]},
    )
    costs = results.series("meter.cost")
    assert costs["a"].tolist() == approx([4, 0, 5, 2, 0, 0, 0, 0])
    assert costs["b"].tolist() == approx([1, 0, 1, 0, 0, 0, 0, 0], abs=1e-8)


@settings(max_examples=8)
@given(st.integers(0, 2**32), st.integers(1, 3))
def test_not_even_rounding_depends_on_batches(metered, monkeypatch, seed, size):
    load, sun = np.random.default_rng(seed).uniform(0, 3, (2, 70, size))
    runs = []
    for values in (1, 17, 10**6):
        monkeypatch.setattr(totals, "BATCH_VALUES", values)
        results = metered(load, sun=sun, minutes=30, tariff={"buy": NIGHT})
        runs.append((results.kpis.to_csv(), repr(results.community)))
    assert runs[0] == runs[1] == runs[2]
