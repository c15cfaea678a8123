"""What the reader assumes of time and units, and how it says so."""

import zipfile
from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest

import cosim
from cosim.data import ReadOptions, pick_channel, read_channels, unit_in

MIDNIGHT = datetime(2024, 7, 15)
USAGE = [1 + hour * 7 % 5 for hour in range(14)]


@pytest.fixture
def write(tmp_path):
    def path_of(*lines):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
        path.write_text("\n".join(lines), encoding="utf-8")
        return path

    return path_of


@pytest.fixture
def read(write):
    def channels(*lines, timezone="UTC", **options):
        return read_channels(write(*lines), ReadOptions.read({"timezone": timezone, **options}))

    return channels


def rows(values=USAGE, first=0, ending=""):
    times = (MIDNIGHT + timedelta(hours=first + hour) for hour in range(len(values)))
    return [f"{time}{ending},{value}" for time, value in zip(times, values, strict=True)]


def periods(count, day=15):
    return [f"2024-07-{day},{number},{number % 5}" for number in range(1, count + 1)]


def first_interval(channel):
    """In minutes after 15 July began in UTC."""
    origin = MIDNIGHT.replace(tzinfo=UTC).timestamp()
    return (channel.starts[0] - origin) / 60, (channel.ends[0] - origin) / 60


ASSUMED = "states no zone, so the stamps are taken to be in Asia/Tokyo"
DAY_IN_A_ROW = [",".join(["date", *(f"{h}:00" for h in range(1, 25))]), "2024-07-15" + ",1" * 24]


@pytest.mark.parametrize(
    ("lines", "zone", "edge"),
    [
        (["time,kW", *rows()], ASSUMED, "start of their interval, since nothing says"),
        (["time,kW", *rows(ending="+02:00")], "an offset from UTC", "start of their interval"),
        (["end,kW", *rows(ending=" Europe/Paris")], "in Europe/Paris", "by the header 'end'"),
        (["start,kW", *rows()], ASSUMED, "start of their interval, by the header 'start'"),
        (["time,kW", "2024-07-15 23:00,2", "2024-07-15 24:00,1"], ASSUMED, "closes with 24:00"),
        (["date,hour,kW", *periods(24)], ASSUMED, "60 min, and number 1 starts at midnight"),
        (["from,to,kW", "2024-07-15 01:00,2024-07-15 02:00,1"], ASSUMED, "the start and the end"),
        (["time,index kWh", *rows(range(9000, 9030))], ASSUMED, "rise from a stamp to the next"),
        (DAY_IN_A_ROW, "taken to be those of Asia/Tokyo", "'1:00', covers 00:00 to 01:00"),
    ],
)
def test_inspect_says_what_it_assumed_of_time(cli, write, lines, zone, edge):
    notes = cli("data", "inspect", write(*lines), "--timezone", "Asia/Tokyo")[2].splitlines()
    assert zone in notes[0] and edge in notes[1]


def test_a_parquet_file_says_it_too(tmp_path):
    times = pd.date_range(MIDNIGHT, periods=len(USAGE), freq="h")
    pd.DataFrame({"end": times, "kW": USAGE}).to_parquet(path := tmp_path / "a.parquet")
    zone, edge = read_channels(path, ReadOptions.read({"timezone": "Asia/Tokyo"}))[0].stated
    assert ASSUMED in zone and "end of their interval, by the column 'end'" in edge


@pytest.mark.parametrize(
    ("header", "first", "options", "warnings"),
    [
        ("time", 1, {}, 1),
        ("time", 0, {}, 0),
        ("time", 2, {}, 0),
        ("start", 1, {}, 0),
        ("time", 1, {"stamp": "start"}, 0),
        ("time", 1, {"kind": "counter"}, 0),
    ],
)
def test_only_starts_in_doubt_are_a_warning(simulate, write, header, first, options, warnings):
    path = write(f"{header},kWh", *rows(first=first))
    time = {"start": "2024-07-15 03:00", "end": "2024-07-15 04:00", "timezone": "UTC"}
    results = simulate({"load": {"model": "profile", "file": path, **options}}, time=time)
    assert ["'stamp: end'" in each for each in results.warnings] == [True] * warnings


@pytest.mark.parametrize(
    ("title", "minutes"),
    [
        ("UTC_OFFSET,0", 0),
        ("# UTC offset: 1", -60),
        ("UTC offset (h),5.5", -330),
        ("GMT offset: -03:30", 210),
        ("Time zone: Europe/Paris\nUTC offset: 1", -120),
        ("Sensor offset: 1", -540),
    ],
)
def test_an_offset_in_the_title_is_the_files_zone(read, title, minutes):
    (channel,) = read(title, "time,kW", *rows(), timezone="Asia/Tokyo")
    assert first_interval(channel)[0] == minutes


def test_a_row_of_units_may_be_anywhere_in_the_title(read):
    values = [f"{each},0,{each}" for each in USAGE]
    channels = read("unit,°C,okta,W/m²", "level,2 m,sky,ground", "time,a,b,c", *rows(values))
    assert [each.unit for each in channels] == ["°C", None, "W/m²"]


def test_he_means_hour_ending(read):
    assert first_interval(*read("HE,kW", *rows(first=5))) == (240, 300)
    daytime = [*periods(20)[5:], *periods(20, 16)[5:]]
    assert first_interval(*read("date,HE,kW", *daytime)) == (300, 360)


