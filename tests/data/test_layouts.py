"""One day of data, written in many ways, reads the same or is refused with the cause."""

import contextlib
import json
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cosim import InputError
from cosim.data import ReadOptions, pick_channel, read_channels, unit_in

BERLIN, HOUR = ZoneInfo("Europe/Berlin"), timedelta(hours=1)
TIMES = [datetime(2024, 1, 15) + HOUR * hour for hour in range(48)]
VALUES = [0.25 + hour * 7 % 5 / 4 for hour in range(48)]
EPOCH = datetime(1970, 1, 1)
STARTS = [time.replace(tzinfo=BERLIN).timestamp() for time in TIMES]


def comma(value):
    return f"{value:.2f}".replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def channels(lines, encoding="utf-8", newline="\n", **options):
        path = tmp_path / f"{abs(hash((*lines, encoding, newline)))}.csv"
        path.write_bytes((newline.join(lines) + newline).encode(encoding, errors="replace"))
        return read_channels(path, ReadOptions.read(options), BERLIN)

    return channels


def table(header, row, footer=()):
    return [*header.split("\n"), *"\n".join(map(row, TIMES, VALUES)).split("\n"), *footer]


def assert_is_the_day(channel):
    edges, power = pick_channel([channel], None).rates("kW")
    np.testing.assert_array_equal(edges[:-1], STARTS)
    np.testing.assert_allclose(power, VALUES)


