"""How much of their PV 17 homes use themselves: as measured, and with a smooth load of that size.

python benchmarks/smooth_profile.py
"""

import tempfile

from processes import SEVENTEEN_HOMES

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
    more = smooth.kpis["self_consumption"] - measured.kpis["self_consumption"]
    print(
        f"h25 is higher for {(more > 0).sum()} homes: {100 * more.min():+.1f} to {100 * more.max():+.1f} points"
    )


if __name__ == "__main__":
    main()
