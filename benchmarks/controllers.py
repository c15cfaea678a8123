"""Score five controllers on the solar home: each month of customer 12, and the bench's test month.

With --tune, score the stochastic controller's settings on customer 1 instead. Settings are chosen
there and nowhere else, for the least cost with an unserved kWh counted as 1.
Times are processor time.
"""

import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

import pandas as pd

import cosim

CASE = Path(__file__).parents[2] / "shared" / "acceptance" / "solar-home-mpc.yml"
TEST_MONTH = ("2011-11-29", "2011-12-29")


def optimizer(forecast: object, horizon: str = "24 h", replan: str | None = "30 min") -> dict:
    keys = {"forecast": forecast, "horizon": horizon, "replan": replan}
    return {"model": "optimizer", "controls": ["battery"], **keys}


def stochastic(scenarios: int = 10, window: int = 30, clusters: int = 3, hours: float = 1) -> dict:
    forecast = {"scenarios": scenarios, "window": f"{window} d", "clusters": clusters}
    return optimizer({"method": "markov", **forecast}, replan=f"{hours} h")


CONTROLLERS = {
    "rules": {"model": "self_consumption", "controls": ["battery"]},
    "mpc": optimizer({"method": "daily_mean", "window": "30 d"}),
    "stochastic": stochastic(window=60, hours=0.5),
    "dynamic": {"model": "dynamic_programming", "controls": ["battery"]},
    "perfect": optimizer("perfect", "all", None),
}
CANDIDATES = {
    "mpc": CONTROLLERS["mpc"],
    "10 scenarios, 30 d, 3 clusters": stochastic(),
    "20 scenarios": stochastic(scenarios=20),
    "60 d": stochastic(window=60),
    "1 cluster": stochastic(clusters=1),
    "6 clusters": stochastic(clusters=6),
    "a plan every 30 min": stochastic(hours=0.5),
    "60 d, a plan every 30 min": CONTROLLERS["stochastic"],
}
# Customer 1, scaled to about the bench's 17 kWh of load and 15.6 kWh of generation a day.
CUSTOMER_1 = {
    f"components.{name}.{key}": value
    for name, column, scale in (("load", "load", 0.78), ("roof", "pv", 1.16))
    for key, value in (
        ("file", "../data/ausgrid/customer-1.csv"),
        ("column", column),
        ("scale", scale),
    )
}
FORTNIGHTS = [(f"{m}-01", f"{m}-15") for m in ("2010-10", "2011-01", "2011-04", "2011-07")]


def score(control: dict, span: tuple[str, str], home: dict) -> dict[str, float]:
    overrides = {"components.control": control, "time.start": span[0], "time.end": span[1], **home}
    began = time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        results = cosim.run(CASE, Path(folder, "run"), overrides=overrides, report=False, fuse=True)
        return {
            "days": results.clock.steps / 48,
            "cost": results.community["cost"],
            "unserved_kwh": results.community["unserved_kwh"],
            "left_kwh": 4 + results.total("battery.power").sum() / 2,
            "seconds": time.process_time() - began,
        }


def scores(controllers: dict, spans: list[tuple[str, str]], home: dict) -> pd.DataFrame:
    rows = {
        (name, span[0]): score(control, span, home)
        for name, control in controllers.items()
        for span in spans
    }
    return pd.DataFrame(rows).T


def show(title: str, table: pd.DataFrame) -> None:
    totals = table.groupby(level=0, sort=False).sum()
    totals.insert(0, "cost_a_day", totals.cost / totals.days)
    print(f"\n{title}\n{totals.round(4).to_string()}", flush=True)


if __name__ == "__main__":
    if sys.argv[1:] == ["--tune"]:
        show("Customer 1, four fortnights", scores(CANDIDATES, FORTNIGHTS, CUSTOMER_1))
    else:
        show("The test month", scores(CONTROLLERS, [TEST_MONTH], {}))
        firsts = pd.date_range("2011-08-01", "2012-07-01", freq="MS").strftime("%F")
        months = scores(CONTROLLERS, list(pairwise(firsts)), {})
        show("Customer 12, eleven months", months)
        by_month = (months.cost / months.days).unstack(level=0)[list(CONTROLLERS)]
        print(f"\nCost a day\n{by_month.round(4).to_string()}")
