"""Runs scenarios with this checkout and with an earlier commit, and compares numbers and times.

    python benchmarks/against_release.py [--commit bb4a105] [--rounds 5] [--unfused] [SCENARIO ...]

Without names it takes the scenarios that the earlier commit shipped. The two versions take turns,
and each one's shortest processor time counts, so that a busy machine favours neither.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path

TOP = Path(__file__).parents[1]
WORKER = """
import json, sys, time, cosim
for line in sys.stdin:
    scenario, out, fuse = json.loads(line)
    began = time.process_time()
    results = cosim.run(scenario, out, force=True, fuse=fuse, report=False)
    print(json.dumps([time.process_time() - began, results.community]), flush=True)
"""


def check_out(commit, folder):
    archive = subprocess.check_output(["git", "archive", commit], cwd=TOP)
    subprocess.run(["tar", "x", "-C", folder], input=archive, check=True)


def environment(checkout):
    paths = os.pathsep.join([str(checkout), str(checkout / "plugins")])
    return os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"}


def start(checkout):
    return subprocess.Popen(
        [sys.executable, "-c", WORKER],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        cwd=checkout,
        env=environment(checkout),
    )


def run(worker, *job):
    print(json.dumps(job), file=worker.stdin, flush=True)
    return json.loads(worker.stdout.readline())


def differing(before, after):
    return [
        kpi
        for kpi, value in before.items()
        if value is not None and not math.isclose(value, after[kpi], rel_tol=1e-7, abs_tol=1e-7)
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("scenarios", nargs="*", type=Path)
    parser.add_argument("--commit", default="bb4a105")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--unfused", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        check_out(options.commit, folder)
        with start(Path(folder)) as earlier, start(TOP) as present:
            print(f"{'scenario':24} {'then, s':>8} {'now, s':>8} {'ratio':>6}  KPIs that differ")
            for path in options.scenarios or sorted(Path(folder).glob("scenarios/*.yml")):
                job = str(path.absolute()), f"{folder}/out", not options.unfused
                rounds = [(run(earlier, *job), run(present, *job)) for _ in range(options.rounds)]
                then, now = (
                    min(each, key=lambda run: run[0]) for each in zip(*rounds, strict=True)
                )
                changed = ", ".join(differing(then[1], now[1])) or "none"
                times = f"{then[0]:8.2f} {now[0]:8.2f} {now[0] / then[0]:6.2f}"
                print(f"{path.stem:24} {times}  {changed}")


if __name__ == "__main__":
    main()
