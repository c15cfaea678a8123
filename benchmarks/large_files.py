"""Time and memory to read large CSV files, each in a fresh process, as ratios within one run.

    python benchmarks/large_files.py [--commit bb4a105] [--rounds 3]

It compares a million rows with an earlier commit, and with a quarter of the rows. They take turns,
and each one's shortest processor time counts, imports included. It needs Linux.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from against_release import TOP, check_out, environment

ROWS = 1_000_000
WORKER = """
import sys
from cosim.cli.main import execute
assert execute(["data", "inspect", sys.argv[1], "--timezone", "Europe/Berlin", "--json"]) == 0
print([line.split()[1] for line in open("/proc/self/status") if "VmHWM" in line][0])
"""


def layouts(rows):
    """A name, a separator and a table for each of three usual ways to write a long series."""
    utc = pd.date_range("2020-01-01", periods=rows, freq="min", tz="UTC")
    local = utc.tz_convert("Europe/Berlin").tz_localize(None).astype(str)
    load, pv = np.random.default_rng(1).gamma(2, 0.3, (2, rows)).round(4)
    yield "local stamps, one series", ",", {"time": local, "load (kW)": load}
    days = local.str[8:10] + "." + local.str[5:7] + "." + local.str[:4]
    apart = {"Datum": days, "Zeit": local.str[11:16], "Bezug kWh": load, "Einspeisung kWh": pv}
    yield "date and time apart, decimal commas", ";", apart
    yield "start and end with offsets", ",", {"start": utc, "end": utc.shift(1), "kWh": load}


def measure(checkout, path):
    """Processor seconds and peak megabytes."""
    before = sum(os.times()[2:4])
    command = [sys.executable, "-c", WORKER, path]
    output = subprocess.check_output(command, cwd=checkout, env=environment(checkout))
    return sum(os.times()[2:4]) - before, int(output.split()[-1]) / 1024


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--commit", default="bb4a105")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        check_out(options.commit, folder)
        whole, quarter = Path(folder, "whole.csv"), Path(folder, "quarter.csv")
        for name, separator, columns in layouts(ROWS):
            style = {"sep": separator, "decimal": "," if separator == ";" else ".", "index": False}
            pd.DataFrame(columns).to_csv(whole, **style)
            pd.DataFrame(columns)[: ROWS // 4].to_csv(quarter, **style)
            jobs = (TOP, whole), (Path(folder), whole), (TOP, quarter)
            rounds = [[measure(*job) for job in jobs] for _ in range(options.rounds)]
            now, *others = np.min(rounds, axis=0)
            print(f"{name}: {now[0]:.1f} s, {now[1]:.0f} MB")
            for other, figures in zip((options.commit, "a quarter"), others, strict=True):
                time, memory = now / figures
                print(f"  {time:.2f} of the time and {memory:.2f} of the memory of {other}")


if __name__ == "__main__":
    main()
