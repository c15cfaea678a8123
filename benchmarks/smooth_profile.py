"""How much of their PV 17 homes use themselves: as measured, and with a smooth load of that size.

python benchmarks/smooth_profile.py
"""

import tempfile

import numpy as np
import pandas as pd
from processes import SEVENTEEN_HOMES, SHARED

import cosim


def run(changes):
    bare = {"components.battery": None, "components.control": None, "record": "none"}
    with tempfile.TemporaryDirectory() as folder:
        return cosim.run(SEVENTEEN_HOMES, folder, overrides=bare | changes, fuse=True, report=False)


def main():
    measured = run({})
    yearly = [f"{kwh} kWh" for kwh in measured.kpis["consumption_kwh"]]
    smooth = run(
        {"components.load": {"model": "profile", "standard": "h25", "yearly_energy": yearly}}
    )
    for name, results in (("measured", measured), ("h25", smooth)):
        print(f"{name}: self-consumption {100 * results.community['self_consumption']:.1f} %")
    homes = pd.read_csv(SHARED / "data/citylearn-2022/homes.csv", index_col=0, parse_dates=True)
    load, sun = homes.filter(like="load_"), homes.filter(like="pv_").to_numpy()
    mean_days = load.groupby([load.index.month, load.index.hour]).transform("mean").to_numpy()
    print(f"each month's mean day: {100 * np.minimum(mean_days, sun).sum() / sun.sum():.1f} %")
    more = smooth.kpis["self_consumption"] - measured.kpis["self_consumption"]
    print(f"h25 by home: {100 * more.min():+.0f} to {100 * more.max():+.0f} points")


if __name__ == "__main__":
    main()