LAYOUTS = {
    "plain": ("time,load (kW)", lambda t, v: f"{t},{v}"),
    "semicolons": ("Zeit;Verbrauch [kWh]", lambda t, v: f"{t:%d.%m.%Y %H:%M};{comma(v)}"),
    "tabs": ("time\tload_w", lambda t, v: f"{t:%Y/%m/%d %H:%M}\t{v * 1000:,.1f}"),
    "quoted commas": ('"time","kWh"', lambda t, v: f'"{t:%d/%m/%Y %H:%M}","{comma(v)}"'),
    "american": ("Date,Time,Usage KWH", lambda t, v: f"{t.month}/{t.day}/{t:%y},{t:%I:%M %p},{v}"),
    "month names": ("when|kW", lambda t, v: f"{t:%a, %d %b %Y %H:%M}|{v}"),
    "value first": ("kWh, Start, End", lambda t, v: f"{v}, {t}, {t + HOUR}"),
    "end": ("Interval end,kWh", lambda t, v: f"{t + HOUR},{v}"),
    "end by midnight": ("time,kWh", lambda t, v: f"{t + HOUR},{v}"),
    "hour 24": ("Date;Time;kWh", lambda t, v: f"{t:%d.%m.%Y};{t.hour + 1}:00;{comma(v)}"),
    "last second": ("time,kWh", lambda t, v: f"{t:%Y-%m-%d %H}:59:59,{v}"),
    "last minute": ("date,from,to,kWh", lambda t, v: f"{t:%Y-%m-%d,%H:00,%H:59},{v}"),
    "range": ("period,kWh", lambda t, v: f"{t} - {t + HOUR},{v}"),
    "numbered hours": (
        "CUPS;Fecha;Hora;AE_kWh",
        lambda t, v: f"ES01;{t:%d/%m/%Y};{t.hour + 1};{comma(v)}",
    ),
    "hhmm": ("Date,Time,kWh", lambda t, v: f"{t:%Y%m%d},{t.hour * 100},{v}"),
    "parts": ("Year,Month,Day,Hour,kW", lambda t, v: f"{t.year},{t.month},{t.day},{t.hour},{v}"),
    "unix": ("timestamp,kW", lambda t, v: f"{t.replace(tzinfo=BERLIN).timestamp() * 1000:.0f},{v}"),
    "excel days": (
        "date,kW",
        lambda t, v: f"{(t - datetime(1899, 12, 30)) / timedelta(1):.6f},{v}",
    ),
    "utc stamps": ("time,kW", lambda t, v: f"{t - HOUR:%Y-%m-%dT%H:%M:%S.000Z},{v}"),
    "utc beside local": ("local,time (UTC),kW", lambda t, v: f"{t},{t - HOUR},{v}"),
    "offset column": ("time,UTC offset,kW", lambda t, v: f"{t + HOUR * 2},+03:00,{v}"),
    "zone in the title": ("Time zone: Asia/Tokyo\ntime,kW", lambda t, v: f"{t + HOUR * 8},{v}"),
    "clerical date first": ("Created,Start,kWh", lambda t, v: f"{t + HOUR * 99},{t},{v}"),
    "titles": (
        "Export\nFrom,2024-01-15\n\n,,\nUnit,Wh\ntime,value",
        lambda t, v: f"{t},{v * 1000}\n",
    ),
    "unit row": ("time,power\n,[kW]", lambda t, v: f"{t},{v}"),
    "unit in cells": ("time,power", lambda t, v: f"{t},{v} kW"),
    "flag beside the unit": ("time;Status;Wert;Einheit", lambda t, v: f"{t};W;{comma(v)};kWh"),
    "meter number": ("meter,time,kWh", lambda t, v: f"123456789012,{t},{v}"),
    "date once": ("Date,Time,kWh", lambda t, v: f"{'' if t.hour else t.date()},{t:%H:%M},{v}"),
    "subtotals": (
        "Date,Time,kWh",
        lambda t, v: f"{t:%Y-%m-%d,%H:%M},{v}" + f"\n{t.date()},Total,9" * (t.hour == 23),
    ),
    "times in a comment": ("# All times are UTC.\ntime,kW", lambda t, v: f"{t - HOUR},{v}"),
    "zone run on": ("HourUTC,HourDK,kW", lambda t, v: f"{t - HOUR},{t},{v}"),
    "zone in the header": ("time (Asia/Tokyo),kW", lambda t, v: f"{t + HOUR * 8},{v}"),
    "zone below the header": ("time,load\nUTC,kW", lambda t, v: f"{t - HOUR},{v}"),
    "another local clock": ("start (EET),kW", lambda t, v: f"{t + HOUR},{v}"),
    "zone marks apart": ("time,kW", lambda t, v: f"{t} (CET),{v}"),
    "export in utc": ("Exported at 2024-02-01 10:00 UTC\ntime,kW", lambda t, v: f"{t},{v}"),
    "no utc": ("Times are local and not UTC\ntime,kW", lambda t, v: f"{t},{v}"),
    "end of the export": ("End of period,2024-01-16\ntime,kW", lambda t, v: f"{t},{v}"),
    "hours apart": ("Date,Hours,kWh", lambda t, v: f"{t:%Y-%m-%d,%H} - {t + HOUR:%H},{v}"),
    "hours to 24": ("Dato;kWh", lambda t, v: f"{t:%d.%m.%Y} kl. {t.hour}-{t.hour + 1};{comma(v)}"),
    "hours by a letter": ("Date;Hour;kWh", lambda t, v: f"{t.date()};H{t.hour + 1};{comma(v)}"),
    "hour alone": ("time,kW", lambda t, v: f"{t:%Y-%m-%d %H},{v}"),
    "am to pm": ("Date,Time,kWh", lambda t, v: f"{t:%Y-%m-%d,%I:%M %p}-{t + HOUR:%I:%M %p},{v}"),
    "dotted range": ("Dato,Tid,kWh", lambda t, v: f"{t:%Y-%m-%d,%H.%M}-{t + HOUR:%H.%M},{v}"),
    "offset in minutes": ("time,UTC offset (min),kW", lambda t, v: f"{t},60,{v}"),
    "tight range": ("time,kWh", lambda t, v: f"{t:%Y-%m-%d %H:%M}-{t + HOUR:%H:%M},{v}"),
    "german parts": ("Jahr;Monat;Tag;Stunde;kW", lambda t, v: f"{t:%Y;%m;%d};{t.hour + 1};{v}"),
    "parts and a time": ("Year,Month,Day,Time,kW", lambda t, v: f"{t:%Y,%m,%d,%H:%M},{v}"),
    "hour and minute": ("Date,Hour,Minute,kW", lambda t, v: f"{t:%Y-%m-%d,%H,%M},{v}"),
    "day of the year": ("YEAR,DOY,HR,kW", lambda t, v: f"{t:%Y,%j,%H},{v}"),
    "hour 0 as an end": ("Date,Hour ending,kW", lambda t, v: f"{t + HOUR:%Y-%m-%d,%H},{v}"),
    "ten digits": ("time,kW", lambda t, v: f"{t:%Y%m%d%H},{v}"),
    "unit in words": ("time,Verbrauch in Kilowattstunden", lambda t, v: f"{t},{v}"),
    "units above names": (",kW\ntime,load", lambda t, v: f"{t},{v}"),
    "legend": ("# load: mean of the hour [W]\ntime,load", lambda t, v: f"{t},{v * 1000}"),
    "marked totals": (
        "time,kind,kWh",
        lambda t, v: f"{t},hour,{v}" + f"\n{t:%Y-%m-%d} 23:59,Total,9" * (t.hour == 23),
    ),
    "totals under the date": (
        "time,kWh",
        lambda t, v: f"{t},{v}" + f"\n{t.date()},{sum(VALUES[24:])}" * (t == TIMES[-1]),
    ),
    "totals that span rows": (
        "from,to,kWh",
        lambda t, v: f"{t},{t + HOUR * 24},9\n" * (t.hour == 0) + f"{t},{t + HOUR},{v}",
    ),
    "means under the date": (
        "time,kW",
        lambda t, v: f"{t},{v}" + f"\n{t.date()},{np.mean(VALUES[24:])}" * (t == TIMES[-1]),
    ),
    "totals before midnight": (
        "time,kWh",
        lambda t, v: f"{t},{v}" + f"\n{t.date()} 23:59:59,{sum(VALUES[24:])}" * (t == TIMES[-1]),
    ),
    "totals among hours": (
        "Date,Hour,kWh",
        lambda t, v: f"{t.date()},{t.hour},{v}" + f"\n{t.date()},Total,9" * (t.hour == 23),
    ),
    "dates in titles": (
        "Inverter 1",
        lambda t, v: f"Day: {t.date()}\nTime,kW\n" * (t.hour == 0) + f"{t:%H:%M},{v}",
    ),
    "hours under any name": ("Den,Hodina,kWh", lambda t, v: f"{t.date()},{t.hour + 1},{v}"),
    "unix under any name": ("x,kW", lambda t, v: f"{(t - HOUR - EPOCH).total_seconds():.0f},{v}"),
    "hours with an h": ("Date,Heure,kW", lambda t, v: f"{t:%Y-%m-%d,%H}h,{v}"),
    "dash before the time": ("time,kW", lambda t, v: f"{t:%d/%m/%Y - %H:%M},{v}"),
    "hungarian": ("Idő,kW", lambda t, v: f"{t:%Y. %m. %d. %H:%M},{v}"),
    "japanese": ("time,kW", lambda t, v: f"{t.year}年{t.month}月{t.day}日 {t:%H:%M},{v}"),
    "zone named in stamps": ("time,kW", lambda t, v: f"{t + HOUR * 8} Asia/Tokyo,{v}"),
    "zone column in german": ("Zeit,Zeitzone,kW", lambda t, v: f"{t - HOUR},UTC,{v}"),
    "hour and offset": ("time,kW", lambda t, v: f"{t - HOUR * 6:%Y-%m-%dT%H}-05,{v}"),
    "rows twice": ("time,kW", lambda t, v: f"{t},{v}" + f"\n{t},{v}" * (t.hour == 5)),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(read, name):
    (channel,) = read(table(*LAYOUTS[name], footer=["Exported by a portal"]))
    assert_is_the_day(channel)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_newest_first(read, encoding, newline):
    header, *rows = table("Zeit;Größe (kW)", lambda t, v: f"{t};{comma(v)}")
    assert_is_the_day(
        pick_channel(read(["sep=;", header, *rows[::-1]], encoding, newline), "größe")
    )


def test_excel_and_parquet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["A cover page"])
    sheet = book.create_sheet("Data")
    for row in [
        ["Day", "Time", "kWh"],
        *([t.date(), t.time(), v] for t, v in zip(TIMES, VALUES, strict=True)),
    ]:
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    frame = pd.DataFrame({"time": TIMES, "load_kw": VALUES})
    frame.to_parquet(tmp_path / "naive.parquet")
    frame.astype({"time": str}).to_parquet(tmp_path / "text.parquet")
    frame.set_index("time").tz_localize(BERLIN).tz_convert("Asia/Tokyo").to_parquet(
        tmp_path / "aware.parquet"
    )
    for path in tmp_path.iterdir():
        assert_is_the_day(*read_channels(path, zone=BERLIN))


