"""What a file says or shows of its own time, and files that hold several tables."""

import json
import re
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.data import ReadOptions, pick_channel, read_channels
from cosim.report.data_page import mean_day

HOUR = timedelta(hours=1)
JULY = [datetime(2024, 7, 15) + HOUR * hour for hour in range(12)]
USAGE = [1 + hour * 7 % 5 for hour in range(12)]


@pytest.fixture
def read(tmp_path):
    def channels(*lines, timezone="Europe/Berlin", **options):
        (path := tmp_path / f"{len(list(tmp_path.iterdir()))}.csv").write_text("\n".join(lines))
        return read_channels(path, ReadOptions.read({"timezone": timezone, **options}))

    return channels


def rows(values=USAGE, times=JULY):
    return [f"{time},{value}" for time, value in zip(times, values, strict=False)]


def first_start(channel):
    """In hours after 15 July began in UTC."""
    return (channel.starts[0] - JULY[0].replace(tzinfo=UTC).timestamp()) / 3600


@pytest.mark.parametrize(
    ("top", "zone", "hours"),
    [
        ("Time zone,Asia/Tokyo\ntime", "Europe/Berlin", -9),
        ("Zeitzone: UTC+1\ntime", "Europe/Berlin", -1),
        ("Time zone: (UTC+01:00) Amsterdam\ntime", "Europe/Berlin", -2),
        ("Times are local (UTC+2)\ntime", "Europe/Berlin", -2),
        ("Timestamps mark the end of each interval, in GMT time\ntime", "Europe/Berlin", -1),
        ("Site time zone: Asia/Tokyo\nTimes are UTC\ntime", "Europe/Berlin", 0),
        ("Request time (UTC),2024-08-01 10:00\ntime", "Europe/Berlin", -2),
        ("Endzeitpunkt", "UTC", -1),
        ("time (CET)", "UTC", -2),
        ("time (CET)", "UTC+1", -1),
        ("time (GMT/BST)", "UTC", -1),
        ("time (LST)", "America/New_York", 5),
        ("All times are market time\ntime", "Australia/Adelaide", -10),
        ("Market time unit", "Europe/Berlin", -2),
        ("Orari in UTC\ntime", "Europe/Berlin", 0),
        ("Created,2024-08-01 10:00,UTC\ntime", "Europe/Berlin", -2),
        ("Times in UTC (not local time)\ntime", "Europe/Berlin", 0),
        ("Time reference: Universal time\ntime", "Europe/Berlin", 0),
        ("Salt Lake City (UT)\ntime", "America/Denver", 6),
        ("Time zone: Pacific Time\ntime", "Europe/Berlin", 7),
        ("Times are EST\ntime", "Australia/Brisbane", -10),
        ("Timezone: +03:00\ntime", "Europe/Berlin", -3),
        ("utctimestamp", "Europe/Berlin", 0),
        ("Time stamp: interval end\ntime", "UTC", -1),
        ("Values are means of the preceding hour\ntime", "UTC", -1),
        ("Stamps are at the centre of the interval\ntime", "UTC", -0.5),
        ("kW: read at the end of the interval\ntime", "UTC", 0),
        ("Billing period ending soon\ntime", "UTC", 0),
    ],
)
def test_what_the_file_says_holds_over_the_users_zone(read, top, zone, hours):
    assert first_start(*read(f"{top},kW", *rows(), timezone=zone)) == hours


def test_a_row_for_each_day_and_a_parquet_name_state_zones_too(read, tmp_path):
    header = ",".join(["Date", *(f"{hour}:00" for hour in range(24))])
    assert first_start(*read("Times in UTC", header, "2024-07-15" + ",1" * 24)) == 0
    pd.DataFrame({"time_utc": JULY, "kW": USAGE}).to_parquet(path := tmp_path / "a.parquet")
    assert first_start(*read_channels(path, zone=ZoneInfo("Europe/Berlin"))) == 0


def test_the_dutch_weather_service_ends_its_hours_in_utc(read):
    lines = [f"260,20240715,{hour},150" for hour in range(1, 25)]
    assert first_start(read("# STN,YYYYMMDD,   HH,    T", *lines)[-1]) == 0


def test_zones_that_disagree_are_named(read):
    (channel,) = read("Times in UTC", "Times in Asia/Tokyo", "time,kW", *rows())
    assert (first_start(channel), "several zones" in channel.notes[0]) == (-2, True)


@pytest.mark.parametrize(
    ("readings", "options", "hours"),
    [
        (900 + np.cumsum(USAGE), {}, -1),
        (900 + np.cumsum(USAGE) / 1000, {}, -1),
        (900 + np.cumsum([0, *USAGE]), {}, 0),
        (np.cumsum(USAGE), {}, 0),
        (900 + np.cumsum(USAGE), {"stamp": "start"}, 0),
    ],
    ids=["up to the stamp", "in other units", "after the stamp", "a running sum", "as told"],
)
def test_usage_beside_a_counter_shows_the_end(read, readings, options, hours):
    pairs = [f"{usage},{reading}" for usage, reading in zip(USAGE, readings, strict=False)]
    usage, _ = read("time,usage,index", *rows(pairs), timezone="UTC", **options)
    assert first_start(usage) == hours


