"""What a file says of its own time, in a header, a title or a comment."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import pairwise

from cosim.data import labels
from cosim.data.options import ReadOptions, option
from cosim.data.sheet import Sheet
from cosim.data.stamps import is_date
from cosim.errors import InputError, quote_value
from cosim.model.clock import HOUR, parse_zone

_ZONE_KEY = re.compile(r"(?:.* )?(?:time[ _]?(?:zone|standard)|zeitzone|tz|fuseau horaire)\W*")
_OFFSET_KEY = re.compile(r"\W*(?:(?:utc|gmt)[ _]?offset|offset (?:from|to) utc)(?:\W+h\w*)?\W*")
_ABOUT_TIME = re.compile(r"time|dates?\b|hours?\b|\btz\b|zeit|heure|horaire|\bhoras?\b|tijd")
# A moment such as that of the export, or a distance from UTC, says nothing of the stamps.
_BESIDE_THE_POINT = re.compile(
    r"(?<![-+\d])\d\d?:\d\d|generated|download|offset|\bfrom utc|ahead|behind"
)
_DENIAL = re.compile(r"(?i)\b(?:not|nicht|niet|pas|ikke)\b.*")
_STANDARD_TIME = re.compile(
    r"\blst\b|local standard time|normalzeit|winterzeit(?!.*sommer)|ohne sommerzeit"
    r"|\b(?:no|without) (?:dst|daylight|summer time)"
)
_SPAN = r"(?:period|interval|hour|time ?step)s?"
_OF_A_SPAN = rf"[- ]of[- ](?:the |each |its )?(?:\w+ )?{_SPAN}"
_EDGE = re.compile(
    rf"\b(?:(?P<start>(?:start|beginning){_OF_A_SPAN}|{_SPAN}[- ](?:beginning|start(?:ing)?))"
    rf"|(?P<middle>(?:middle|center|centre){_OF_A_SPAN})"
    rf"|(?P<end>end{_OF_A_SPAN}|{_SPAN}[- ]end(?:ing)?|right[- ]labell?ed"
    rf"|time ?stamps?(?: \w+)? ?[:=] ?end|(?:values|data) (?:\w+ ){{1,4}}the preceding {_SPAN}"
    r"|ende de[rs] \w*(?:intervalls|stunde|periode)|intervallende"
    r"|fin d[eu] (?:la periode|l.intervalle|pas)))\b"
)


@dataclass(frozen=True)
class StatedTime:
    """The `zone` of a file's stamps, what they mark, and the `sources` that say so."""

    zone: tzinfo | None = None
    marks: str | None = None
    sources: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def at_end(self) -> bool | None:
        return None if self.marks is None else self.marks == "end"


def stated_time(
    sheet: Sheet, remarks: Sequence[int], header: Sequence[str], options: ReadOptions
) -> StatedTime:
    """Find what a sheet says about the zone and the meaning of its time stamps.

    A zone that is found here takes precedence over the user's option `timezone`.

    Args:
        sheet: The file.
        remarks: Its rows outside the table, such as a title.
        header: The name of the column of stamps, and then those of the other columns.
        options: They settle names such as CET, which may or may not include summer time.

    Returns:
        An object with `zone` and `marks` ("start", "middle" or "end"), each None if the file does
        not say; `sources`, for `Channel.stated`; and `notes`, for `Channel.notes`.

    Raises:
        InputError: The title gives an offset from UTC that cannot be read.
    """
    label = header[0]
    notes: tuple[str, ...] = ()
    in_header = f"the header {quote_value(label)}"
    in_order = (
        ((zone, in_header) for zone in [_zone_meant(label, options)] if zone),
        _offset_in_seconds(sheet, remarks, options),
        _mentioned_zones(sheet, remarks, header, options),
        _keyed_zones(sheet, remarks, options),
        _bare_utc(sheet, remarks, header),
        _offset_in_hours(sheet, remarks),
    )
    zones = next(filter(None, (dict([*each][::-1]) for each in in_order)), {})
    zone = next(iter(zones)) if len(zones) == 1 else None
    if len(zones) > 1:
        notes = (f"the file names several zones, in {' and '.join(zones.values())}; none is used",)
    if labels.says(label, labels.START) or labels.says(label, labels.END):
        edges = {"start" if labels.says(label, labels.START) else "end": in_header}
    elif labels.says(label, labels.HOUR_ENDING):
        edges = {"end": in_header}
    else:
        ending = [name for name in header if re.search(rf"{_SPAN}[- ]ending", labels.plain(name))]
        edges = {"end": f"the header {quote_value(ending[0])}"} if ending else {}
        edges |= _edges(sheet, remarks, header)
    marks = next(iter(edges)) if len(edges) == 1 else None
    sources = [f"the stamps are in {zone}, by {zones[zone]}"] if zone else []
    if marks and options.stamp in (None, marks):
        sources.append(f"the stamps mark the {marks} of their interval, by {edges[marks]}")
    return StatedTime(zone, marks, tuple(sources), notes)


