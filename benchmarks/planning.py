"""Planning beside an earlier commit's, in whole processes, fused. They take turns.

python benchmarks/planning.py [--commit bb4a105]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from against_release import TOP, check_out, environment
from processes import SEVENTEEN_HOMES, SHARED

import cosim

CASES = SHARED / "acceptance" / "planning"
MONTH = ["time.start=2017-04-01", "time.end=2017-05-01"]


def run(checkout, scenario, changes, rounds=3):
    """The least seconds, the cost, and the statuses of the plans."""
    times, options = [], [word for change in changes for word in ("--set", change)]
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "cosim", "run", scenario, *options, "--out", out]
        for _ in range(rounds):
            began = time.perf_counter()
            subprocess.run(
                [*command, "--fuse", "--no-report", "--force"],
                cwd=checkout,
                env=environment(checkout),
                check=True,
                capture_output=True,
            )
            times.append(time.perf_counter() - began)
        results = cosim.load_results(out)
        solves = results.table("control.solves")
        proven = f"{'/'.join(set(solves['status']))}, gap {100 * solves['gap'].max():.2f} %"
        return (
            min(times),
            results.community["cost"],
            f"{proven}, {solves['seconds'].max():.2f} s a plan",
        )


def block(homes):
    return [f"members={homes}", f"components.block.import_limit={1.2 * homes} kW"]


def show(name, found, beside):
    print(
        f"{name}: {found[0]:.1f} s, {found[0] / beside[0]:.3f} ×; cost {found[1]:.4f}; {found[2]}",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--commit", default="bb4a105")
    with tempfile.TemporaryDirectory() as folder:
        check_out(parser.parse_args().commit, earlier := Path(folder))
        hourly = [*MONTH, "components.control={model: optimizer, controls: [battery]}"]
        for name, case, changes in (
            ("17 homes, a plan every hour for a month", SEVENTEEN_HOMES, hourly),
            ("a night rate below the export price", CASES / "night-rate-below-export.yml", []),
        ):
            before = run(earlier, case, changes, rounds=1)
            show(f"{name}, earlier", before, before)
            show(f"{name}, now", run(TOP, case, changes), before)
        before = run(earlier, CASES / "block-of-flats.yml", block(30))
        show("30 flats, earlier", before, before)
        for homes, rounds in ((30, 3), (100, 3), (1000, 1)):
            show(
                f"{homes} flats, now",
                run(TOP, CASES / "block-of-flats.yml", block(homes), rounds),
                before,
            )


if __name__ == "__main__":
    main()