def test_channels_in_one_column_with_day_and_night_registers(read):
    def rows(time, value):
        rate = "Day" if 6 < time.hour < 22 else "Night"
        return f"{time},Import {rate},{value},kWh\n{time},Export {rate},0,kWh"

    channels = read(table("time,register,volume,unit", rows))
    assert [each.name for each in channels] == ["Import", "Export"]
    assert_is_the_day(channels[0])


def test_counters_that_run_on_stand_still_or_reset_each_day(read):
    totals = np.cumsum([0, *VALUES])
    times = [*TIMES, TIMES[-1] + HOUR]
    rows = (f"{time},{5000 + total},4000.5" for time, total in zip(times, totals, strict=True))
    running, still = read(["time,T1 kWh,T2 kWh", *rows])
    assert_is_the_day(running)
    assert not still.values.any()
    daily = [f"{time},{totals[row] - totals[24] * (row > 24)}" for row, time in enumerate(times)]
    assert_is_the_day(*read(["time,E-Today (kWh)", *daily]))
    with pytest.raises(InputError, match="'kind'"):
        pick_channel(read(["time,kWh", *daily]), None)


@pytest.mark.parametrize(
    ("header", "readings", "amounts"),
    [
        ("meter reading (kWh)", [120, 123, 125, 129], [3, 2, 4]),
        ("kWh", [9000, 9001, 0, 9003, 9004, 0, 9006], [1, 2, 1, 2]),
        ("kWh", [*range(9000, 9010), 3020, 3021], [1] * 9 + [np.nan, 1]),
    ],
    ids=["few readings", "dropouts", "a new meter"],
)
def test_awkward_counters(read, header, readings, amounts):
    (channel,) = read(
        [f"time,{header}", *(f"{t},{v}" for t, v in zip(TIMES, readings, strict=False))]
    )
    np.testing.assert_array_equal(channel.values, amounts)


