import numpy as np
import pandas as pd
import pytest
from ruamel.yaml import YAML

import cosim
from cosim_building.fit import fit_envelope

ZONE = "America/New_York"
TRUE = {"time_constant": [8, 20, 40], "resistance": [2.5, 4, 6], "gain_temperature": [12, 10, 8]}
UNITS = {"time_constant": "h", "resistance": "K/kW", "gain_temperature": "K"}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Four weeks of three noisy houses under a thermostat with a night setback."""
    house = {key: [f"{each} {UNITS[key]}" for each in values] for key, values in TRUE.items()} | {
        "model": "house",
        "sensor_error": "0.2 K",
        "model_noise": "0.2 kW",
        "comfort_periods": [{"from": "22:00", "to": "06:00", "comfort_min": "17 °C"}],
    }
    scenario = {
        "version": 1,
        "time": {"start": "2021-01-04", "end": "2021-02-01", "step": "15 min", "timezone": ZONE},
        "members": 3,
        "components": {
            "weather": {"model": "weather", "typical_year": "greensboro"},
            "house": house,
            "heater": {"model": "resistive_heater"},
            "control": {"model": "thermostat", "controls": ["house"]},
        },
    }
    return cosim.run(scenario, tmp_path_factory.mktemp("fit") / "run", fuse=True, report=False)


def record(run, member=1):
    return pd.DataFrame(
        {
            "indoor (°C)": run.series("house.measured_temperature").iloc[:, member],
            "outdoor (°C)": run.series("weather.temp_air").iloc[:, 0],
            "heat (kW)": run.series("house.heating_load").iloc[:, member],
        }
    )


@pytest.fixture
def fitted(cli):
    """The keys that the command prints for a table."""

    def fit(table, *options):
        table.to_csv("house.csv")
        status, out, err = cli("house", "fit", "house.csv", "--timezone", ZONE, *options)
        assert status == 0, err
        return YAML(typ="safe", pure=True).load(out)

    return fit


def assert_true_house(keys, member=1):
    for key, values in TRUE.items():
        assert cosim.parse_quantity(keys[key], UNITS[key]) == pytest.approx(values[member], rel=0.1)


@pytest.mark.parametrize("member", range(3))
def test_recovers_a_noisy_house_within_a_tenth(run, member):
    found = fit_envelope(run.clock, *record(run, member).to_numpy().T)
    for key, values in TRUE.items():
        assert getattr(found, key) == pytest.approx(values[member], rel=0.1)
        assert abs(getattr(found, key) - values[member]) < 4 * found.errors[key]


def test_recovers_an_exact_house_exactly(run):
    table = record(run).assign(**{"indoor (°C)": 0.0})
    indoor, outdoor, heat = table.to_numpy().T.copy()
    for step in range(len(indoor) - 1):
        steady = outdoor[step] + 3 * heat[step]
        indoor[step + 1] = steady + (indoor[step] - steady) * np.exp(-0.25 / 11)
    found = fit_envelope(run.clock, indoor, outdoor, heat)
    assert (found.time_constant, found.resistance) == pytest.approx((11, 3), rel=1e-3)
    assert found.gain_temperature < 0.02


def test_the_printed_keys_paste_into_a_scenario(run, fitted, simulate, outdoors):
    keys = fitted(record(run))
    assert_true_house(keys)
    assert simulate({"weather": outdoors(5), "house": keys}).status == "complete"


def test_gaps_and_other_units(run, fitted):
    indoor, outdoor, heat = (column for _, column in record(run).items())
    table = pd.DataFrame({"Room (°F)": indoor * 1.8 + 32, "Out": outdoor, "Q (Wh)": heat * 250})
    table.iloc[300:420, 0] = np.nan
    table = table.drop(table.index[1000:1100])
    columns = ("--indoor", "room", "--outdoor", "out", "--heat", "q")
    assert_true_house(fitted(table, *columns, "--temperature-unit", "degC"))


def test_hourly_means(run, fitted):
    table = record(run)
    table["indoor (°C)"] = table["indoor (°C)"].rolling(2).mean().shift(-1)
    assert_true_house(fitted(table.resample("h").mean().iloc[:-1], "--means"))


def test_stamps_at_the_end_and_cooling_apart(run, fitted):
    table = record(run)
    table.iloc[:, 1:] = table.iloc[:, 1:].shift(1)
    table["chill (kW)"] = 1.0
    table["heat (kW)"] += 1.0
    options = ("--stamp", "end", "--heat", "heat", "--cooling", "chill")
    keys, plain = fitted(table.iloc[1:], *options), fitted(record(run))
    for key, unit in UNITS.items():
        assert cosim.parse_quantity(keys[key], unit) == pytest.approx(
            cosim.parse_quantity(plain[key], unit), rel=0.005
        )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.iloc[:90], "at least 48"),
        (lambda table: table.assign(**{"heat (kW)": 0.0}), "never changes"),
        (lambda table: table.assign(**{"heat (kW)": -table["heat (kW)"]}), "does not warm"),
        (lambda table: table.rename(columns={"heat (kW)": "heat"}), "--heat-unit"),
        (lambda table: table.rename(columns={"indoor (°C)": "room (°C)"}), "--indoor"),
        (lambda table: table.assign(**{"outdoor (°C)": -888}), "faulty readings"),
    ],
)
def test_useless_data_is_refused(run, cli, change, message):
    change(record(run)).to_csv("house.csv")
    status, _, err = cli("house", "fit", "house.csv", "--timezone", ZONE)
    assert status == 2
    assert message in err


def test_recovers_a_sunlit_building_from_another_class(simulate, fitted, cli, tmp_path):
    def run(house):
        components = {
            "weather": {"model": "weather", "typical_year": "greensboro"},
            "house": house
            | {"comfort_periods": [{"from": "22:00", "to": "06:00", "comfort_min": "17 °C"}]},
            "heater": {"model": "resistive_heater", "max_heating": "5 kW"},
            "control": {"model": "thermostat", "controls": ["house"]},
        }
        return simulate(
            components, time={"start": "2021-02-01", "end": "2021-02-22", "timezone": ZONE}
        )

    windows = {"north": "5 m²", "east": "2 m²", "south": "16 m²", "west": "2 m²"}
    noise = {"sensor_error": "0.05 K", "model_noise": "0.05 kW"}
    house = {"model": "building", "floor_area": "120 m²", "construction": "modern", "mass": "heavy"}
    true = run(house | noise | {"windows": windows})
    light = {f"{n} (W/m2)": true.series(f"weather.{n}").iloc[:, 0] for n in ("ghi", "dni", "dhi")}
    table = record(true, 0).assign(**light)
    place = ("--latitude", 36.1, "--longitude", -79.95, "--altitude", 273)
    options = table.drop(table.index[200:230]), "--floor-area", "120 m2", *place
    for columns in ("ghi", "ghi,dni,dhi"):
        keys = fitted(*options, "--sun", columns)
        mass = cosim.parse_quantity(keys["heat_capacity"], "kJ/(m**2*K)")
        assert mass == pytest.approx(260, rel=0.1)
    table.to_csv(tmp_path / "east.csv")
    east = "--floor-area", "120 m2", "--latitude", 36.1, "--longitude", 79.95, "--timezone", ZONE
    assert "west is negative" in cli("house", "fit", tmp_path / "east.csv", *east)[2]
    again = run(keys | noise)
    for kpi in ("heat_loss_w_per_k", "heating_kwh"):
        assert again.community[kpi] == pytest.approx(true.community[kpi], rel=0.05)
    sun = (each.series("house.solar_gain").sum().item() for each in (again, true))
    assert next(sun) == pytest.approx(next(sun), rel=0.1)


def test_a_building_needs_its_place(cli):
    status, _, error = cli("house", "fit", "any.csv", "--timezone", ZONE, "--floor-area", "90 m2")
    assert status == 2 and "--latitude" in error
