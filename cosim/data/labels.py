"""What the words in a header tell: a unit, a zone, or the part that a column plays."""

from __future__ import annotations

import re
import unicodedata
from datetime import tzinfo
from functools import cache
from zoneinfo import available_timezones

from cosim.errors import InputError
from cosim.model.clock import parse_zone
from cosim.model.units import CENTS, CURRENCIES

_MONEY = rf"(?:[€$£¢]|c[€$]|{CURRENCIES}|{CENTS}|[cp])"
_ELECTRIC = re.compile(r"(k|M|)w(h?)", re.IGNORECASE)
_RATE = re.compile(
    rf"({_MONEY}|k?g ?(?:CO[2₂](?:eq?)?)?|t)\.?\s?(?:/|per )\s?([kM]?Wh)", re.IGNORECASE
)
_OTHER = re.compile(
    r"[°º] ?[CF]|deg[CF]|%|k?Wh?/m\^?[2²]|m/s|km/h|k?VAr?h?|k?varh?|V|A|Hz|Ohm|h?Pa|m[3³]|L|[kM]J"
)
# A lone A or L after a comma is as often a phase.
_AFTER_COMMA = re.compile(r", *(?![AL]\b)([^\s,()\[\]]+) *(?:$|[(\[].*)")
_SPELLED_OUT = re.compile(
    r"(?<![a-z])(?:(kilo|mega)[- ]?)?(?:watts?|vatios?)"
    r"(?:[- _]?(hours?|heures?|stunden?|uur|uren|ora|ore|horas?|timer?|timmar))?(?![a-z])",
    re.IGNORECASE,
)


def _words(words: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{'|'.join(words.split())})(?![a-z])")


_MOMENT = "(?:time|date|zeit|zeitpunkt|datum|tijd|tid|tids?punkt)"
_SPAN = "(?:intervall?|period|hour)"
END = _words(
    "end ending ends until to stop fin fim fine bis ende tot eind hasta ate til till slut slutt "
    "einde koniec konec loppuaika "
    f"(?:end|eind|slutt?){_MOMENT} {_SPAN}end(?:e|ing)?"
)
START = _words(
    "start starts starting begin beginning from debut inicio inizio von beginn van desde fra "
    f"(?:start|beginn?){_MOMENT} {_SPAN}(?:start|beginn?)(?:ing)?"
)
TIME = _words("time timestamp datetime date epoch unix unixtime ts datum zeit fecha data dia")
_HOURS = "hour hours hr he hora ora heure stunde uur timme tunti godzina uhrzeit"
HOURS = _words(f"{_HOURS} h")
HOUR_ENDING = _words("he")
PERIOD = _words(f"{_HOURS} hh period periode periodo interval slot time")
PART_OF_HOUR = _words("interval intervall quarter period periode periodo slot")
DURATION = _words("duration dauer duree duracion durata duur minutes seconds")
CLERICAL = _words(
    "created updated modified revision bill billing invoice exported downloaded printed erstellt"
)
CHANGE = _words("changed change")
OFFSET = _words("offset")
ZONE = _words("timezone zone tz zeitzone tijdzone tidszone tidssone fuseau")
UNIT = _words("unit units uom einheit unite unidad unidade eenheid enhed")
TOTALS = "total|totals|subtotal|sum|summe|gesamt|totaal|totale"
SUMMARY = _words(f"{TOTALS} average mean")
_NO_CURRENT = _words("energy power voltage energie leistung spannung factor")
SENSOR = _words("entity sensor")
MONEY = _words("cost costs price kosten preis prix cout")
IDENTITY = _words(
    "id no nr number serial ean mpan mprn nmi prm cups code account customer "
    "contador postcode member meter"
)
COUNTER = _words(
    "total tot counter cumulative cumul reading lifetime index zahlerstand meterstand today daily"
)
ZONE_HOURS = {
    "Z": 0,
    "UTC": 0,
    "GMT": 0,
    "WET": 0,
    "BST": 1,
    "WEST": 1,
    "CET": 1,
    "MEZ": 1,
    "CEST": 2,
    "MESZ": 2,
    "EET": 2,
    "EEST": 3,
    "EST": -5,
    "EDT": -4,
    "CST": -6,
    "CDT": -5,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
    "AEST": 10,
    "AEDT": 11,
    "ACST": 9.5,
    "ACDT": 10.5,
    "AWST": 8,
    "NZST": 12,
    "NZDT": 13,
}
# By the name of its winter time: the name of its summer time, and a zone that keeps both.
LOCAL_CLOCKS = {
    "GMT": ("BST", "Europe/London"),
    "WET": ("WEST", "Europe/Lisbon"),
    "CET": ("CEST", "Europe/Brussels"),
    "MEZ": ("MESZ", "Europe/Berlin"),
    "EET": ("EEST", "Europe/Helsinki"),
    "EST": ("EDT", "America/New_York"),
    "CST": ("CDT", "America/Chicago"),
    "MST": ("MDT", "America/Denver"),
    "PST": ("PDT", "America/Los_Angeles"),
    "AEST": ("AEDT", "Australia/Sydney"),
    "NZST": ("NZDT", "Pacific/Auckland"),
}
_ZONES_IN_WORDS = {
    "UTC": r"(?:coordinated )?universal time|greenwich mean time|temps universel|zulu time"
    r"|(?<=\()(?-i:UT|Z)(?=\))|(?<=heure )TU",
    "AEST": "australian eastern standard time",
    "CET": "central european (?:standard )?time|mitteleurop[aä]ische zeit",
    "EST": "(?<!australian )eastern (?:standard |prevailing )?time",
    "MST": "mountain (?:standard |prevailing )?time",
    "PST": "pacific (?:standard |prevailing )?time",
}


