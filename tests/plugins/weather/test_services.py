"""The layouts of weather services, as the weather of a run."""

import contextlib
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cosim
from cosim_weather import german_years

SAM = [
    "Source,Location ID,City,Latitude,Longitude,Time Zone,Elevation",
    "ISHRAE,1,Pune,18.5,73.9,5.5,2000.5",
    "Year,Month,Day,Hour,GHI,Tdry,Wspd,RH",
    *(f"2021,6,1,{hour},0,{hour},2,40" for hour in range(24)),
]


@pytest.fixture
def layouts(shared):
    return shared / "data/layouts"


def test_nasa_power_has_its_place_and_clock(weather, table, layouts, tmp_path):
    path, day = layouts / "nasa_power_hourly.csv", ("2023-04-17 02:00", "2023-04-18 02:00")
    rows = pd.read_csv(path, skiprows=12)
    got = table({"file": path}, *day, zone="Europe/Rome")
    assert got["ghi"].tolist() == pytest.approx(rows["ALLSKY_SFC_SW_DWN"][:24].tolist())
    assert weather({"file": path}, *day).longitude[0] == 10
    (tmp_path / "lst.csv").write_text(path.read_text().replace("in UTC", "in LST"))
    got = table({"file": tmp_path / "lst.csv"}, *day, zone="Europe/Rome")
    assert got["temp_air"].tolist() == pytest.approx(rows["T2M"][1:25].tolist())


def test_pvgis_series_give_light_only_on_a_level_plane(table, layouts, tmp_path):
    path, day = layouts / "pvgis_hourly_series.csv", ("2020-06-13 23:40", "2020-06-14 23:40")
    rows, got = pd.read_csv(path, skiprows=10, nrows=24), table({"file": path}, *day)
    assert "ghi" not in got and got["temp_air"].tolist() == pytest.approx(rows["T2m"].tolist())
    (tmp_path / "level.csv").write_text(path.read_text().replace("Slope: 30", "Slope: 0"))
    got = table({"file": tmp_path / "level.csv"}, *day)
    assert got["ghi"].tolist() == pytest.approx(rows["G(i)"].tolist())


def test_solaranywhere_ends_its_hours_in_utc(table, layouts):
    keys = {"file": layouts / "solaranywhere.csv", "latitude": 42, "longitude": -75}
    got = table(keys, "2022-07-14 07:00", "2022-07-14 09:00", zone="America/New_York")
    assert got["ghi"].tolist() == pytest.approx([145, 333])


def test_a_german_test_reference_year_fits_any_year(table, layouts):
    path = layouts / "dwd_try.dat"
    rows = [line.split() for line in path.read_text().splitlines()[-72:]]
    got = table({"file": path}, "2031-01-01", "2031-01-04", zone="Europe/Berlin")
    assert got["temp_air"].tolist() == pytest.approx([float(row[5]) for row in rows])
    assert got["ghi"].tolist() == pytest.approx([int(row[12]) + int(row[13]) for row in rows])


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("4000000 2800000 1", (52, 10)),  # the origin of the grid
        ("4162500 2733500 1", (51.3564, 12.4162)),  # Leipzig, as the service names its file
        ("Lage: 50°30'N <- B.  08°15'O <- L.", (50.5, 8.25)),
    ],
)
def test_the_site_of_a_german_year(text, place):
    site = german_years.site(text)
    assert (site.latitude, site.longitude) == pytest.approx(place, abs=2e-3)


def test_an_epw_may_come_in_its_zip(table, shared, tmp_path):
    path = shared / "data/weather/montreal.epw"
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(path, "montreal.epw")
        archive.writestr("montreal.stat", "Statistics")
    assert table({"file": tmp_path / "a.zip"}).equals(table({"file": path}))


def test_sams_variant_of_the_nsrdb_layout(table, tmp_path):
    (tmp_path / "a.csv").write_text("\n".join(SAM))
    got = table({"file": tmp_path / "a.csv"}, "2021-06-01", "2021-06-02", zone="Asia/Kolkata")
    assert got["temp_air"].tolist() == pytest.approx(range(24))
    assert got["wind_speed"].tolist() == pytest.approx([2] * 24)


DAYS = {
    "sam": "2021-06-01",
    "dwd_try.dat": "2021-01-02",
    "nasa_power_hourly.csv": "2023-04-17",
    "pvgis_hourly_series.csv": "2020-06-14",
}


@settings(max_examples=150)
@given(
    name=st.sampled_from(list(DAYS)),
    share=st.floats(0, 1),
    length=st.integers(0, 60),
    junk=st.text("0123456789-.,:e \n", max_size=8),
)
def test_a_damaged_file_gives_weather_or_a_clean_error(
    table, layouts, tmp_path, name, share, length, junk
):
    text = "\n".join(SAM) if name == "sam" else (layouts / name).read_text(encoding="latin-1")
    place = int(share**2 * len(text))  # most often in the title
    path = tmp_path / f"{len(list(tmp_path.iterdir()))}.txt"
    path.write_text(text[:place] + junk + text[place + length :], encoding="latin-1")
    with contextlib.suppress(cosim.InputError):
        got = table({"file": path}, f"{DAYS[name]} 06:00", f"{DAYS[name]} 12:00")
        assert len(got) == 6 and np.isfinite(got.to_numpy()).all()