def assumed_zone(options: ReadOptions) -> str:
    """What the user is told where a file states no zone."""
    source = option("timezone") if options.timezone else "the scenario"
    return (
        f"the file states no zone, so the stamps are taken to be in {options.zone()}, by {source}"
    )


def _place(sheet: Sheet, row: int, text: str) -> str:
    line = sheet.line(row)
    return quote_value(text.strip("# ")) + (f" on line {line}" if line else "")


def _entries(sheet: Sheet, remarks: Sequence[int]) -> Iterator[tuple[int, str, list[str]]]:
    """Each cell's row, its text as a key, and the texts after its colon, beside it and below it."""
    for row in remarks:
        cells, below = sheet.packed[row], sheet.packed[row + 1] if row + 1 in remarks else []
        for at, cell in enumerate(cells[:50]):
            key, _, value = cell[:200].partition(":")
            yield row, key, [value.strip(), *cells[at + 1 : at + 2], *below[at : at + 1]]


def _offset_in_seconds(
    sheet: Sheet, remarks: Sequence[int], options: ReadOptions
) -> Iterator[tuple[tzinfo, str]]:
    """Open-Meteo keeps one offset throughout, whichever zone it names beside it."""
    for row, key, values in _entries(sheet, remarks):
        if key.lower() == "utc_offset_seconds":
            if seconds := next(filter(_is_offset, values), None):
                yield timezone(timedelta(seconds=float(seconds))), _place(sheet, row, key)
            elif not options.timezone:
                cause = "the title's utc_offset_seconds cannot be read"
                raise sheet.error(row, cause, f"Give {option('timezone')}.")


def _offset_in_hours(sheet: Sheet, remarks: Sequence[int]) -> Iterator[tuple[tzinfo, str]]:
    """As in "UTC offset: 1", "5.5" or "-03:30"."""
    for row, key, values in _entries(sheet, remarks):
        for text in values if _OFFSET_KEY.fullmatch(labels.plain(key)) else ():
            if found := re.fullmatch(r"([-+]?)(\d\d?(?:[.,]\d+)?)(?::(\d\d))? ?h?", text):
                seconds = float(found[2].replace(",", ".")) * HOUR + int(found[3] or 0) * 60
                if seconds <= 14 * HOUR and seconds % 900 == 0:
                    offset = timedelta(seconds=-seconds if found[1] == "-" else seconds)
                    yield timezone(offset), _place(sheet, row, key)
                break


def _keyed_zones(
    sheet: Sheet, remarks: Sequence[int], options: ReadOptions
) -> Iterator[tuple[tzinfo, str]]:
    for row, key, values in _entries(sheet, remarks):
        if _ZONE_KEY.fullmatch(labels.plain(key)):
            named = (re.sub(r"^(?=[-+]\d\d:\d\d$)", "UTC", text) for text in values)
            zones = (_zone_meant(text, options, True) for text in named)
            if zone := next(filter(None, zones), None):
                yield zone, _place(sheet, row, key)


def _is_offset(text: str) -> bool:
    is_whole = re.fullmatch(r"-?[0-9]{1,5}(?:\.0)?", text)
    return bool(is_whole) and abs(float(text)) <= 14 * HOUR and float(text) % 900 == 0


