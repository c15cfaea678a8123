from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cosim
import cosim.data
from cosim_weather import sun
from cosim_weather.downscaling import Cells, in_clear_sky_index, sloped

MIAMI = {"typical_year": "miami"}
YEAR = {"start": "2021-01-01", "end": "2022-01-01", "step": "1 d"}
DATA = Path(pvlib.__file__).with_name("data")


@pytest.mark.parametrize(
    ("name", "energy", "temperature"),
    [("montreal.epw", 1409.892, 6.331), ("pvgis_tmy_45N_8E.csv", 1435.861, 13.564)],
)
def test_public_files_give_their_right_answers(simulate, shared, name, energy, temperature):
    file = str(shared / "data/weather" / name)
    results = simulate({"weather": {"model": "weather", "file": file}}, time=YEAR)
    assert results.series("weather.ghi").sum().item() * 24e-3 == pytest.approx(energy, abs=5e-4)
    assert results.series("weather.temp_air").mean().item() == pytest.approx(temperature, abs=5e-4)
    assert results.warnings == []


def test_miami_has_the_rows_of_its_file(table):
    lines = (DATA / "12839.tm2").read_text().splitlines()[1:]
    got = table(MIAMI, "2021-01-01", "2021-01-03", zone="UTC-5")
    places = {"ghi": (17, 21, 1), "dni": (23, 27, 1), "temp_air": (67, 71, 10)}
    places |= {"relative_humidity": (79, 82, 1), "wind_speed": (95, 98, 10)}
    for name, (first, last, scale) in places.items():
        rows = np.array([int(row[first:last]) / scale for row in [lines[-1], *lines[:48]]])
        means = rows[1:] if name in ("ghi", "dni") else (rows[:-1] + rows[1:]) / 2
        assert got[name].tolist() == pytest.approx(means)


def test_an_hours_temperature_is_the_mean_of_its_two_ends(table, shared):
    keys = {"file": str(shared / "data/weather/montreal.epw")}
    got = table(keys, "2021-01-15 07:00", "2021-01-15 08:00", zone="UTC-5")
    assert got["temp_air"].item() == pytest.approx(-14.15)


@pytest.mark.parametrize(
    ("name", "file", "zone"),
    [("greensboro", "723170TYA.CSV", "UTC-5"), ("sand_point", "703165TY.csv", "UTC-9")],
)
def test_tmy3_years_have_the_rows_of_their_files(table, name, file, zone):
    rows = pd.read_csv(DATA / file, skiprows=1)
    rows = rows.assign(mean=rows["Dry-bulb (C)"].rolling(2).mean()).iloc[50 * 24 : 64 * 24]
    got = table({"typical_year": name}, "2021-02-20", "2021-03-06", zone=zone)
    assert got["ghi"].tolist() == pytest.approx(rows["GHI (W/m^2)"].tolist())
    assert got["temp_air"].tolist() == pytest.approx(rows["mean"].tolist())


def test_pvgis_irradiance_fits_the_sun_at_the_time_that_it_is_given(table, shared):
    keys = {"file": str(shared / "data/weather/pvgis_tmy_45N_8E.csv")}
    got = table(keys, "2021-06-01", "2021-07-01", minutes=5)

    def misfit(minutes):
        times = got.index + pd.Timedelta(minutes=2.5 + minutes)
        zenith = pvlib.solarposition.ephemeris(times, 45, 8)["zenith"].to_numpy()
        return (got["ghi"] - got["dhi"] - got["dni"] * np.cos(np.radians(zenith))).abs().mean()

    assert min([-10, 0, 10], key=misfit) == 0


def test_a_leap_day_repeats_the_day_before(table):
    leap = table(MIAMI, "2024-02-28", "2024-03-02", zone="UTC-5").to_numpy()
    common = table(MIAMI, "2023-02-28", "2023-03-02", zone="UTC-5").to_numpy()
    expected = np.vstack([common[:24], common])
    # The first hour of the 29th begins where the 28th ended.
    assert np.delete(leap, 24, axis=0) == pytest.approx(np.delete(expected, 24, axis=0))


def test_new_year_starts_the_file_again(table):
    across = table(MIAMI, "2030-12-31", "2031-01-02", zone="UTC-5").to_numpy()
    assert across[24:] == pytest.approx(
        table(MIAMI, "1999-01-01", "1999-01-02", zone="UTC-5").values
    )


def test_the_scenarios_zone_and_its_clock_change_do_not_move_the_sun(table):
    span = "2024-03-30 00:00+00:00", "2024-04-02 00:00+00:00"
    paris, utc = (table(MIAMI, *span, minutes=15, zone=zone) for zone in ("Europe/Paris", "UTC"))
    assert np.array_equal(paris.to_numpy(), utc.to_numpy())
    assert len(paris.loc["2024-03-31"]) == 92


