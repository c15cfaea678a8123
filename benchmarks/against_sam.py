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
        {"mincharge": int(random.choice([15, 40, 90])), "minchargeunits": "$/month"},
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
    return model.Outputs.utility_bill_w_sys_year1


def by_cosim(record, folder):
    (path := Path(folder, "rate.json")).write_text(json.dumps(record), encoding="utf-8")
    overrides = {"components.tariff": {"model": "tariff", "urdb": str(path)}, "record": "none"}
    options = {"overrides": overrides, "force": True, "fuse": True, "report": False}
    return cosim.run(HOME / "home.yml", Path(folder, "run"), **options).community["cost"]


def main():
    load, sun = np.loadtxt(
        HOME / "home.csv", delimiter=",", skiprows=1, usecols=(1, 2), unpack=True
    )
    random = np.random.default_rng(1)
    print("| `dgrules` | rates | within 0.01 % | largest difference |\n| --- | --- | --- | --- |")
    for rule in RULES:
        records = [random_record(random, rule) for _ in range(RATES)]
        with tempfile.TemporaryDirectory() as folder:
            errors = np.abs(
                [by_cosim(each, folder) / by_sam(each, load, sun) - 1 for each in records]
            )
        print(
            f"| {rule} | {RATES} | {(errors < 1e-4).sum()} | {100 * errors.max():.4f} % |",
            flush=True,
        )


if __name__ == "__main__":
    main()
