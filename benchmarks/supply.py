"""What limits and outages cost in time, for 10,000 homes.

python benchmarks/supply.py
"""

from processes import SCENARIOS, cosim_run

ROUNDS = 3
HOMES = ["--set", "members=10000", "--set", "time.end=2021-08-08"]
SHORT = [
    "--set",
    "components.meter.import_limit=5 kW",
    "--set",
    "components.outage={model: outage, events: [{start: 2021-08-03 17:32, duration: 5 h}]}",
]
CAR_AND_DISHES = [
    "--set",
    "components.car={model: electric_car, spread: 1 h}",
    "--set",
    "components.dishes={model: appliance, kind: dishwasher}",
]


def main():
    print("| homes | free, s | limited, s | ratio |\n| --- | --- | --- | --- |")
    for name, options in {
        "`recsim-miami`": HOMES,
        "the same with `--fuse`": [*HOMES, "--fuse"],
        "with a car and a dishwasher, `--fuse`": [*HOMES, *CAR_AND_DISHES, "--fuse"],
    }.items():
        rounds = [
            [
                cosim_run(SCENARIOS / "recsim-miami.yml", *options, *more).seconds
                for more in ([], SHORT)
            ]
            for _ in range(ROUNDS)
        ]
        free, limited = map(min, zip(*rounds, strict=True))
        print(f"| {name} | {free:.1f} | {limited:.1f} | {limited / free:.2f} |", flush=True)


if __name__ == "__main__":
    main()
