"""JSON, XML, archives and workbooks give the same series as a table, or a clean error."""

import contextlib
import csv
import gzip
import io
import json
import zipfile
from datetime import UTC, datetime, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cosim
from cosim import InputError, limits
from cosim.data import Channel, pick_channel, read_channels
from cosim.data.cells import Cells, Rows
from cosim.data.numbers import parse_numbers
from cosim.data.stamps import parse_stamps

TIMES = [datetime(2024, 1, 15, tzinfo=UTC) + timedelta(hours=hour) for hour in range(4)]
STAMPS = [time.isoformat() for time in TIMES]
SECONDS = [int(time.timestamp()) for time in TIMES]
VALUES = [1.5, 0.25, 3.0, 2.0]
PAIRS = list(zip(STAMPS, VALUES, strict=True))
RECORDS = [{"time": stamp, "kW": value} for stamp, value in PAIRS]
A_DAY = "2024-01-15" + ",1" * 24
CSV = ["time,kW", *(f"{stamp},{value}" for stamp, value in PAIRS)]


@pytest.fixture
def read(tmp_path):
    def channels(content):
        data = content.encode(errors="replace") if isinstance(content, str) else content
        (path := tmp_path / f"{abs(hash(data))}").write_bytes(data)
        return read_channels(path, zone=UTC)

    return channels


def zipped(**files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def green_button(*meters):
    """Each meter is a direction, a power of ten and values. Blocks come before what they link."""
    blocks, kinds = "", ""
    for number, (direction, power, values) in enumerate(meters):
        readings = "".join(
            f"<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>{start}"
            f"</e:start></e:timePeriod><e:value>{value}</e:value></e:IntervalReading>"
            for start, value in zip(SECONDS, values, strict=True)
        )
        blocks += f'<entry><link rel="up" href="b{number}"/><content>{readings}</content></entry>'
        kinds = (
            f'<entry><link rel="related" href="b{number}"/><link rel="related" href="t{number}"/>'
            f'<content><e:MeterReading/></content></entry><entry><link rel="self" href="t{number}"'
            f"/><content><e:ReadingType><e:flowDirection>{direction}</e:flowDirection><e:uom>72"
            f"</e:uom><e:powerOfTenMultiplier>{power}</e:powerOfTenMultiplier></e:ReadingType>"
            f"</content></entry>{kinds}"
        )
    return f'<feed xmlns="urn:atom" xmlns:e="urn:espi">{blocks}{kinds}</feed>'


def entsoe(*series):
    """Each series is a curve type, minutes, and prices by position."""
    body = "".join(
        f"<TimeSeries><curveType>{curve}</curveType><Period><timeInterval><start>2024-01-15T00:00Z"
        f"</start><end>2024-01-15T04:00Z</end></timeInterval><resolution>PT{minutes}M</resolution>"
        + "".join(
            f"<Point><position>{position}</position><price.amount>{price}</price.amount></Point>"
            for position, price in points.items()
        )
        + "</Period></TimeSeries>"
        for curve, minutes, points in series
    )
    return f"<Publication_MarketDocument>{body}</Publication_MarketDocument>"


JSON = {
    "records": RECORDS,
    "unit apart": {"unit": "kW", "asked": STAMPS[3], "data": [list(pair) for pair in PAIRS]},
    "lists": {"units": {"load": "kW"}, "hourly": {"time": SECONDS, "load": VALUES}, "tags": ["a"]},
    "by stamp": {"kW": dict(PAIRS)},
    "named rows": {"columns": ["time", "kW"], "data": PAIRS},
    "two days": {"today": RECORDS[:2], "tomorrow": RECORDS[2:]},
    "nested": [
        {"start": s * 1000, "a": {"kW": v}, "flags": []}
        for s, v in zip(SECONDS, VALUES, strict=True)
    ],
    "date once": {"day": "2024-01-15", "x": [{"at": s[11:16], "kW": v} for s, v in PAIRS]},
}
FILES = {
    **{name: json.dumps(content, indent=1).encode() for name, content in JSON.items()},
    "json lines": "\n".join(map(json.dumps, RECORDS)).encode(),
    "green button": green_button((1, 1, [round(value * 100) for value in VALUES])).encode(),
    "gzip": gzip.compress("\n".join(CSV).encode(), mtime=0),
    "zip of two": zipped(b="\n".join([CSV[0], *CSV[3:]]), a="\n".join(CSV[:3])),
}


@pytest.mark.parametrize("name", FILES)
def test_each_gives_the_series(read, name):
    edges, power = pick_channel(read(FILES[name]), None).rates("kW")
    assert (edges[:-1].tolist(), power.tolist()) == (SECONDS, pytest.approx(VALUES))


def test_json_meters_are_told_apart_by_what_is_around_them(read):
    meters = [{"type": "Use", "values": RECORDS}, {"type": "Feed", "values": RECORDS[::-1]}]
    assert [each.name for each in read(json.dumps({"meters": meters}))] == ["Use", "Feed"]


def test_green_button_follows_its_links(read):
    channels = read(green_button((1, 0, [4, 3, 2, 1]), (19, -3, [0, 2000, 0, 0])))
    assert {each.name: each.values.sum() for each in channels} == {"delivered": 10, "received": 2}


def test_entsoe_repeats_a_price_only_under_a03_and_keeps_products_apart(read):
    hours, halves = read(entsoe(("A03", 60, {1: 5, 3: 7}), ("A01", 30, {1: 2, 8: 3})))
    assert (hours.name, hours.values.tolist()) == ("price 60 min", [5, 5, 7, 7])
    assert (halves.name, halves.missing()) == ("price 30 min", 6)


def test_a_plugins_reader_comes_first_and_gets_plain_lists(read):
    class Plugin:
        @cosim.hookimpl
        def cosim_readers(self):
            return {"own": self.read}

        def read(self, sheet, options):
            assert (sheet.rows, sheet.lines) == ([["<own>"], ["<a>", "1"]], [1, 3])
            return [Channel("own", "kW", *np.array([[0], [60], [1]]), sheet.file)]

    with cosim.use_plugin(Plugin()):
        assert read("<own>\n\n<a>, 1")[0].name == "own"


def far_apart():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('<!DOCTYPE a [<!ENTITY e SYSTEM "other.txt">]><a>&e;</a>', "declares entities"),
        ('<!DOCTYPE a [<!ENTITY e "ee">]><a>&e;</a>', "declares entities"),
        ("<a>" * 50 + "</a>" * 50, "nests deeper"),
        ("<a>\n<b></a>", ":2: is not valid XML"),
        ("[" * 50 + "]" * 50, "nests deeper"),
        ("[" * 100_000, "nests deeper"),
        ('{"a": 1}', "without a time series"),
        ('{"a":\n', ":2: is not valid JSON"),
        (f"{A_DAY}\ndate,{','.join(f'{hour}:00' for hour in range(24))}\n{A_DAY}", "no day"),
        ("<html><table></table></html>", "web page"),
        (
            entsoe(("A03", 1, {1: 5})).replace("2024-01-15T04", "2199-01-15T04"),
            "more than the limit",
        ),
        (entsoe(("A03", 60, {5: 5})), "do not fit"),
        (zipped(a=zipped(b="x")), "within an archive"),
        (zipped(a="x" * 100)[:-30], "cannot be unpacked"),
        (far_apart(), "limit"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("DATA_FILE_BYTES", zipped(a="0" * 600, b="0" * 600)),
        ("DATA_FILE_BYTES", gzip.compress(b"0" * 1200)),
        ("TREE_BYTES", json.dumps(RECORDS * 20)),
        ("TREE_BYTES", FILES["green button"] + b" " * 1000),
    ],
    ids=["zip", "gzip", "json", "xml"],
)
def test_limits_on_size_hold(read, monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 1000)
    with pytest.raises(InputError, match="limit"):
        read(content)