@pytest.mark.parametrize("minutes", [0.5, 5, 45, 180, 1440])
def test_any_step_keeps_the_energy(table, minutes):
    hourly, other = (table(MIAMI, minutes=each).resample("3h").mean() for each in (60, minutes))
    if minutes > 180:
        hourly, other = hourly.resample("1D").mean(), other.dropna()
    assert other.to_numpy() == pytest.approx(hourly.to_numpy())


def test_each_hour_keeps_its_energy_and_follows_the_sun(table):
    fine = table(MIAMI, minutes=5, zone="UTC-5")
    assert fine.resample("1h").mean().values == pytest.approx(table(MIAMI, zone="UTC-5").values)
    assert fine.loc["2021-06-01 06:00":"2021-06-01 06:55", "ghi"].diff().min() > 0
    assert fine.loc["2021-06-01 05:00", "dni"] == pytest.approx(0, abs=1e-3)


@settings(max_examples=8)
@given(st.lists(st.integers(-900, 900), min_size=3, max_size=5, unique=True))
def test_blocks_change_nothing(weather, cuts):
    cuts = sorted(cuts)
    whole = weather(MIAMI, end="2021-06-08", minutes=7).series(cuts[0], cuts[-1], {})
    other = weather(MIAMI, end="2021-09-01", minutes=7)
    blocks = [other.series(cuts[n], cuts[n + 1], {}) for n in range(len(cuts) - 1)]
    for name, values in whole.items():
        assert np.array_equal(values, np.vstack([block[name] for block in blocks]))


def test_steps_before_the_run_are_history(table):
    past = table(MIAMI, "2021-01-01", "2021-01-02", steps=(-48, 0))
    assert past.values == pytest.approx(table(MIAMI, "2020-12-30", "2021-01-01").values)


def test_design_temperatures_come_from_the_whole_file(weather):
    temperatures = pd.read_csv(DATA / "723170TYA.CSV", skiprows=1)["Dry-bulb (C)"]
    for start, end in [("2021-01-05", "2021-01-06"), ("2024-07-01", "2030-01-01")]:
        component = weather({"typical_year": "greensboro"}, start, end)
        assert component.design_cold[0] == pytest.approx(temperatures.quantile(0.004), abs=0.1)
        assert component.design_hot[0] == pytest.approx(temperatures.quantile(0.996), abs=0.1)
    assert (component.latitude[0], component.longitude[0]) == (36.1, -79.95)


def test_keys_of_another_source_are_refused(weather):
    with pytest.raises(cosim.InputError, match="no meaning for weather from a typical year"):
        weather(MIAMI | {"timezone": "UTC"})
    with pytest.raises(cosim.InputError, match="needs a source"):
        weather({})


intervals = st.lists(st.tuples(st.integers(1, 7200), st.floats(0, 1200)), min_size=1, max_size=12)


@given(intervals, st.integers(0, 59))
def test_downscaling_keeps_every_mean_and_invents_no_extreme(intervals, offset):
    lengths, means = np.array(intervals).round(6).T
    edges = offset + np.append(0, np.cumsum(lengths))
    cells = Cells(edges)
    clear = np.maximum(900 * np.sin(cells.middles / 5000), 0)
    light, line = in_clear_sky_index(cells, means, clear), sloped(cells, means)
    for values in (light, line):
        assert cosim.data.resample(cells.edges, values, edges) == pytest.approx(means, abs=1e-6)
    assert light.min() >= 0
    assert means.min() - 1e-9 <= line.min() <= line.max() <= means.max() + 1e-9


def test_a_steady_clear_sky_index_gives_back_the_clear_skys_shape():
    cells = Cells(np.arange(25) * 3600.0)
    clear = np.maximum(900 * np.sin((cells.middles - 20_000) / 15_000), 0)
    assert in_clear_sky_index(cells, 0.6 * cells.means(clear), clear) == pytest.approx(
        0.6 * clear, abs=1e-6
    )


@pytest.mark.parametrize("place", [(25.8, -80.3), (-33.9, 151.2), (78.2, 15.6)])
def test_the_quick_sun_agrees_with_nrels(place):
    instants = 1.7e9 + np.arange(300) * 105_001.0
    exact = pvlib.solarposition.spa_python(pd.to_datetime(instants, unit="s", utc=True), *place)
    assert sun.zenith(sun.Site(*place), instants) == pytest.approx(exact["zenith"].values, abs=0.01)