def test_a_few_rows_that_rise_by_chance_show_no_counter(read):
    assert first_start(read("time,a,b", *rows(["1,5", "3,2", "4,1"]), timezone="UTC")[0]) == 0


def test_a_wrong_end_is_no_total(read):
    ends = [time + HOUR * (24 if time == JULY[3] else 1) for time in JULY]
    (channel,) = read("from,to,kWh", *rows(map("{},{}".format, ends, USAGE)))
    assert channel.values.tolist() == USAGE


def test_zeros_in_the_skipped_hour_are_no_reason_for_a_fixed_offset(read):
    times = [datetime(2024, 3, 31) + HOUR * hour for hour in range(5)]
    assert read("time,kW", *rows([1, 2, 0, 3, 4], times))[0].values.tolist() == [1, 2, 3, 4]
    with pytest.raises(cosim.InputError, match=r"UTC\+01:00") as refusal:
        read("time,kW", *rows([1, 2, 5, 3, 4], times))
    hinted = re.search(r"UTC\S+\d", str(refusal.value))[0]
    assert read("time,kW", *rows([1, 2, 5, 3, 4], times), timezone=hinted)[0].missing() == 0


def test_a_clash_at_noon_gets_no_hint_about_the_clock(read):
    with pytest.raises(cosim.InputError, match="twice") as refusal:
        read("time,kW", *rows(), f"{JULY[-1]},99")
    assert "timezone" not in str(refusal.value)


OTHER = [value * 10 for value in USAGE]


@pytest.mark.parametrize(
    ("lines", "names"),
    [
        (["time,in kWh", *rows(), "", "time,out kWh", *rows(OTHER)], ["in kWh", "out kWh"]),
        (["Flat 1", "time,kW", *rows(), "Flat 2", "time,kW", *rows(OTHER)], ["Flat 1", "Flat 2"]),
        (
            ["time,a,,when,b", *map("{},,{}".format, rows(), rows(OTHER, JULY[::-1]))],
            ["a", "b"],
        ),
    ],
    ids=["by header", "by title", "side by side"],
)
def test_each_table_is_a_series(read, lines, names):
    found = {each.name: sorted(each.values) for each in read(*lines)}
    assert found == dict(zip(names, map(sorted, (USAGE, OTHER)), strict=True))


def test_blocks_of_one_series_stay_one(read):
    (channel,) = read("Morning", "time,kW", *rows()[:7], "Later,on", "time,kW", *rows()[7:])
    assert channel.values.tolist() == USAGE
    top = "Time zone,UTC\ntime,load kW"
    (channel,) = read(top, *rows()[:7], top, *rows()[7:])
    assert channel.values.tolist() == USAGE


def test_a_stated_zone_reaches_prices(simulate, tmp_path):
    (path := tmp_path / "p.csv").write_text("\n".join(["# Times: UTC", "time,price", *rows()]))
    components = {
        "load": {"model": "profile", "daily": ["1 kW"]},
        "tariff": {"model": "tariff", "buy": {"file": path}},
        "meter": {"model": "meter"},
    }
    time = {"start": "2024-07-15 03:00", "end": "2024-07-15 04:00", "timezone": "Europe/Berlin"}
    assert simulate(components, time=time).community["cost"] == USAGE[1]


def test_the_mean_day_is_on_the_local_clock_and_skips_gaps(read):
    times = [JULY[0] + HOUR * hour for hour in range(72)]
    values = ["" if time == times[10] else time.day * (time.hour == 10) for time in times]
    channel = pick_channel(read("time (UTC),kW", *rows(values, times)), None)
    means = mean_day(*channel.steps, ZoneInfo("Europe/Berlin"))
    assert means == pytest.approx([0] * 48 + [16.5] * 4 + [0] * 44)


def test_plot_writes_a_page_in_which_names_stay_text(cli, tmp_path):
    lines = ["time,<img src=x> kW", *rows()[:3], *rows()[5:]]
    (tmp_path / "a.csv").write_text("\n".join(lines).replace("2024", "1960"))
    status, output, notes = cli("data", "inspect", "a.csv", "--timezone", "UTC", "--plot", "--json")
    assert (status, json.loads(output)["series"][0]["first"]) == (0, "1960-07-15T00:00:00+00:00")
    page = (tmp_path / notes.split()[-1]).read_text(encoding="utf-8")
    assert "<img src=x>" not in page and "&lt;img src=x&gt;" in page
    assert "1960-07-15 03:00" in page and "of 2 h in all" in page and "The mean day" in page


@pytest.mark.parametrize(("zone", "warning"), [("UTC+1", ""), ("UTC+3", "2.0 h before solar noon")])
def test_generation_far_from_solar_noon_gets_a_warning(simulate, tmp_path, zone, warning):
    times = [datetime(2024, 6, 2) + HOUR * hour for hour in range(72)]
    power = [max(6 - abs(time.hour - 11.5), 0) for time in times]
    (path := tmp_path / "pv.csv").write_text("\n".join(["time,kW", *rows(power, times)]))
    components = {
        "weather": {"model": "weather", "latitude": 50, "longitude": 15, "temperature": "9 °C"},
        "roof": {"model": "profile", "role": "generation", "file": path, "timezone": zone},
    }
    assert [warning in each for each in simulate(components).warnings] == [True] * bool(warning)
