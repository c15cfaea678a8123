"""Reads an FMU's model description and unpacks it, within the limits. It loads no binary."""

from __future__ import annotations

import re
import zipfile
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from xml.etree.ElementTree import Element

from cosim import limits
from cosim.data import archives
from cosim.data.xml_formats import parse_xml
from cosim.errors import InputError, quote_value
from cosim.files.text import decode, read_bytes

_DESCRIPTION = "modelDescription.xml"
_EXPORT = "Export it as an FMI 2 or 3 unit for co-simulation."
_KINDS = re.compile(r"Real|Integer|Boolean|String|Enumeration|Float(32|64)|U?Int(8|16|32|64)")


@dataclass(frozen=True)
class Variable:
    """A scalar variable. `kind` is its type as in FMI's functions, such as Real or Int32."""

    name: str
    reference: int
    kind: str
    causality: str
    unit: str | None
    start: float | None
    can_be_set: bool  # before the first step


@dataclass(frozen=True)
class Description:
    version: int
    token: str
    identifier: str
    saves_state: bool
    once_per_process: bool
    variables: dict[str, Variable]
    files: frozenset[str]


def read_description(path: Path) -> Description:
    archive = _open(path)
    if _DESCRIPTION not in archive.namelist():
        raise InputError(f"is no FMU: it has no {_DESCRIPTION}", _EXPORT, file=path)
    if (entry := archive.getinfo(_DESCRIPTION)).file_size > limits.TREE_BYTES:
        cause = f"its description is larger than the limit of {limits.TREE_BYTES >> 20} MB"
        raise InputError(cause, "Export fewer variables.", file=path)
    text = decode(archives.unpack(path, archive, entry), path)[0]
    try:
        return _description(parse_xml(text), frozenset(archive.namelist()))
    except InputError as error:
        (problem,) = error.problems
        file = path / _DESCRIPTION
        raise InputError(problem.cause, problem.remedy, file=file, line=problem.line) from None


def unpack(path: Path, folder: Path) -> None:
    archive = _open(path)
    for entry in archive.infolist():
        if not entry.is_dir():
            target = folder.joinpath(*PureWindowsPath(entry.filename).parts)
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(archives.unpack(path, archive, entry))
            if entry.external_attr >> 16 & 0o100:  # some units start a program that they bring
                target.chmod(0o700)


def _open(path: Path) -> zipfile.ZipFile:
    data = read_bytes(path, limits.DATA_FILE_BYTES)
    if not data.startswith(archives.ZIP):
        raise InputError("is no FMU: it is not a zip archive", _EXPORT, file=path)
    archive = archives.open_zip(path, data, limits.DATA_FILE_BYTES)
    for name in archive.namelist():
        if ":" in name or PureWindowsPath(name).anchor or ".." in PureWindowsPath(name).parts:
            cause = f"its file {quote_value(name)} would lie outside its folder"
            raise InputError(cause, "Export it again.", file=path)
    return archive


def _description(root: Element, files: frozenset[str]) -> Description:
    version = root.get("fmiVersion", "")
    if version[:2] not in ("2.", "3."):
        raise InputError(f"is of FMI version {quote_value(version)}", _EXPORT)
    if (interface := root.find("CoSimulation")) is None:
        raise InputError("describes no unit for co-simulation", _EXPORT)
    if not re.fullmatch(r"[\w-]+", identifier := interface.get("modelIdentifier", "")):
        raise InputError(f"{quote_value(identifier)} is no modelIdentifier", "Export it again.")
    flags = {key.lower() for key, value in interface.items() if value in ("true", "1")}
    # Version 2 wraps each type and each variable in one more element.
    types = {each.get("name"): _typed(each) for each in root.iterfind("TypeDefinitions/*")}
    variables = (_variable(each, types, version) for each in root.iterfind("ModelVariables/*"))
    return Description(
        version=int(version[0]),
        token=root.get("guid") or root.get("instantiationToken", ""),
        identifier=identifier,
        saves_state="cangetandsetfmustate" in flags,
        once_per_process="canbeinstantiatedonlyonceperprocess" in flags,
        variables={each.name: each for each in variables if each is not None},
        files=files,
    )


def _typed(element: Element) -> Element:
    is_wrapper = element.tag in ("SimpleType", "ScalarVariable") and len(element)
    return element[0] if is_wrapper else element


def _variable(element: Element, types: dict[str | None, Element], version: str) -> Variable | None:
    """None for an array, a clock or binary data."""
    typed, name = _typed(element), element.get("name", "")
    if not _KINDS.fullmatch(kind := typed.tag) or element.find("Dimension") is not None:
        return None
    if kind == "Enumeration":
        kind = "Integer" if version[0] == "2" else "Int64"
    unit = typed.get("unit") or types.get(typed.get("declaredType", ""), typed).get("unit")
    start = None if kind == "String" else typed.get("start")
    try:
        reference = int(element.get("valueReference", ""))
        number = None if start is None else float({"true": "1", "false": "0"}.get(start, start))
    except ValueError:
        cause = f"the variable {quote_value(name)} has a faulty valueReference or start"
        raise InputError(cause, "Export it again.") from None
    has_start = "start" in typed.attrib or typed.find("Start") is not None
    can_be_set = has_start and element.get("variability") != "constant"
    causality = element.get("causality", "local")
    return Variable(name, reference, kind, causality, unit and spelled(unit), number, can_be_set)


def spelled(unit: str) -> str:
    """A unit as Modelica writes it, such as W/(m2.K), in cosim's spelling."""
    # To cosim, K alone is a difference of temperatures.
    special = {"1": "", "K": "kelvin"}
    powers = re.sub(r"(?<=[A-Za-z])(-?\d)\b", r"**\1", unit) if "CO2" not in unit else unit
    return special.get(unit, powers.replace(".", "*"))