def test_a_counter_beside_starts_and_ends_is_read_at_the_ends(read):
    (channel,) = read(
        ["start,end,kWh", *(f"{t},{t + HOUR},{9000 + row}" for row, t in enumerate(TIMES))]
    )
    assert (channel.starts[0], channel.values.sum()) == (STARTS[1], 47)


@pytest.mark.parametrize(
    ("label", "unit"),
    [
        ("energy (kW h)", "kWh"),
        ("energy K Wh", "kWh"),
        ("Phase 1 kWh", "kWh"),
        ("energy (0.1 kWh)", None),
        ("energy (x1000 kWh)", None),
        ("PV 5 kW system", None),
        ("PV 5 kW system (W)", "W"),
        ("Preis (Cent)", "ct/kWh"),
        ("price_eur_mwh", "eur/MWh"),
        ("Active energy Wh (A)", "Wh"),
        ("Power (A)", None),
        ("Price in EUR / MWh", "EUR/MWh"),
        ("Current (A)", "A"),
        ("Pris (øre/kWh)", "øre/kWh"),
        ("Preis (Rp./kWh)", "Rp/kWh"),
        ("Cena CZK/MWh", "CZK/MWh"),
        ("Price (EUR per megawatt-hour)", "EUR/MWh"),
        ("Outside (degrees Fahrenheit)", "degF"),
    ],
)
def test_units_in_headers(label, unit):
    assert unit_in(label) == unit


def test_members_may_be_labelled_by_number(read):
    channels = read(table("time,member,kWh", lambda t, v: f"{t},101,{v}\n{t},102,0"))
    assert_is_the_day(pick_channel(channels, "101"))


def test_events_hold_but_a_silent_logger_leaves_a_gap(read):
    seconds = [minute * 60 + minute * 7 % 3 for minute in (*range(60), *range(180, 241))]
    rows = [f"{datetime(2024, 1, 15) + timedelta(seconds=each)},1" for each in seconds]
    energy = [
        np.nansum(power * np.diff(edges)) / 3600
        for name in ("last_changed", "time")
        for edges, power in [read([f"{name},kW", *rows])[0].rates("kW")]
    ]
    assert energy == pytest.approx([4, 2], abs=0.01)


