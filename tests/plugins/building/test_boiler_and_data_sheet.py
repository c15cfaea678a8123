from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import cosim
import cosim_investment
from supply_parts import battery

SHEET = {
    "A-7/W35": {"heat": "4 kW", "cop": 2.8},
    "A7/W35": {"heat": "6 kW", "cop": 4.6},
    "A-7/W55": {"heat": "3.5 kW", "cop": 1.9},
    "A7/W55": {"heat": "5.5 kW", "cop": 2.9},
}
HEAT_PUMP = {
    "model": "heat_pump",
    "mode": "heating",
    "data_sheet": SHEET,
    "heating_supply": "35 °C",
}
BOILER = {"model": "boiler", "fuel_price": 0.1, "efficiency": "80 %"}
THERMOSTAT = {"model": "thermostat", "controls": ["house"], "deadband": "0 K"}
METER = {"model": "meter"}
TARIFF = {
    "model": "tariff",
    "buy": [{"from": "00:00", "to": "06:00", "price": 0.1}, {"price": 0.4}],
}
OUTAGE = {"model": "outage", "events": [{"start": "2024-06-03 06:00", "duration": "3 h"}]}
WATER = {"model": "hot_water", "daily_volume": "150 L"}
KWH_PER_LITRE = 0.9991 * 4.186 * 35 / 3600


@pytest.fixture
def heated(simulate, outdoors, bare_house):
    """At −7 °C the house needs 6.75 kW, and at 7 °C it needs 3.25 kW."""

    def run(*temperatures, time=None, **components):
        home = {"weather": outdoors(*temperatures), "house": bare_house, "control": THERMOSTAT}
        return simulate(home | {"meter": METER} | components, time=time)

    return run


def values(results, name):
    return results.series(name).to_numpy()[:, 0]


def test_a_boilers_fuel_standing_charge_and_emissions_are_lines(heated):
    boiler = BOILER | {
        "fuel": "oil",
        "standing_charge": "15 EUR/month",
        "carbon_intensity": "0.3 kg/kWh",
    }
    results = heated(-7, boiler=boiler, water=WATER)
    fuel = (6.75 * 24 + results.community["hot_water_litres"] * KWH_PER_LITRE) / 0.8
    assert results.community["oil_kwh"] == approx(fuel)
    lines = results.bills.set_index("line")["amount"].to_dict()
    assert lines == approx({"oil": fuel * 0.1, "oil standing charge": 15 / 30})
    assert results.community["emissions_kg"] == approx(fuel * 0.3)
    assert results.community["import_kwh"] == approx(0.01 * 6.75 * 24)
    assert "floats" not in str(results.warnings)


def test_a_boiler_and_a_tariff_bill_a_standing_charge_alike(simulate):
    """February has 28 days, and is a twelfth of a year all the same."""
    written = ["10 EUR/month", "120 EUR/year", "120 EUR/yr", "120 EUR/a", "1 EUR/day", 1]
    components = {
        "boiler": {"model": "boiler", "fuel_price": 0.1, "standing_charge": written},
        "tariff": {"model": "tariff", "buy": 0.2, "standing_charge": written},
        "meter": {"model": "meter"},
    }
    february = {"start": "2023-02-01", "end": "2023-03-01", "step": "12 h"}
    bills = simulate(components, time=february, members=6).bills
    for line in ("gas standing charge", "standing charge"):
        assert bills[bills["line"] == line]["amount"].tolist() == approx([10] * 4 + [28] * 2)


def test_the_gas_of_hot_water_emits_only_if_its_intensity_is_given(simulate):
    water = WATER | {"gas_share": "100 %", "gas_price": 0.1}
    assert simulate({"water": water}).community["emissions_kg"] is None
    figures = simulate({"water": water | {"gas_carbon_intensity": "200 g/kWh"}}).community
    assert figures["emissions_kg"] == approx(0.2 * figures["gas_kwh"]) != 0


