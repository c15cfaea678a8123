"""200 battery sizes for one home over a year, beside one run of that home.

python benchmarks/sizing.py
"""

import sys
import tempfile
from pathlib import Path

from processes import SCENARIOS, cosim_run, measure

ROUNDS = 3
HOME = SCENARIOS / "roof-and-battery.yml"
SIZES = ",".join(f"{size / 10} kWh" for size in range(1, 201))
BATTERY_ALONE = ["--set", "components.panels=null"]


def size(*options):
    with tempfile.TemporaryDirectory() as folder:
        vary = ["--vary", f"components.battery.capacity={SIZES}", "--out", Path(folder, "a.html")]
        return measure(sys.executable, "-m", "cosim", "size", HOME, *vary, *options)


def main():
    jobs = {
        "`cosim run --fuse`": lambda: cosim_run(HOME, "--fuse"),
        "`cosim run`": lambda: cosim_run(HOME),
        "200 sizes that do not age": lambda: size(
            *BATTERY_ALONE, "--set", "components.storage.ageing={}"
        ),
        "200 sizes in each of 12 years of age": lambda: size(*BATTERY_ALONE),
    }
    rounds = [[job().seconds for job in jobs.values()] for _ in range(ROUNDS)]
    times = list(map(min, zip(*rounds, strict=True)))
    print("| | s | times a fused run |\n| --- | --- | --- |")
    for name, seconds in zip(jobs, times, strict=True):
        print(f"| {name} | {seconds:.1f} | {seconds / times[0]:.2f} |")


if __name__ == "__main__":
    main()