def test_a_step_that_changes_is_no_hole_and_a_hole_is_no_step(read):
    minutes = [*range(0, 240, 30), *range(240, 720, 60), *range(900, 1380, 60)]
    (channel,) = read(["time,kW", *(f"{TIMES[0] + timedelta(minutes=each)},1" for each in minutes)])
    assert ((channel.ends - channel.starts).sum() / 3600, channel.missing()) == (20, 3)


def test_a_code_for_missing_values(read):
    (channel,) = read(table("time,kW", lambda t, v: f"{t},{-9999 if t == TIMES[3] else v}"))
    assert (channel.missing(), "-9999" in channel.notes[0]) == (1, True)


AUTUMN, SPRING = datetime(2024, 10, 26, 22, tzinfo=UTC), datetime(2024, 3, 30, 23, tzinfo=UTC)


@pytest.mark.parametrize("midnight", [AUTUMN, SPRING])
@pytest.mark.parametrize(
    "way",
    [
        *("start", "end", "end by the old clock", "interleaved", "newest first", "periods"),
        *("start by the old clock", "marks", "letters"),
    ],
)
def test_ways_of_writing_a_clock_change(read, midnight, way):
    count, step = 50 if midnight == AUTUMN else 46, HOUR / 2
    starts = [midnight + step * row for row in range(count)]

    def local(time):
        return time.astimezone(BERLIN).replace(tzinfo=None)

    stamp = {
        "end": lambda t: local(t + step),
        "end by the old clock": lambda t: local(t) + step,
        "start by the old clock": lambda t: local(t - step) + step,
        "marks": lambda t: f"{local(t)} ({t.astimezone(BERLIN):%Z})",
        "letters": lambda t: f"{local(t)}{' B' * t.astimezone(BERLIN).fold}",
    }.get(way, local)
    rows = [f"{stamp(start)},{row}" for row, start in enumerate(starts)]
    header = "end,kW" if way.startswith("end") else "time,kW"
    if way == "periods":
        header, rows = (
            "date,period,kW",
            [f"{local(midnight).date()},{row + 1},{row}" for row in range(count)],
        )
    if way == "interleaved":
        rows.sort(key=lambda row: row[:19])
    (channel,) = read([header, *(rows[::-1] if way == "newest first" else rows)])
    assert list(channel.starts) == [start.timestamp() for start in starts]
    assert list(channel.values) == list(range(count))


@pytest.mark.parametrize(("midnight", "hours"), [(AUTUMN, 25), (SPRING, 23)])
@pytest.mark.parametrize("way", ["hours as times", "hours across", "3A and 3B", "dates across"])
def test_a_day_of_23_or_25_hours_and_the_next(read, midnight, hours, way):
    starts = [(midnight + HOUR * row).astimezone(BERLIN) for row in range(hours + 24)]
    first, second = starts[0].date(), starts[-1].date()
    days = {first: list(map(str, range(hours))), second: list(map(str, range(hours, hours + 24)))}
    if way == "hours as times":
        lines = ["date,time,kW"]
        lines += [f"{day},{n:02}:00,{v}" for day in days for n, v in enumerate(days[day], 1)]
    elif way == "hours across":
        lines = [",".join(["date", *(f"H{hour}" for hour in range(1, 26))])]
        lines += [",".join([str(day), *values]) for day, values in days.items()]
    else:
        for values in days.values():  # the places of the hours that a day lacks are empty
            values[len(values) - 21 : len(values) - 21] = [""] * (25 - len(values))
        if way == "3A and 3B":
            names = ["date", *(f"Hour {hour}" for hour in (1, 2, "3A", "3B", *range(4, 25)))]
            lines = [",".join(names), *(",".join([str(day), *days[day]]) for day in days)]
        else:
            times = [f"{hour:02} - {hour + 1:02}" for hour in (0, 1, 2, *range(2, 24))]
            lines = [f",{first},{second}", *map(",".join, zip(times, *days.values(), strict=True))]
    (channel,) = read(lines)
    assert list(channel.starts) == [start.timestamp() for start in starts]
    assert list(channel.values) == list(range(len(starts)))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["time,kW", "01/02/2024 00:00,1", "01/02/2024 01:00,1"], r":2: .*\n.*'date_order'"),
        (["time;W", "2024-01-01 00:00;1.250", "2024-01-01 01:00;980"], r":2: .*\n.*'decimal'"),
        (["time,kW", "2024-01-01 00:00,1,5", "2024-01-01 01:00,2,5"], ":2: .*\n.*semicolons"),
        (
            ["time,kW", "2024-01-01 00:00,1", "2024-01-01 01:00,l.5", "2024-01-01 02:00,1"],
            ":3: 'l.5' is not a number",
        ),
        (
            ["time,kW", "2024-01-01 00:00,1", "2024-01-01 00:00,2", "2024-01-01 01:00,1"],
            ":3: .*twice",
        ),
        (["time,kW", *(f"2024-03-31 0{hour}:00,0" for hour in range(5))], ":4: .*skips.*\n.*UTC"),
        (
            ["time,kW", "2024-01-01 00:00,1", "2024-01-01 01:00,1", "2024-01-0"],
            ":4: .*not a whole date",
        ),
        (["time,kW", "2024-13-01 00:00,1", "2024-01-01 01:00,1", "2024-01-01 02:00,1"], ":2: "),
        (["<feed/>"], "XML"),
        ([""], "empty"),
    ],
)
def test_what_cannot_be_told_is_refused_with_its_line(read, lines, message):
    with pytest.raises(InputError, match=message):
        pick_channel(read(lines), None)


