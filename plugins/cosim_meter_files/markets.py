"""Price files of markets whose clock is fixed by their rules, and is not written in the file."""

from __future__ import annotations

from dataclasses import replace
from datetime import datetime

import cosim
from cosim.data import Channel, ReadOptions, Sheet, read_table

_OMIE_HEADER = ["year", "month", "day", "period", "Portugal (EUR/MWh)", "Spain (EUR/MWh)"]


def market_time(options: ReadOptions) -> str:
    """Australia's market time. It has no summer time, so only a zone without that replaces it."""
    zone = cosim.parse_zone(name := options.timezone or "UTC+10")
    summer, winter = (datetime(2024, month, 1, tzinfo=zone).utcoffset() for month in (1, 7))
    return name if summer == winter else "UTC+10"


def read_aemo(sheet: Sheet, options: ReadOptions) -> list[Channel] | None:
    """AEMO's tables, in which SETTLEMENTDATE is the end of the interval in market time."""
    headers = ({cell.upper() for cell in row} for row in sheet.head[:10])
    if not any("SETTLEMENTDATE" in each and each & {"REGION", "REGIONID"} for each in headers):
        return None
    zone, stamp = market_time(options), options.stamp or "end"
    stated = f"the stamps mark the {stamp} in market time, {zone}, by AEMO's header SETTLEMENTDATE"
    return [
        replace(
            each, unit="AUD/MWh" if each.name[-3:].upper() == "RRP" else each.unit, stated=(stated,)
        )
        for each in read_table(sheet, options.model_copy(update={"timezone": zone, "stamp": stamp}))
    ]


def read_omie(sheet: Sheet, options: ReadOptions) -> list[Channel] | None:
    """OMIE's marginal prices, whose periods count from midnight on Madrid's clock."""
    if sheet.head[0][0].upper() not in ("MARGINALPDBC", "MARGINALPDBCPT"):
        return None
    table = Sheet(sheet.file, [_OMIE_HEADER, *sheet.rows[1:]], sheet.lines)
    stated = "the periods are those of Europe/Madrid, by OMIE's title MARGINALPDBC"
    channels = read_table(table, options.model_copy(update={"timezone": "Europe/Madrid"}))
    return [replace(each, stated=(stated, *each.stated[1:])) for each in channels]
