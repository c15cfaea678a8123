"""The time of 10,000 buildings, over that of 10,000 of RECSim's houses.

python benchmarks/buildings.py
"""

import json
import tempfile
from pathlib import Path

from processes import cosim_run

ROUNDS = 3
HOUSE = {"model": "house", "region": "new_york"}
BUILDING = {
    "model": "building",
    "floor_area": {"uniform": ["70 m²", "200 m²"]},
    "construction": {"choice": ["uninsulated", "renovated", "modern"]},
}
ZONES = {
    "`house`": HOUSE,
    "`building`": BUILDING,
    "`building`, each turned its own way": BUILDING | {"rotation": {"uniform": [0, 360]}},
    "`building` with `yearly_heat`": BUILDING | {"yearly_heat": {"uniform": ["5 MWh", "9 MWh"]}},
}


def scenario(zone):
    return {
        "version": 1,
        "time": {"start": "2021-01-01", "end": "2021-02-01", "step": "5 min", "timezone": "UTC-5"},
        "members": 10_000,
        "components": {
            "weather": {"model": "weather", "typical_year": "greensboro"},
            "house": zone,
            "heat_pump": {"model": "heat_pump"},
            "thermostat": {"model": "thermostat", "controls": ["house"]},
            "tariff": {"model": "tariff", "buy": 0.2},
            "meter": {"model": "meter"},
        },
    }


def main():
    seconds = {name: [] for name in ZONES}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "street.yml")
        for name, zone in [*ZONES.items()] * ROUNDS:
            path.write_text(json.dumps(scenario(zone)))
            seconds[name].append(cosim_run(path, "--fuse").seconds)
    print("| 10,000 of | s | ratio |\n| --- | --- | --- |")
    for name, times in seconds.items():
        print(f"| {name} | {min(times):.1f} | {min(times) / min(seconds['`house`']):.2f} |")


if __name__ == "__main__":
    main()
