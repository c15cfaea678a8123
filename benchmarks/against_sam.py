"""Bills of one measured home beside those of NREL's System Advisor Model, on random rates.

pip install nrel-pysam
python benchmarks/against_sam.py
"""

import json
import tempfile
from pathlib import Path

import numpy as np
from processes import SHARED
from PySAM import Utilityrate5
from PySAM.UtilityRateTools import URDBv8_to_ElectricityRates

import cosim

HOME = SHARED / "acceptance" / "bills"
RULES = ("Net Billing Instantaneous", "Net Billing Hourly", "Buy All Sell All", "Net Metering")
RATES = 40
ROOF_SCALES = (1, 1.5, 2)


def random_record(random, rule):
    """One season or two, each with two periods, and by chance tiers, demand charges and so on."""
    seasons = np.zeros(12, dtype=int)
    if random.random() < 0.7:
        seasons[random.integers(2, 6) : random.integers(7, 11)] = 1

    def schedule(by_season):
        starts = random.integers(6, 18, 2)
        return [
            [int(2 * each + (starts[each] <= hour < starts[each] + 5)) for hour in range(24)]
            for each in by_season
        ]

    def tiers(ends, low, high, **more):
        return [
            {"rate": round(random.uniform(low, high), 3), **more} | ({"max": end} if end else {})
            for end in (*ends, None)
        ]

    ends = [[], [250], [200, 500]][random.integers(3)]
    periods = range(2 + 2 * seasons.max())
    record = {
        "dgrules": rule,
        "energyratestructure": [tiers(ends, 0.1, 0.4, unit="kWh", sell=0.04) for _ in periods],
        "energyweekdayschedule": schedule(seasons),
        "energyweekendschedule": [[int(2 * each)] * 24 for each in seasons],
    }
    optional = [
        {"fixedchargefirstmeter": 12, "fixedchargeunits": "$/month"},
        {"mincharge": int(random.choice([15, 40, 90, 150])), "minchargeunits": "$/month"},
        {"flatdemandstructure": [tiers([3], 2, 9)], "flatdemandmonths": [0] * 12},
        {
            "demandratestructure": [tiers([2], 0, 3), tiers([2], 4, 12)],
            "demandweekdayschedule": schedule([0] * 12),
            "demandweekendschedule": [[0] * 24] * 12,
        },
    ]
    for part in optional:
        record |= part if random.random() < 0.5 else {}
    return record


def by_sam(record, load, sun):
    model = Utilityrate5.new()
    rates = URDBv8_to_ElectricityRates(json.loads(json.dumps(record)))  # it changes its argument
    rates |= {"rate_escalation": [0], "en_electricity_rates": 1}
    model.assign(
        {
            "ElectricityRates": rates,
            "Lifetime": {
                "analysis_period": 1,
                "inflation_rate": 0,
                "system_use_lifetime_output": 0,
            },
            "SystemOutput": {"gen": sun.tolist(), "degradation": [0]},
            "Load": {"load": load.tolist()},
        }
    )
    model.execute()
    return np.array(model.Outputs.year1_monthly_utility_bill_w_sys)


def by_cosim(record, scale, folder):
    """The year's amounts by line and month."""
    (path := Path(folder, "rate.json")).write_text(json.dumps(record), encoding="utf-8")
    overrides = {
        "components.tariff": {"model": "tariff", "urdb": str(path)},
        "components.roof.scale": scale,
        "record": "none",
    }
    options = {"overrides": overrides, "force": True, "fuse": True, "report": False}
    bills = cosim.run(HOME / "home.yml", Path(folder, "run"), **options).bills
    return bills.pivot_table("amount", "line", "month", "sum").fillna(0.0)


def with_sams_minimum(lines, record):
    """The months' bills from cosim's other lines, under a minimum as SAM applies it.

    SAM carries no credit past a minimum. It pays a second meter's exports, and under hourly net
    billing those of the last month, on top of the minimum.
    """
    ours = ["minimum bill", "credit, carried over", "credit, brought forward"]
    on_top = lines.reindex(["export"] * (record["dgrules"] in RULES[1:3])).sum()
    bills = lines.drop(ours, errors="ignore").sum() - on_top
    return np.maximum(bills, record.get("mincharge", -np.inf)) + on_top


def main():
    load, sun = np.loadtxt(
        HOME / "home.csv", delimiter=",", skiprows=1, usecols=(1, 2), unpack=True
    )
    random = np.random.default_rng(1)
    print(
        "| `dgrules` | rates | every month to the cent | the others' largest difference in a year "
        "| of those, to the cent with SAM's minimum |\n| --- | ---: | ---: | ---: | ---: |"
    )
    for rule in RULES:
        differences, explained = [], 0
        for _ in range(RATES):
            record, scale = random_record(random, rule), float(random.choice(ROOF_SCALES))
            with tempfile.TemporaryDirectory() as folder:
                lines, theirs = by_cosim(record, scale, folder), by_sam(record, load, sun * scale)
            if not np.allclose(lines.sum(), theirs, rtol=0, atol=0.005):
                differences.append(abs(lines.sum().sum() / theirs.sum() - 1))
                explained += np.allclose(with_sams_minimum(lines, record), theirs, 0, 0.005)
        largest = f"{100 * max(differences):.2f} %" if differences else ""
        print(
            f"| {rule} | {RATES} | {RATES - len(differences)} | {largest} | {explained} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
