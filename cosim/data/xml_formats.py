"""XML, parsed without entities and within the limits, and handed to the reader of its format."""

from __future__ import annotations

import io
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from cosim import limits
from cosim.data.channel import Channel
from cosim.data.entsoe import read_entsoe
from cosim.data.green_button import read_green_button
from cosim.data.json_tables import too_deep
from cosim.data.options import ReadOptions
from cosim.errors import InputError

_OTHER_FORMAT = "Of XML, Green Button and ENTSO-E files are read. Save it as CSV or .xlsx."


def read_xml(path: Path, text: str, options: ReadOptions) -> list[Channel]:
    if "<html" in text[:2000].lower():
        raise InputError("is a web page (HTML)", "Open it in a spreadsheet, and save it as CSV.")
    root = parse_xml(text)
    if root.tag.endswith("_MarketDocument"):
        return read_entsoe(path, root, options)
    if next(root.iter("IntervalReading"), None) is not None:
        return read_green_button(path, root, options)
    raise InputError("is XML without a time series that can be read", _OTHER_FORMAT)


def parse_xml(text: str) -> Element:
    """The tree, with its tags free of namespaces."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import iterparse

    depth = 0
    try:
        for event, element in iterparse(io.StringIO(text.lstrip()), ("start", "end")):
            depth += 1 if event == "start" else -1
            if depth > limits.TREE_DEPTH:
                raise too_deep()
            element.tag = element.tag.rpartition("}")[2]
    except DefusedXmlException:
        remedy = "Entities are never loaded. Remove the DOCTYPE."
        raise InputError("is XML that declares entities", remedy) from None
    except ParseError as error:
        cause = f"is not valid XML: {str(error).partition(':')[0]}"
        remedy = "Check that the download was complete."
        raise InputError(cause, remedy, line=error.position[0]) from None
    root: Element = element
    return root
