"""Which of a table's columns is which variable, and in which unit."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

import cosim
from cosim.data import Channel
from cosim_weather.variables import FLOWS, IRRADIANCE

_TEMPERATURE = r"(temp\w*|t)"
_OUTDOORS = r"(air|out\w*|ext\w*|amb\w*|aussen|luft|buiten|2 m)"
_LIGHT = r"(\w*radia\w+|\w*strahlung|rayonnement|insolation|rad|irr)"
# For each variable, patterns of whole words, from the most telling to the least.
_PATTERNS = {
    "temp_air": (
        rf"{_TEMPERATURE} {_OUTDOORS}|{_OUTDOORS} {_TEMPERATURE}|dry ?bulb|t(air|amb|out|ext)"
        r"|(aussen|luft|buiten)temp\w*",
        r"temp|temperat\w+|^t$",
    ),
    "ghi": (
        rf"ghi|^allsky sfc sw dwn$|^g h$|global horizontal|(global|shortwave) ?{_LIGHT}",
        rf"{_LIGHT}|global",
    ),
    "dni": (r"dni|^gb n$|(direct|beam) normal",),
    "dhi": (r"dhi|^gd h$|sw diff|diffus\w*",),
    "wind_speed": (
        r"(wind ?speed|ws) 10 m",
        r"wind ?speed|^wind$|^ws$|wspd|windgeschwindigkeit|windsnelheid|vent|viento|vento",
    ),
    "relative_humidity": (
        rf"{_OUTDOORS} (relative )?humidity|humidity {_OUTDOORS}",
        r"rh|rhum|hum[ei]d\w+|umid\w+|\w*feuchte|\w*feuchtigkeit",
    ),
}
_SOMETHING_ELSE = (
    r"dew\w*|taupunkt\w*|rosee|wet ?bulb|apparent|feels?|chill|soil|ground|surface temp\w*|water"
    r"|sea|module|panel|cell|inverter|battery|indoors?|inside|inter[in]\w+|innen\w*|room|set ?point"
    r"|supply|return|min|max|minimum|maximum|std|flag|source|uncert\w*|quality|gusts?|direction|dir"
    r"|clear ?sky|tilted|poa|plane|\w*terrestrial|long ?wave|infrared|uv|net|reflected|specific"
    r"|clrsky|absolute|illum\w*"
)
_PART_OF_THE_LIGHT = r"direct\w*|direkt\w*|diffus\w*|beam|normal|dni|dhi"
_BRACKETS = r"[\[(]([^\[\]()]*)[\])]"
_REMARK = r"[hn]|(?i:min|max|std)|(?!deg|knot)[^\W\d]{4,}"  # in brackets, and no unit
_SPELLINGS = {"C": "degC", "F": "degF", "mp/h": "mph", "kn": "knot", "kt": "knot", "kmh": "km/h"}


def recognise(name: str, channels: Sequence[Channel]) -> Channel | None:
    """The one channel whose header says that it is the output `name`."""
    labels = [(channel, _words(channel.name)) for channel in channels]
    barred = _SOMETHING_ELSE + (f"|{_PART_OF_THE_LIGHT}" if name == "ghi" else "")
    for pattern in (f"^{_words(name)}$", *_PATTERNS[name]):
        found = [each for each, label in labels if _says(pattern, label) > _says(barred, label)]
        if len(found) > 1:
            raise cosim.InputError(
                f"several columns could be '{name}': {', '.join(each.name for each in found[:9])}",
                f"Choose with columns: {{{name}: {found[0].name}}}.",
                key="columns",
                file=found[0].file,
            )
        if found:
            return found[0]
    return None


def unit_of(name: str, channel: Channel) -> str:
    """The unit in the header; or else the port's, where no other is likely."""
    if channel.unit:
        return channel.unit
    own = FLOWS[name].unit
    bracketed = [text.strip() for text in re.findall(_BRACKETS, channel.name)]
    for text in (_SPELLINGS.get(each, each) for each in bracketed):
        if text and (_converts(text, own) or (name in IRRADIANCE and _converts(text, "Wh/m**2"))):
            return text
    largest = np.nanmax(channel.values, initial=0)
    is_plain = {
        "temp_air": channel.name == name,
        "wind_speed": channel.name == name,
        "relative_humidity": largest > 1.1,
    }.get(name, largest == 0 or largest > 10)
    if is_plain and not any(len(text) > 1 for text in bracketed):
        return own
    raise cosim.InputError(
        f"the file does not give the unit of '{channel.name}'",
        f"Add it, as in units: {{{name}: '{own}'}}.",
        key="units",
        file=channel.file,
    )


def _converts(unit: str, target: str) -> bool:
    try:
        cosim.parse_quantity(f"1 {unit}", target)
    except cosim.InputError:
        return False
    return True


def _says(pattern: str, label: str) -> bool:
    return re.search(rf"\b(?:{pattern})\b", label) is not None


def _words(header: str) -> str:
    """Plain words and numbers, without the unit: "AirTemp_2m (°C)" is "air temp 2 m"."""
    header = re.sub(
        _BRACKETS,
        lambda found: f" {found[1]} " if re.fullmatch(_REMARK, found[1]) else " ",
        header[:200],
    )
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).casefold()
    letters = unicodedata.normalize("NFKD", spaced).encode("ascii", "ignore").decode()
    return " ".join(re.findall(r"[a-z]+|\d+", letters))