def assert_reads_or_is_refused(read, content):
    with contextlib.suppress(InputError):
        for each in read(content):
            assert len(each.starts) == len(each.values) > 0 and np.all(each.ends > each.starts)
            assert np.all(each.starts[1:] >= each.ends[:-1])


JUNK = st.binary(max_size=4) | st.text('0123456789-.,;:e<>/"[]{} \n', max_size=12).map(str.encode)


@settings(max_examples=400)
@given(data=st.data(), share=st.floats(0, 1), length=st.integers(0, 12), junk=JUNK)
def test_a_damaged_file_gives_a_result_or_a_clean_error(read, shared, data, share, length, junk):
    issued = sorted((shared / "data/layouts").iterdir())
    choice = data.draw(st.sampled_from([*FILES, *issued]))
    content = FILES.get(choice) or choice.read_bytes()
    place = int(share * len(content))
    assert_reads_or_is_refused(read, content[:place] + junk + content[place + length :])


WORDS = st.sampled_from([*STAMPS, "time", "columns", "kW", "unit", "00:00", "", "\ud800"])
TREES = st.recursive(
    WORDS | st.sampled_from([None, True, 1, 0.5, float("nan"), *SECONDS]),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(WORDS, inner, max_size=4),
    max_leaves=20,
)


@settings(max_examples=300)
@given(TREES)
def test_any_json_gives_a_result_or_a_clean_error(read, tree):
    assert_reads_or_is_refused(read, json.dumps([tree]))


@given(st.lists(st.lists(st.text("a1é \xa0\n", max_size=3), max_size=3), max_size=5))
def test_packed_rows_are_the_lists_that_they_stand_for(rows):
    packed, trimmed = Rows.of(rows), [[cell.strip() for cell in row] for row in rows]
    assert list(packed) == trimmed and packed[::-2] == trimmed[::-2]
    assert packed.filled().tolist() == list(map(any, trimmed))
    assert list(packed.column(1, np.arange(len(rows)))) == [[*row, "", ""][1] for row in trimmed]


@given(st.text("a1é ,\n", max_size=30))
def test_unquoted_text_is_split_as_by_the_csv_module(text):
    expected = [[cell.strip() for cell in row] or [""] for row in csv.reader(io.StringIO(text))]
    assert list(Rows.split([text], ",")) == (expected or [[""]])


STYLES = st.sampled_from(["%Y-%m-%dT%H:%M:%S.%f", "%d %B %Y %I:%M:%S.%f %p", "%Y%m%d %H:%M:%S,%f"])


@given(st.lists(st.tuples(st.datetimes(datetime(1900, 1, 1), datetime(2099, 1, 1)), STYLES)))
def test_stamps_of_mixed_shapes_keep_their_order(stamps):
    wall = parse_stamps([time.strftime(style) for time, style in stamps], "dmy").wall
    seconds = [(time - datetime(1970, 1, 1)).total_seconds() for time, _ in stamps]
    assert wall.tolist() == pytest.approx(seconds, abs=1e-5, rel=0)


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False)), st.sampled_from(".,"))
def test_numbers_come_back_exactly(numbers, mark):
    cells = Cells.of(repr(number).replace(".", mark) for number in numbers)
    assert parse_numbers(cells, mark).tolist() == numbers