def plain(label: str) -> str:
    """A label in lower case, without accents, and with camelCase taken apart."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", label)
    letters = unicodedata.normalize("NFKD", spaced)
    return " ".join(
        "".join(each for each in letters if not unicodedata.combining(each)).casefold().split()
    )


def says(label: str, words: re.Pattern[str]) -> bool:
    return words.search(plain(label)) is not None


def _abbreviated(text: str) -> str:
    """`text` with symbols for units in words, such as kilowatt-hours."""
    prefixes = {"kilo": "k", "mega": "M", "": ""}
    text = re.sub(r"(?i)\b(?:deg(?:rees?|\.)?|grad) ?(C|F)(?:elsius|ahrenheit)?\b", r"deg\1", text)
    text = re.sub(r"(?i)(?<![a-z])([kM]?W)(?:[- ]?hrs?|-h)(?![a-z])", r"\1h", text)
    return _SPELLED_OUT.sub(
        lambda found: f"{prefixes[(found[1] or '').lower()]}W{'h' * bool(found[2])}", text
    )


def unit_spelled(text: str) -> str | None:
    """Return the usual spelling of a text that is a unit and nothing else.

    Args:
        text: A cell or a word, such as "KWH" or "[kilowatts]".

    Returns:
        The unit, such as "kWh" or "kW". None if the text is not a unit that data files use.
    """
    text = re.sub(r"(?<=Wh) ?/ ?[0-9]+ ?min$", "", _abbreviated(text).strip("[]() "))
    if match := _ELECTRIC.fullmatch(text):
        if match[1] == "m":  # milli by the letter, but mega by most people's intent
            return "MWh" if match[2] else None
        return f"{match[1].replace('K', 'k')}W{match[2].lower()}"
    if match := _RATE.fullmatch(text):
        return f"{match[1]}/{unit_spelled(match[2])}"
    return text if _OTHER.fullmatch(text) else None


def unit_in(label: str) -> str | None:
    """Find the unit in a column's header.

    The unit may stand in brackets or after a comma. An electric unit, an irradiance or a rate such
    as EUR/MWh may also be a word of the header.

    Args:
        label: The header.

    Returns:
        The unit in its usual spelling, or None if the header names none.

    Example:
        >>> unit_in("Consumption (KWH)"), unit_in("pv_power_kw"), unit_in("5 kW roof")
        ('kWh', 'kW', None)
    """
    label = re.sub(rf"(?i)(?<![a-z])({_MONEY}) ?/ ", r"\1/", _abbreviated(label[:500]))
    # (A) is as often a phase, so it is amperes only if nothing speaks against that.
    if (rest := re.sub(r"[\[(]A[\])]", " ", label)) != label:
        return unit_in(rest) or (None if says(rest, _NO_CURRENT) else "A")
    for bracketed in re.findall(r"[\[(]([^\[\]()]*)[\])]", label):
        if unit := unit_spelled(bracketed) or unit_spelled(bracketed.replace(" ", "")):
            return unit
        if re.fullmatch(f"(?i){CENTS}|p", bracketed.strip()):
            return "ct/kWh"
    # A unit after a factor, as in (0.1 kWh), or in a rating such as "5 kW roof", does not count.
    label = re.sub(
        r"(?i)[\[(][^\])]*[0-9] ?[kM]?Wh?[\])]|\b[0-9.,]+ ?[kM]?Wh?(?= [a-z])", "", label
    )
    label = re.sub(r"(?i)\b([kM]) (?=Wh?\b)|\b([kM]?W)[ ·*](?=h\b)", r"\1\2", label)
    spaced = re.sub(
        rf"(?i)(?<![a-z]){_MONEY}[_ ](?:per[_ ])?(?=[kM]Wh)",
        lambda found: re.split("[_ ]", found[0])[0] + "/",
        label,
    )
    words = re.split(r"[\s_,;:()\[\]]+", spaced.strip())
    for position, word in enumerate(words):
        is_telling = (
            _RATE.fullmatch(word)
            or ("W/m" in word and _OTHER.fullmatch(word))
            or (_ELECTRIC.fullmatch(word) and (len(word) > 1 or position == len(words) - 1))
        )
        if is_telling and words[position - 1 : position] != ["per"]:
            return unit_spelled(word)
    return unit_spelled(last[1]) if (last := _AFTER_COMMA.search(label)) else None


def without_unit(label: str) -> str:
    label = _AFTER_COMMA.sub(lambda found: "" if unit_spelled(found[1]) else found[0], label)
    return re.sub(
        r"\s*[\[(]([^\[\]()]*)[\])].*",
        lambda found: "" if unit_spelled(found[1]) else found[0],
        label,
    )


def with_zones_abbreviated(text: str) -> str:
    """`text` with UTC for "universal time" and so on, and with UTC set apart in "utctime"."""
    for short, words in _ZONES_IN_WORDS.items():
        text = re.sub(rf"(?i)\b(?:{words})\b", short, text)
    return re.sub(r"(?i)(?:(?<=time)|(?<=date)|(?<=stamp))(?=utc)|(?<=utc)(?=time|date)", " ", text)


def zone_in(label: str) -> tzinfo | None:
    """The zone that a text such as "time (UTC)", "HourUTC" or "MTU (CET/CEST)" names for sure."""
    for winter, (summer, zone) in LOCAL_CLOCKS.items():
        if re.search(rf"{winter} ?/ ?{summer}|{summer} ?/ ?{winter}", label):
            return parse_zone(zone)
    for name in re.findall(r"\b[A-Z][A-Za-z]+/[A-Z][\w/+-]+", label[:500]):
        if name in _zone_names():
            return parse_zone(name)
    label = re.sub(r"(?<=[a-z])(?=UTC|GMT|Utc)", " ", with_zones_abbreviated(label))
    found = re.search(r"(?i)(?<![a-z])(?:UTC|GMT)(?:\s?[-+][0-9:]{1,5})?(?![a-z/])", label)
    if found:
        return zone_spelled(found[0])
    # Unlike these, CET or PST in a header often stands for the local clock, summer time and all.
    fixed = re.search(r"\b(?:AEST|NZST)\b", re.sub(r"(?i)\bNEM[ _]?time\b", "AEST", label))
    return parse_zone(f"UTC{ZONE_HOURS[fixed[0]]:+}") if fixed else None


_zone_names = cache(available_timezones)


def zone_spelled(text: str) -> tzinfo | None:
    try:
        return parse_zone(text) if re.match(r"(?i)UTC|GMT|[a-z]+/", text) else None
    except InputError:
        return None
