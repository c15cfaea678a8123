"""What tiers and peak charges cost in time, for 10,000 homes.

python benchmarks/bills.py
"""

import tempfile
from pathlib import Path

from processes import cosim_run

ROUNDS = 5
HOMES = """
version: 1
time: {start: 2024-01-01, end: 2024-03-01, step: 15 min, timezone: Europe/Brussels}
members: 10000
components:
  load: {model: appliance_load}
  roof: {model: profile, role: generation, daily: [0 kW, 1 kW, 0 kW], scale: {uniform: [0, 3]}}
  battery: {model: battery, capacity: 5 kWh, max_power: 2.5 kW}
  rule: {model: self_consumption, controls: [battery]}
  tariff: {model: tariff, buy: 0.25, sell: 0.05}
  meter: {model: meter}
"""
PARTS = [
    "--set",
    "components.tariff.tiers=[{above: 100 kWh, surcharge: 0.04}, {above: 250 kWh, surcharge: 0.1}]",
    "--set",
    "components.tariff.peak_charges=[{price: 4.5, window: 15 min, minimum: 0.5 kW}]",
]
BARE = ["--set", "components.battery=null", "--set", "components.rule=null"]


def main():
    print("| homes | flat, s | with tiers and a peak, s | ratio |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        (scenario := Path(folder, "homes.yml")).write_text(HOMES, encoding="utf-8")
        for name, options in {
            "with a roof and a battery": [],
            "the same with `--fuse`": ["--fuse"],
            "without the battery, `--fuse`": [*BARE, "--fuse"],
        }.items():
            rounds = [
                [cosim_run(scenario, *options, *more).seconds for more in ([], PARTS)]
                for _ in range(ROUNDS)
            ]
            flat, whole = map(min, zip(*rounds, strict=True))
            print(f"| {name} | {flat:.1f} | {whole:.1f} | {whole / flat:.2f} |", flush=True)


if __name__ == "__main__":
    main()