@pytest.mark.parametrize(
    ("outdoor", "supply", "power", "backup"),
    [
        (7, "35 °C", 3.25 / 4.6, 0),
        (7, "55 °C", 3.25 / 2.9, 0),
        (-7, "35 °C", 4 / 2.8 + 2.75, 2.75),
        (-7, "55 °C", 3.5 / 1.9 + 3.25, 3.25),
        (-30, "35 °C", 12.5, 12.5),
    ],
)
def test_a_data_sheets_points_are_met_and_the_backup_takes_the_rest(
    heated, outdoor, supply, power, backup
):
    figures = heated(outdoor, plant=HEAT_PUMP | {"heating_supply": supply}).community
    assert figures["import_kwh"] == approx(24 * power)
    assert figures["backup_heat_kwh"] == approx(24 * backup, abs=1e-6)
    assert figures["seasonal_cop"] == approx((20 - outdoor) / 4 / power)
    assert figures["comfort_violation_kh"] == approx(0, abs=1e-6)


def test_the_heating_curve_picks_the_points_and_capacity_falls_beyond_them(heated):
    curve = [{"outdoor": "7 °C", "supply": "35 °C"}, {"outdoor": "-7 °C", "supply": "55 °C"}]
    plant = {
        "model": "heat_pump",
        "data_sheet": SHEET,
        "heating_curve": curve,
        "backup_heater": "0 kW",
    }
    for outdoor, heat, cop in ((7, 3.25, 4.6), (-7, 3.5, 1.9)):
        figures = heated(outdoor, plant=plant).community
        assert (figures["heating_kwh"] / 24, figures["seasonal_cop"]) == approx((heat, cop))
    colder = heated(-15, plant=plant).community
    assert colder["heating_kwh"] / 24 < 3 and 1 < colder["seasonal_cop"] < 1.8


def test_sizing_scales_a_data_sheet_to_the_peak_load(heated):
    figures = heated(-7, plant=HEAT_PUMP | {"sizing": "80 %"}).community
    assert figures["backup_heat_kwh"] == approx(0.2 * 6.75 * 24)


def test_a_thermostats_cycles_do_not_call_the_backup(heated):
    control = THERMOSTAT | {"deadband": "1 K"}
    results = heated(7, plant=HEAT_PUMP | {"backup_heater": "9 kW"}, control=control)
    assert values(results, "house.heating_load").max() == approx(6)
    assert results.community["backup_heat_kwh"] == approx(0, abs=1e-9)


def test_in_a_hybrid_the_boiler_takes_the_backups_place(heated):
    figures = heated(-7, plant=HEAT_PUMP, boiler=BOILER).community
    assert figures["gas_kwh"] == approx(2.75 * 24 / 0.8)
    assert figures["import_kwh"] == approx((4 / 2.8 + 0.0275) * 24)
    assert figures["seasonal_cop"] == approx(2.8)


@pytest.mark.parametrize(("limit", "heat"), [(2, 4 + 2 - 4 / 2.8), (1, 2.8)])
def test_under_a_limit_the_backup_heater_gives_way_first(heated, limit, heat):
    results = heated(-7, plant=HEAT_PUMP, meter=METER | {"import_limit": f"{limit} kW"})
    assert values(results, "house.heating_load") == approx(heat)
    assert values(results, "meter.import_power") == approx(limit)
    assert results.community["unserved_kwh"] == approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("limit", "heat", "burnt"),
    [(1, 6.75, (6.75 / 2.8 - 1) / (1 / 2.8 - 0.01)), (0.05, 5, 5)],
)
def test_under_a_limit_a_hybrids_boiler_takes_over(heated, limit, heat, burnt):
    meter = METER | {"import_limit": f"{limit} kW"}
    results = heated(-7, plant=HEAT_PUMP, boiler=BOILER, meter=meter)
    assert values(results, "house.heating_load") == approx(heat)
    assert values(results, "boiler.fuel_power") == approx(burnt / 0.8)
    assert values(results, "meter.import_power") == approx(limit)
    assert results.community["unserved_kwh"] == approx(0, abs=1e-6)


@pytest.mark.parametrize("electricity", [0, 0.01])
def test_in_an_outage_a_hybrid_runs_on_its_boiler(heated, electricity):
    backup = {
        "battery": battery(1, reserve=1),
        "rule": {"model": "self_consumption", "controls": ["battery"]},
    }
    boiler = BOILER | {"electricity": electricity}
    results = heated(-7, plant=HEAT_PUMP, boiler=boiler, outage=OUTAGE, **backup)
    assert values(results, "house.heating_load") == approx(6.75)
    assert values(results, "boiler.fuel_power")[5:10] * 0.8 == approx([2.75, *[6.75] * 3, 2.75])
    assert values(results, "battery.power")[6:9] == approx(-6.75 * electricity)
    assert results.community["outage_hours_carried"] == 3


