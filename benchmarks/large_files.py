"""Time and memory to read large CSV files, each in a fresh process, as ratios within one run.

python benchmarks/large_files.py [OTHER_CHECKOUT]

It compares a million rows with a quarter of that, with pandas on the same file, and with another
checkout of cosim if one is named. Times are CPU time, imports included. It needs Linux.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

ROWS = 1_000_000
HERE = Path(__file__).parents[1]
PEAK = "print([line.split()[1] for line in open('/proc/self/status') if 'VmHWM' in line][0])"
COSIM = """
from cosim.cli.main import execute
assert execute(["data", "inspect", "a.csv", "--timezone", "Europe/Berlin", "--json"]) == 0
"""
PANDAS = "import pandas; pandas.read_csv('a.csv', dtype=str, sep={!r})"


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


def measure(code, folder, checkout=HERE):
    """CPU seconds and peak megabytes."""
    paths = os.pathsep.join(str(Path(checkout, each).resolve()) for each in (".", "plugins"))
    before = os.times()
    output = subprocess.run(
        [sys.executable, "-c", f"{code}\n{PEAK}"],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": paths},
        capture_output=True,
        check=True,
    ).stdout
    return np.array([sum(os.times()[2:4]) - sum(before[2:4]), int(output.split()[-1]) / 1024])


def main():
    with tempfile.TemporaryDirectory() as folder:
        for name, separator, columns in layouts(ROWS):
            table, path = pd.DataFrame(columns), Path(folder, "a.csv")
            style = {"sep": separator, "decimal": "," if separator == ";" else ".", "index": False}
            table[: ROWS // 4].to_csv(path, **style)
            others = {"a quarter of the rows": measure(COSIM, folder)}
            table.to_csv(path, **style)
            others["pandas, reading only text"] = measure(PANDAS.format(separator), folder)
            if len(sys.argv) > 1:
                others["the other checkout"] = measure(COSIM, folder, sys.argv[1])
            ours = measure(COSIM, folder)
            print(f"{name}: {ours[0]:.1f} s, {ours[1]:.0f} MB")
            for other, figures in others.items():
                time, memory = ours / figures
                print(f"  {time:.2f} of the time and {memory:.2f} of the memory of {other}")


if __name__ == "__main__":
    main()