@pytest.mark.parametrize(
    ("name", "count", "minutes", "warnings"),
    [
        ("Period", 22, 60, 1),
        ("Period", 23, 60, 1),
        ("Period", 30, 30, 1),
        ("Period", 48, 30, 0),
        ("Period (30 min)", 22, 30, 0),
        ("Period (15 min)", 24, 15, 0),
        ("Half hour", 22, 30, 0),
        ("Hour", 22, 60, 0),
    ],
)
def test_a_guessed_length_of_periods_is_a_warning(read, name, count, minutes, warnings):
    (channel,) = read(f"date,{name},kW", *periods(count))
    assert first_interval(channel) == (0, minutes)
    assert ["'Period (30 min)'" in each for each in channel.notes] == [True] * warnings


def test_days_of_an_unusual_count_need_the_length(read):
    lines = [*periods(144), *periods(144, 16)]
    with pytest.raises(cosim.InputError, match="Add their length to the header"):
        read("date,Period,kW", *lines)
    assert read("date,Period (10 min),kW", *lines)[0].missing() == 0
    with pytest.raises(cosim.InputError, match="144 periods of 30 min are more than a day"):
        read("date,Period (30 min),kW", *lines)


@pytest.mark.parametrize("order", ["{0},{1}", "{1},{0}"])
@pytest.mark.parametrize(
    ("day", "hours"),
    [
        ("2024-07-15", range(1, 25)),
        ("2024-07-15", range(1, 4)),
        ("2024-03-10", [1, 2, *range(4, 25)]),
        ("2024-11-03", [1, 2, *range(2, 25)]),
        ("2024-11-03", range(1, 26)),
    ],
)
def test_intervals_numbered_within_the_hour(read, order, day, hours):
    numbers = [order.format(hour, part) for hour in hours for part in range(1, 5)]
    lines = [f"{day},{each},{row}" for row, each in enumerate(numbers)]
    header = f"date,{order.format('DeliveryHour', 'DeliveryInterval')},price"
    (channel,) = read(header, *lines, timezone="America/Chicago")
    midnight = pd.Timestamp(day, tz="America/Chicago").timestamp()
    assert channel.values.tolist() == list(range(len(lines)))
    assert channel.ends.tolist() == [midnight + 900 * (row + 1) for row in range(len(lines))]


def test_a_tariffs_period_does_not_divide_the_hour(read):
    lines = [f"2024-07-15,{hour},{1 + hour % 4},2" for hour in range(1, 25)]
    assert first_interval(read("date,hour,period,kW", *lines)[-1]) == (0, 60)


def test_rows_that_clash_are_not_to_be_removed(read):
    with pytest.raises(cosim.InputError, match="Give each row its own time"):
        read("time,kW", *rows(), *rows(USAGE[::-1]))


@pytest.mark.parametrize(
    ("label", "unit"),
    [
        ("LBMP ($/MWHr)", "$/MWh"),
        ("Usage kW-hr", "kWh"),
        ("KWHRS", "kWh"),
        ("Pipe, °F (S/N: 106, LBL: water)", "°F"),
        ("RH, %", "%"),
        ("Power, A", None),
    ],
)
def test_more_ways_to_write_a_unit(label, unit):
    assert unit_in(label) == unit


def test_a_column_may_leave_out_a_unit_after_a_comma(read):
    lines = [f"{number},{row}" for number, row in enumerate(rows(), 1)]
    (channel,) = read('"#",time,"Pipe, °F (S/N: 106)"', *lines)
    assert pick_channel([channel], "pipe").values.tolist() == USAGE


@pytest.mark.parametrize(("title", "cell"), [("UOM,kWh", ""), ("", ",kWh")])
def test_a_duration_is_not_in_the_tables_unit(read, title, cell):
    lines = rows([f"60,{each}{cell}" for each in USAGE])
    channels = read(title, "time,Duration,Use" + ",Unit" * bool(cell), *lines)
    assert [each.unit for each in channels] == [None, "kWh"]


@pytest.mark.parametrize(("unit", "is_noted"), [("W", True), ("kWh", False)])
def test_inspect_notes_a_unit_that_contradicts_the_file(cli, write, unit, is_noted):
    path = write("time,Use (kWh)", *rows())
    notes = cli("data", "inspect", path, "--timezone", "UTC", "--unit", unit)[2]
    assert (f"in kWh, not in {unit}" in notes) == is_noted


def test_a_warning_about_a_zip_names_the_zip(simulate, tmp_path):
    with zipfile.ZipFile(path := tmp_path / "all.zip", "w") as archive:
        archive.writestr("1.csv", "\n".join(["time,kW", *rows()]))
        archive.writestr("readme.txt", "Hello")
    time = {"start": "2024-07-15 03:00", "end": "2024-07-15 04:00"}
    (warning,) = simulate({"load": {"model": "profile", "file": path}}, time=time).warnings
    assert "all.zip: readme.txt was left out" in warning


@pytest.mark.parametrize("stamp", ["2024-07-15 14:00:00", "2024-07-15 13:00:00", "2024-07-15"])
def test_a_last_row_with_the_sum_of_all_others_is_left_out(read, stamp):
    lines = rows([f"60,{each}" for each in USAGE])
    channel = read("time,Duration,kWh", *lines, f"{stamp},,{sum(USAGE)}")[-1]
    assert channel.values.tolist() == USAGE and "totals of others" in channel.notes[0]


@pytest.mark.parametrize("values", [[0] * 13 + [2, 2], [*USAGE, sum(USAGE) + 1], [1] * 4 + [4]])
def test_a_last_row_that_may_be_a_measurement_stays(read, values):
    assert read("time,kW", *rows(values))[0].values.tolist() == values