@pytest.mark.parametrize("backup", [{}, {"boiler": BOILER}], ids=["heater", "boiler"])
@pytest.mark.parametrize("limit", [0.03, 0.6, 1.6, 2.5])
def test_a_backup_and_a_tank_draw_what_they_are_granted(heated, backup, limit):
    home = {
        "tank": {"model": "tank"},
        "rule": {"model": "price_storage", "controls": ["tank"]},
        "tariff": TARIFF,
        "meter": METER | {"import_limit": f"{limit} kW"},
    }
    results = heated(7, -7, 2, -9, plant=HEAT_PUMP, outage=OUTAGE, **home, **backup)
    assert values(results, "meter.import_power").max() <= limit + 1e-9
    figures = results.community
    assert (figures["unserved_kwh"], figures["curtailed_kwh"]) == approx((0, 0), abs=1e-6)


@pytest.mark.parametrize(("electricity", "carried"), [("1 %", 0), ("0 %", 3)])
def test_a_boiler_that_needs_electricity_stops_in_an_outage(heated, electricity, carried):
    results = heated(-7, boiler=BOILER | {"electricity": electricity}, outage=OUTAGE)
    assert values(results, "house.heating_load")[6:9] == approx(6.75 * bool(carried))
    figures = results.community
    assert (figures["outage_hours_carried"], figures["unserved_kwh"]) == approx((carried, 0))
    assert figures["cost"] == approx(figures["heating_kwh"] / 0.8 * 0.1)


@pytest.mark.parametrize(
    "more",
    [
        {"plant": HEAT_PUMP},
        {"boiler": BOILER},
        {"plant": HEAT_PUMP, "boiler": BOILER, "outage": OUTAGE},
        {"plant": HEAT_PUMP, "boiler": BOILER | {"electricity": 0}, "outage": OUTAGE},
        {
            "plant": HEAT_PUMP,
            "boiler": BOILER,
            "meter": METER | {"import_limit": "1 kW"},
            "cylinder": {"model": "cylinder", "max_heating": "0 kW", "discomfort_price": 0},
        },
        {"plant": HEAT_PUMP, "tank": {"model": "tank"}, "meter": METER | {"import_limit": "3 kW"}},
    ],
    ids=[
        "backup heater",
        "boiler",
        "hybrid in an outage",
        "hybrid that needs no grid",
        "hybrid under a limit",
        "tank under a limit",
    ],
)
def test_a_plan_costs_what_the_run_does(heated, more):
    house = {"model": "building", "floor_area": "120 m²"}
    controls = ["house", "cylinder", *({"tank"} & more.keys())]
    control = {"model": "optimizer", "controls": controls, "horizon": "all", "forecast": "perfect"}
    home = {"house": house, "water": WATER, "cylinder": {"model": "cylinder"}, "tariff": TARIFF}
    results = heated(*np.linspace(-10, 8, 12).tolist(), control=control, **home | more)
    (plan,) = results.table("control.solves").itertuples()
    figures = results.community
    assert (plan.planned_cost, plan.planned_discomfort) == approx(
        (figures["cost"], figures["discomfort"]), rel=1e-4, abs=1e-4
    )
    assert figures["unserved_kwh"] == approx(0, abs=1e-5)


@pytest.mark.parametrize(
    ("plant", "kpi", "per_heat"),
    [
        ({}, "import_kwh", 1),
        ({"boiler": BOILER}, "gas_kwh", 1.25),
        ({"plant": HEAT_PUMP}, "import_kwh", 1 / 2.9),
    ],
    ids=["immersion heater", "boiler", "heat pump"],
)
def test_a_cylinder_takes_what_is_drawn_and_lost(heated, bare_house, plant, kpi, per_heat):
    unheated = bare_house | {"comfort_min": "0 °C"}
    cylinder = {"model": "cylinder", "max_heating": "30 kW", "heat_loss": "2 W/K"}
    figures = heated(7, house=unheated, water=WATER, cylinder=cylinder, **plant).community
    heat = figures["hot_water_litres"] * KWH_PER_LITRE + 0.002 * 35 * 24
    assert figures["water_heating_kwh"] == approx(heat)
    assert figures[kpi] == approx(heat * per_heat)


