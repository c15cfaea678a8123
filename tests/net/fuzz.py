"""Checks one random scenario after another, and writes each that fails, shrunk, as a file."""

import argparse
import itertools
import math
import os
import secrets
import sys
import time
from collections import Counter
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait
from contextlib import suppress
from pathlib import Path

from net.checks import failures
from net.known import known_fault
from net.scenarios import random_case
from net.shrinking import shrunk

PASSED, FAILED = "passed", "failed"


def check(seed, out):
    """It passed, it failed, or it has the name of a known fault."""
    case, outcome = random_case(seed), PASSED
    for failure in failures(case):
        if (outcome := known_fault(case, failure)) is None:
            print(f"Seed {seed} fails '{failure.check}', and is being shrunk.", flush=True)
            case, failure = shrunk(case, failure)
            path = case.write(out / str(seed))
            path.with_name("failure.txt").write_text(failure.details, encoding="utf-8")
            print(f"{path} fails '{failure.check}':\n{failure.details}", flush=True)
            return FAILED
    return outcome


def outcomes(seeds, minutes, out):
    end, jobs, running = time.monotonic() + 60 * minutes, os.cpu_count() or 1, set()
    with ProcessPoolExecutor(jobs) as pool:
        while True:
            while len(running) < jobs and time.monotonic() < end:
                running.add(pool.submit(check, next(seeds), out))
            if not running:
                return
            done, running = wait(running, return_when=FIRST_COMPLETED)
            yield from (each.result() for each in done)


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=math.inf)
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**9), help="the first")
    parser.add_argument("--out", type=Path, default=Path("runs/fuzz"))
    options, counts = parser.parse_args(arguments), Counter()
    print(f"The first seed is {options.seed}. Ctrl-C stops.", flush=True)
    with suppress(KeyboardInterrupt):
        for outcome in outcomes(itertools.count(options.seed), options.minutes, options.out):
            counts[outcome] += 1
            if counts.total() % 100 == 0:
                print(f"{counts.total():,} scenarios, of which {counts[FAILED]} failed", flush=True)
    for outcome, count in counts.most_common():
        print(f"{count:7,} {outcome}")
    return int(counts[FAILED] > 0)


if __name__ == "__main__":
    sys.exit(main())
