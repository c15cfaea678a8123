"""Time the 1,440 plans of the solar home's predictive control, in processor time.

The same month under rules gives what the run costs apart from its plans.
"""

import tempfile
import time
from pathlib import Path

import cosim

CASES = Path(__file__).parents[2] / "shared" / "acceptance"


def timed(name: str) -> tuple[cosim.Results, float]:
    began = time.process_time()
    results = cosim.run(CASES / name, tempfile.mkdtemp(dir=scratch), report=False)
    return results, time.process_time() - began


with tempfile.TemporaryDirectory() as scratch:
    timed("solar-home-optimal.yml")  # imports everything
    _, rules = timed("solar-home-rules.yml")
    results, whole = timed("solar-home-mpc.yml")
    solves = results.table("control.solves")
    print("cost {cost:.4f}, unserved {unserved_kwh:.4f} kWh".format(**results.community))
    print(f"{len(solves)} plans")
    print(f"processor time: the run {whole:.2f} s, under rules {rules:.2f} s")
    print(f"the plans, with their forecasts: {whole - rules:.2f} s")
