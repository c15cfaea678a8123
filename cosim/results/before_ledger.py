"""Opens folders from before there was a ledger, whose totals are on the built-in models' ports."""

from __future__ import annotations

from typing import Any

from cosim.accounts.standard_kpis import STANDARD_KPIS
from cosim.model.unit_kinds import adds_up

_LABELS = {
    "cost_alone": ("Cost alone", "money"),
    "exchanged_kwh": ("Exchanged between members", "kWh"),
    "heating_kwh": ("Heating", "kWh of heat"),
    "cooling_kwh": ("Cooling", "kWh of heat"),
    "hot_water_litres": ("Hot water", "L"),
    "gas_kwh": ("Gas", "kWh"),
    "gas_cost": ("Cost of gas", "money"),
} | {key: (kpi.label, kpi.unit) for key, kpi in STANDARD_KPIS.items()}


def upgrade(summary: dict[str, Any], layout: dict[str, Any]) -> None:
    """Add in place what a folder of today has, and such a one lacks."""
    summary["labels"] = {
        key: dict(zip(("label", "unit"), _LABELS.get(key, (key, "")), strict=True))
        for key in summary["community"]
    }
    for about in layout["components"].values():
        kinds = [about["offer"]] if about["offer"] else []
        about["offer_kinds"] = kinds + ["MobileStore"] * (about["offer"] == "CarStore")
        ports = about["outputs"] if about["role"] else ()
        about["posts"] = {port: port for port in ("cost", "discomfort") if port in ports}
    for name, about in layout["series"].items():
        if about["total"] == "mean" and adds_up(about["unit"]):  # it went by the unit's spelling
            about["total"] = "sum"
            about["total_factor"] = layout["components"][name.partition(".")[0]]["members"]


def series_of_account(layout: dict[str, Any], account: str) -> list[str]:
    """The recorded series that add up to an account: the meter's, or else the aggregator's."""

    def recorded(model: str, port: str) -> list[str]:
        names = (name for name, about in layout["components"].items() if about["model"] == model)
        return [f"{name}.{port}" for name in names if f"{name}.{port}" in layout["series"]]

    if account == "cost":
        return recorded("aggregator", "bill") or recorded("meter", "cost")
    return recorded("meter", account) + recorded("aggregator", f"connection_{account}")
