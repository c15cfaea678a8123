"""How much of the gap from rules to foresight is closed without foresight, on 17 measured homes.

python benchmarks/foresight_gap.py
"""

import tempfile
import time
from itertools import pairwise

import numpy as np
import pandas as pd
from processes import SEVENTEEN_HOMES

import cosim

CONTROLLERS = {
    "rules": {"model": "self_consumption"},
    "foresight": {"model": "optimizer", "horizon": "all", "forecast": "perfect"},
    "optimizer": {"model": "optimizer"},
    "dynamic_programming": {"model": "dynamic_programming"},
}


def run(control, span, **more):
    """The cost, and the processor seconds."""
    changes = {"components.control": control | {"controls": "battery"}, "record": "none", **more}
    changes |= {"time.start": span[0], "time.end": span[1]}
    with tempfile.TemporaryDirectory() as out:
        began = time.process_time()
        results = cosim.run(SEVENTEEN_HOMES, out, overrides=changes, fuse=True, report=False)
        return results.community["cost"], time.process_time() - began


def main():
    months = list(pairwise(pd.date_range("2016-09-01", "2017-07-01", freq="MS").strftime("%F")))
    costs = np.array([[run(each, span)[0] for each in CONTROLLERS.values()] for span in months])
    table = pd.DataFrame(costs, [start[:7] for start, _ in months], list(CONTROLLERS))
    table.loc["all"] = table.sum()
    for name in ("optimizer", "dynamic_programming"):
        closed = (table["rules"] - table[name]) / (table["rules"] - table["foresight"])
        table[f"closed by {name}, %"] = 100 * closed
    print(table.round(1).to_string())
    for copies in (10, 100):
        seconds = run(
            CONTROLLERS["dynamic_programming"], ("2017-04-01", "2017-04-08"), copies=copies
        )[1]
        print(f"dynamic_programming, {17 * copies:,} homes for a week: {seconds:.1f} s")


if __name__ == "__main__":
    main()