def test_inspect_asks_for_the_zone_and_takes_options(cli, tmp_path):
    (tmp_path / "a.csv").write_text("time;load\n01/02/2024 01:00;1.250\n01/02/2024 02:00;750\n")
    options = ["--date-order", "dmy", "--decimal", "comma", "--unit", "Wh", "--stamp", "end"]
    status, _, error = cli("data", "inspect", "a.csv", *options)
    assert (status, "--timezone" in error) == (2, True)
    output = cli("data", "inspect", "a.csv", *options, "--timezone", "UTC+1", "--json")[1]
    span = {"first": "2024-01-31T23:00:00+00:00", "last": "2024-02-01T00:00:00+00:00"}
    counts = {"intervals": 2, "missing": 0, "total_kwh": 2}
    assert json.loads(output) == {"series": [{"name": "load", "unit": "Wh"} | span | counts]}


CELLS = st.sampled_from(
    [
        *[
            "",
            "1",
            "24",
            "1,5",
            "1.234",
            "-",
            "1e999",
            "x",
            "kWh",
            "W",
            "time",
            "end",
            "hour",
            "Total",
            '"',
            "00:00",
            "24:00",
        ],
        *[
            "2024-03-31 02:30",
            "2024-10-27 02:30",
            "2024-01-01",
            "01/02/24",
            "2024-01-01 00:00+01:00",
            "1700000000",
        ],
        *[
            "2024-01-01 01:00 - 2024-01-01 02:00",
            "2024-01-02 00:00:59",
            "Jan 2024",
            "offset",
            "year",
            "month",
            "day",
        ],
    ]
)


@settings(max_examples=600)
@given(
    st.lists(st.lists(CELLS, max_size=4), max_size=6),
    st.sampled_from(",;\t"),
    st.sampled_from([None, "counter", "events"]),
)
def test_any_table_gives_ordered_intervals_or_a_clean_error(read, rows, separator, kind):
    with contextlib.suppress(InputError):
        for channel in read([separator.join(row) for row in rows], kind=kind):
            assert len(channel.starts) == len(channel.values) > 0
            assert np.all(channel.ends > channel.starts) and np.all(
                channel.starts[1:] >= channel.ends[:-1]
            )


@settings(max_examples=300)
@given(
    st.sampled_from(sorted(LAYOUTS)), st.integers(0, 400), st.integers(0, 12), st.binary(max_size=6)
)
def test_a_damaged_file_gives_a_result_or_a_clean_error(tmp_path, name, place, length, junk):
    data = "\n".join(table(*LAYOUTS[name])[:14]).encode()
    path = tmp_path / f"{abs(hash((name, place, length, junk)))}.csv"
    path.write_bytes(data[:place] + junk + data[place + length :])
    with contextlib.suppress(InputError):
        for channel in read_channels(path, zone=BERLIN):
            assert np.all(channel.ends > channel.starts) and channel.missing() >= 0
