"""Each format's stamps and codes, on files whose temperature tells which row it is from."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

import cosim

HOURS = pd.date_range("2019-01-01", periods=8760, freq="h")
# An EPW's temperature is that of the end of its hour, so an hour has the mean of two rows.
HOURLY = [11.5, *np.arange(23) + 0.5]
DAY = "2019-01-02", "2019-01-03"


def epw(times=HOURS, place="Here,-,-,TMY,1,45,8,1,250", comment="", rows_per_hour=1):
    head = [f"LOCATION,{place}", "DESIGN CONDITIONS,0", *["X,0"] * 4, f"COMMENTS 2,{comment}"]
    head.append(f"DATA PERIODS,1,{rows_per_hour},Data,Sunday,1/1,12/31")
    rows = [
        f"{t.year},{t.month},{t.day},{t.hour + 1},0,?,{t.hour + t.minute / 60},0,50,1e5,0,0,0,"
        f"0,0,0,0,0,0,0,0,3{',0' * 13}"
        for t in times
    ]
    return "\n".join(head + rows) + "\n"


def pvgis_json():
    rows = [{"time(UTC)": f"{t:%Y%m%d:%H%M}", "T2m": t.hour, "G(h)": 0} for t in HOURS]
    place = {"latitude": 45, "longitude": 8, "elevation": 250, "irradiance_time_offset": 0.25}
    outputs = {"months_selected": [], "tmy_hourly": rows}
    return json.dumps({"inputs": {"location": place}, "outputs": outputs, "meta": {"inputs": {}}})


def nsrdb(times):
    head = [
        "Source,Location ID,Latitude,Longitude,Time Zone,Elevation,Local Time Zone",
        "NSRDB,1,40.5,-108.5,-7,2000,-7",
        "Year,Month,Day,Hour,Minute,Temperature,GHI,Wind Speed",
    ]
    rows = [f"{t.year},{t.month},{t.day},{t.hour},{t.minute},{t.hour},0,2" for t in times]
    return "\n".join(head + rows)


@pytest.fixture
def saved(tmp_path):
    def save(text, name="weather.dat", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return {"file": str(tmp_path / name)}

    return save


@pytest.mark.parametrize(
    ("text", "start"),
    [
        (lambda: epw(), "11:00"),
        (lambda: epw(place="Here,-,-,TMY,1,28,77,5.5,200"), "06:30"),
        (lambda: epw(comment="Irradiance Time Offset (h):-0.75"), "11:45"),
        (lambda: epw(place="unknown,-,unknown,ECMWF/ERA,unknown,45,8,1,250"), "11:30"),
        (pvgis_json, "11:45"),
        (lambda: nsrdb(HOURS + pd.Timedelta("30min")), "19:00"),
        (lambda: nsrdb(HOURS), "18:30"),
    ],
)
def test_the_row_of_noon_covers_its_own_hour_in_utc(table, saved, text, start):
    got = table(saved(text()), f"2019-01-02 {start}", f"2019-01-03 {start}")
    hours = HOURLY if start in ("11:00", "06:30") else range(24)
    assert got["temp_air"].tolist() == pytest.approx(np.roll(hours, 12))


def test_an_epw_may_have_several_rows_an_hour(table, saved):
    text = epw(pd.date_range("2019-01-01", periods=400, freq="15min"), rows_per_hour=4)
    got = table(saved(text), *DAY, minutes=15, zone="UTC+1")
    assert got["temp_air"].tolist() == pytest.approx([23.75 / 2, *np.arange(95) / 4 + 0.125])


def test_a_files_own_leap_day_is_used_in_leap_years_only(table, saved):
    text = epw(pd.date_range("2020-01-01", periods=8784, freq="h"))
    keys = saved(text.replace("2020,2,29,1,0,?,0.0", "2020,2,29,1,0,?,-5"))
    assert table(keys, "2024-02-28", "2024-03-02", zone="UTC+1")["temp_air"].round(9).iloc[24] == 9
    common = table(keys, "2023-02-28", "2023-03-02", zone="UTC+1")
    assert common["temp_air"].min() == pytest.approx(0.5)


def test_missing_value_codes_are_gaps(table, saved):
    keys = saved(epw(HOURS[:96]).replace("2019,1,2,6,0,?,5.0", "2019,1,2,6,0,?,99.9"))
    with pytest.raises(cosim.InputError, match="lacks 1 h of the run"):
        table(keys, *DAY, zone="UTC+1")
    filled = table(keys | {"gaps": "interpolate"}, *DAY, zone="UTC+1")
    assert filled["temp_air"].tolist() == pytest.approx([*HOURLY[:5], 4.75, 6, *HOURLY[7:]])


def test_a_variable_that_is_never_given_has_no_output(table, saved):
    got = table(saved(epw(HOURS[:96]).replace(",0,3,0", ",0,999,0")), *DAY)
    assert "wind_speed" not in got
    assert got["relative_humidity"].tolist() == pytest.approx([50] * 24)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_line_ends_do_not_matter(table, saved, encoding):
    text = epw(HOURS[:96], "Zürich,-,-,TMY,1,47,8,1,400").replace("\n", "\r\n\r\n")
    got = table(saved(text, encoding=encoding), *DAY, zone="UTC+1")
    assert got["temp_air"].tolist() == pytest.approx(HOURLY)


def test_a_tmy2_city_may_have_blanks(weather, saved):
    lines = (Path(pvlib.__file__).with_name("data") / "12839.tm2").read_text().splitlines()
    text = "\n".join(lines[:97]).replace("MIAMI      ", "MIAMI BEACH")
    assert weather(saved(text), "1962-01-02", "1962-01-03").latitude[0] == pytest.approx(25.8)


def test_several_files_keep_their_own_dates(table, saved):
    times = pd.date_range("2018-12-30 00:30", periods=96, freq="h")
    files = [saved(nsrdb(times[48:]), "b.csv")["file"], saved(nsrdb(times[:48]), "a.csv")["file"]]
    got = table({"file": files}, "2018-12-31", "2019-01-02", zone="UTC-7")
    assert got["temp_air"].tolist() == pytest.approx([*range(24)] * 2)
    with pytest.raises(cosim.InputError, match="does not cover the run"):
        table({"file": files}, "2019-12-31", "2020-01-02")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text.replace(",", ";"), "starts like an EPW file"),
        (lambda text: text[: text.index("2019")], "starts like an EPW file"),
        (lambda text: text.replace(",45,8,", ",145,8,"), "not on Earth"),
        (lambda text: text.replace("?,5.0", "?,five"), "starts like an EPW file"),
        (lambda text: text.replace("2019,1,3,", "2019,1,1,"), "neither one whole year"),
    ],
)
def test_a_damaged_file_is_refused(weather, saved, damage, message):
    with pytest.raises(cosim.InputError, match=message):
        weather(saved(damage(epw(HOURS[:96]))), *DAY)