def _clauses(
    sheet: Sheet, remarks: Sequence[int], header: Sequence[str]
) -> Iterator[tuple[int, str]]:
    """Those that may be about the stamps, and not about the export or another column."""
    own, *others = map(labels.plain, header)
    for row in remarks:
        clauses = re.split(r"[,;]|\. ", ",".join(sheet.packed[row])[:2000])
        for whole, following in pairwise([*clauses, ""]):
            text = labels.plain(clause := _DENIAL.sub("", whole))
            words = set(re.findall(r"\w+", text))
            if (
                not is_date(following.strip())
                and not _ZONE_KEY.fullmatch(text.partition(":")[0])
                and not (_BESIDE_THE_POINT.search(text) or labels.says(text, labels.CLERICAL))
                and (own in words or words.isdisjoint(others))
                and not ("local" in own and labels.zone_in(clause) == UTC)
            ):
                yield row, clause


def _mentioned_zones(
    sheet: Sheet, remarks: Sequence[int], header: Sequence[str], options: ReadOptions
) -> Iterator[tuple[tzinfo, str]]:
    """Zones in clauses such as "all times are UTC"."""
    for row, clause in _clauses(sheet, remarks, header):
        if _ABOUT_TIME.search(labels.plain(clause)) and (
            zone := _zone_meant(clause, options, True)
        ):
            yield zone, _place(sheet, row, clause)


def _bare_utc(
    sheet: Sheet, remarks: Sequence[int], header: Sequence[str]
) -> Iterator[tuple[tzinfo, str]]:
    """UTC in a row without figures can only be about the stamps, in whatever language."""
    texts = {row: labels.plain(" ".join(sheet.packed[row])[:2000]) for row in remarks}
    wordy = [row for row, text in texts.items() if not re.search(r"\d|offset", text)]
    for row, clause in _clauses(sheet, wordy, header):
        if re.search(r"\b(?:UTC|GMT)\b(?! ?/)", clause):
            yield UTC, _place(sheet, row, clause)


def _zone_meant(text: str, options: ReadOptions, in_title: bool = False) -> tzinfo | None:
    """The zone that a text names. Where it may mean a local clock, a fitting user's zone stands."""
    users = None
    with contextlib.suppress(InputError):
        users = options.zone()
    zone, plain = labels.zone_in(text), labels.plain(text)
    is_australian = str(users).startswith("Australia/")
    # China, Cuba and others have a CST too, and Australia has an EST.
    names = "WET|CET|MEZ|EET|MST|PST" + "|EST" * (not is_australian)
    short = re.search(rf"\b(?:{names})\b", labels.with_zones_abbreviated(text.replace("_", " ")))
    if zone is None and short:
        zone = parse_zone(labels.LOCAL_CLOCKS[short[0]][1])
        zone = users if users and min(_year_offsets(users)) == min(_year_offsets(zone)) else zone
    elif zone and users and in_title and re.search(r"local|\d\) \w", plain):
        zone = users if zone.utcoffset(None) in _year_offsets(users) else zone
    elif re.search("market time(?! unit)", plain) and is_australian:
        zone = zone or parse_zone("UTC+10")
    if _STANDARD_TIME.search(plain) and (local := zone or users):
        return timezone(min(_year_offsets(local)))
    return zone


def _year_offsets(zone: tzinfo) -> set[timedelta]:
    """A zone's offsets from UTC in winter and in summer."""
    return {datetime(2024, month, 1, tzinfo=zone).utcoffset() or timedelta() for month in (1, 7)}


def _edges(
    sheet: Sheet, remarks: Sequence[int], header: Sequence[str]
) -> Iterator[tuple[str, str]]:
    """Words such as "end of period". Before a date, or as a heading, they are about the export."""
    legends = tuple(f"{labels.plain(name)}{mark}" for name in header[1:] for mark in (":", " ="))
    for row in remarks:
        text = labels.plain(" ".join(sheet.packed[row])[:2000])
        for found in () if text.lstrip("# ").startswith(legends) else _EDGE.finditer(text):
            is_dated = re.match(r"\W*(?:\w+\W+)?\d", text[found.end() :])
            if not (is_dated or re.search("bill|report|balance|reading at", text)):
                yield str(found.lastgroup), _place(sheet, row, found[0])
