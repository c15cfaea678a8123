"""The KPIs that every summary has, whatever the scenario holds. docs/kpis.md defines them."""

from typing import Final

from cosim.model.figures import Kpi

COST: Final = "cost"
DISCOMFORT: Final = "discomfort"
EMISSIONS: Final = "emissions_kg"
CONSUMPTION: Final = "consumption_kwh"
GENERATION: Final = "generation_kwh"
IMPORT: Final = "import_kwh"
EXPORT: Final = "export_kwh"
CURTAILED: Final = "curtailed_kwh"
UNSERVED: Final = "unserved_kwh"
SHARED: Final = "shared_kwh"
PEAK_IMPORT: Final = "peak_import_kw"
SELF_SUFFICIENCY: Final = "self_sufficiency"
COMFORT_VIOLATION: Final = "comfort_violation_kh"
OUTAGE_HOURS: Final = "outage_hours"
OUTAGE_HOURS_CARRIED: Final = "outage_hours_carried"

STANDARD_KPIS = {
    CONSUMPTION: Kpi(label="Consumption", unit="kWh"),
    GENERATION: Kpi(label="Generation", unit="kWh"),
    IMPORT: Kpi(label="Import", unit="kWh"),
    EXPORT: Kpi(label="Export", unit="kWh"),
    CURTAILED: Kpi(label="Curtailed", unit="kWh"),
    UNSERVED: Kpi(label="Unserved", unit="kWh"),
    SHARED: Kpi(label="Generation used within the community", unit="kWh"),
    COST: Kpi(label="Cost", unit="money"),
    DISCOMFORT: Kpi(label="Discomfort", unit="money"),
    PEAK_IMPORT: Kpi(label="Peak import", unit="kW"),
    SELF_SUFFICIENCY: Kpi(label="Self-sufficiency"),
    "self_consumption": Kpi(label="Self-consumption"),
    "peak_to_average": Kpi(label="Peak to average"),
    "flexibility_factor": Kpi(label="Flexibility factor"),
    COMFORT_VIOLATION: Kpi(label="Outside comfort", unit="K·h"),
    EMISSIONS: Kpi(label="Emissions", unit="kg"),
    OUTAGE_HOURS: Kpi(label="Outages", unit="h"),
    OUTAGE_HOURS_CARRIED: Kpi(label="Outages carried", unit="h"),
    "consumption_peak_to_average": Kpi(label="Peak to average of consumption"),
}