def test_a_cylinder_without_power_runs_cold_and_no_colder(simulate):
    cylinder = {"model": "cylinder", "volume": "50 L", "heat_loss": "0.0001 W/K"}
    off = {"model": "outage", "events": [{"start": "2024-06-03 00:00", "duration": "72 h"}]}
    home = {"water": WATER, "cylinder": cylinder, "outage": off, "meter": METER}
    results = simulate(home, time={"end": "2024-06-06"})
    figures = results.community
    assert values(results, "cylinder.water_temperature").min() == approx(10, abs=0.01)
    held = 50 * KWH_PER_LITRE * 45 / 35
    drawn = figures["hot_water_litres"] * KWH_PER_LITRE
    assert figures["hot_water_unmet_kwh"] == approx(drawn - held, abs=1e-3)
    assert figures["unserved_kwh"] == 0 < figures["discomfort"]


@pytest.mark.parametrize("model", ["price_storage", "optimizer"])
def test_controllers_move_a_cylinder_to_cheap_hours(simulate, model):
    cylinder = {"model": "cylinder", "volume": "400 L", "initial_temperature": "40 °C"}
    home = {"water": WATER, "cylinder": cylinder, "tariff": TARIFF, "meter": METER}
    time = {"end": "2024-06-06"}
    free = simulate(home, time=time).community
    control = {"model": model, "controls": ["cylinder"]} | (
        {"replan": "6 h"} if model == "optimizer" else {}
    )
    moved = simulate(home | {"control": control}, time=time)
    assert moved.community["cost"] < 0.6 * free["cost"]
    assert values(moved, "cylinder.water_temperature").max() <= 55 + 1e-4


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"data_sheet": {"7/35": SHEET["A7/W35"]}}, "'7/35' is no rating point"),
        ({"data_sheet": {}}, "has no point"),
        ({"max_heating": "5 kW"}, "does not go with 'data_sheet'"),
        ({"mode": "cooling"}, "does not go with 'mode: cooling'"),
    ],
)
def test_mistakes_are_named(heated, keys, message):
    with pytest.raises(cosim.InputError, match=message):
        heated(7, plant=HEAT_PUMP | keys)


def test_the_example_is_appraised_as_one_run_with_each_plant(tmp_path):
    path = Path(__file__).parents[3] / "scenarios" / "boiler-or-heat-pump.yml"
    short = {"time.end": "2021-01-03", "components.house.yearly_gas": None}

    def cost(*absent):
        changes = short | {f"components.{name}": None for name in ("purchase", *absent)}
        return cosim.run(
            path, tmp_path / absent[0], overrides=changes, fuse=True, report=False
        ).community["cost"]

    saving = cost("heat_pump", "cylinder") - cost("boiler")
    found = cosim_investment.appraise(path, overrides=short)
    assert found.community["first_year_saving"] == approx(saving * 365 / 2)


def test_a_sized_heat_pump_tells_its_kw_and_is_priced_by_them(heated):
    bought = {"model": "investment", "of": ["plant"], "price_per": {"plant.max_heating": 600}}
    results = heated(-7, plant=HEAT_PUMP | {"sizing": "80 %"}, bought=bought, tariff=TARIFF)
    capacity = 0.8 * 6.75 * 6 / 4  # the sheet gives 4 kW at the design temperature, and 6 at most
    assert results.community["heat_pump_kw"] == approx(capacity)
    appraisal = cosim_investment.appraise(results.folder / "scenario.yml")
    assert appraisal.community["investment"] == approx(600 * capacity)


def test_a_building_that_takes_no_sun(heated):
    house = {"model": "building", "floor_area": "100 m²", "shading": "100 %", "absorptance": 0}
    results = heated(-7, house=house, boiler=BOILER)
    assert not values(results, "house.solar_gain").any()
    figures = results.community
    assert figures["peak_heating_kw"] == approx(27 * figures["heat_loss_w_per_k"] / 1000)


def test_a_plan_does_not_count_on_overheating_a_cylinder(simulate):
    cylinder = {"model": "cylinder", "volume": "100 L", "discomfort_price": 0.001}
    control = {"model": "optimizer", "controls": ["cylinder"], "horizon": "all"}
    home = {"water": WATER, "cylinder": cylinder, "tariff": TARIFF, "meter": METER}
    results = simulate(home | {"control": control | {"forecast": "perfect"}})
    (plan,) = results.table("control.solves").itertuples()
    assert values(results, "cylinder.water_temperature").max() == approx(55)
    assert plan.planned_cost == approx(results.community["cost"])
