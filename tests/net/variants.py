"""Changes to a scenario that must change no result."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import cosim
from net.bills import bills
from net.case import HUB
from net.recorded import Recorded

_RANDOM_MODELS = ("appliance_load", "markov", "hot_water", "random_actions", "tangram")
_RANDOM_KEYS = ("uniform", "probability", "spread", "region", "noise", "sensor", "kind", "markov")
# The cheapest plan need not be the only one, and which one a solver finds may depend on anything.
_PLANNERS = ("optimizer",)


def _assert_same(first, second, names=None):
    """The KPIs of the members that `second` has. `names` are those that they have there."""
    if first.ran_out_of_time or second.ran_out_of_time:
        return
    ours, theirs = first.results.kpis.rename(index=names or {}), second.results.kpis
    if first.case.named(*_PLANNERS):
        if first.case.components["control"]["horizon"] != "all":
            return
        if not first.hub:
            ours, theirs = (each[["cost", "discomfort"]].sum(axis=1) for each in (ours, theirs))
            assert_allclose(theirs, ours[theirs.index], rtol=2e-3, atol=0.03)
        elif len(ours) == len(theirs):
            totals = (each.results.community for each in (second, first))
            assert_allclose(
                *(e["cost"] + (e["discomfort"] or 0) for e in totals), rtol=2e-3, atol=0.03
            )
        return
    columns = ours.columns.intersection(theirs.columns)
    ours = ours.loc[theirs.index, columns]
    pd.testing.assert_frame_equal(theirs[columns].fillna(0), ours.fillna(0), rtol=1e-6, atol=1e-6)


def slack_limit(bench, run):
    """A limit that is never reached changes nothing. It also runs with a simulator for each."""
    case = run.case.copy()
    for name in ("meter", *[HUB] * run.is_single):
        case.components[name] = {
            "import_limit": "9000 kW",
            "export_limit": "9000 kW",
        } | case.components[name]
    _assert_same(run, bench.figures(case, fuse=case.steps > 24))


def reordered(bench, run):
    case = run.case.with_members(run.case.members[::-1])
    case.components = dict(reversed(case.components.items()))
    _assert_same(run, bench.figures(case))


def renamed(bench, run):
    """Where nothing is random, the members' and the devices' names decide nothing."""
    case, text = run.case, str(run.case.components)
    is_random = case.named(*_RANDOM_MODELS) or any(key in text for key in _RANDOM_KEYS)
    if is_random or "initial_temperature" not in case.components.get(
        "regular", ["initial_temperature"]
    ):
        return
    names = dict(zip(case.members, ("zoe", "max", "abe"), strict=False))
    case = case.renamed(names)
    others = {"load": "z_load", "battery": "z_battery", "roof": "a_roof", "tariff": "a_tariff"}
    case.components = {others.get(name, name): keys for name, keys in case.components.items()}
    for keys in case.components.values():
        for key in {"controls", "joins"} & keys.keys():
            keys[key] = [others.get(each, each) for each in keys[key]]
    _assert_same(run, bench.figures(case), names)


def alone(bench, run):
    """A member's result depends on no member with whom it shares nothing."""
    case = run.case
    if len(case.members) > 1 and not (
        run.hub or "grid" in case.components or "gas_share" in str(case)
    ):
        _assert_same(run, bench.figures(case.with_members(case.members[-1:])))


class _Stop(cosim.Component):
    class Keys(cosim.Parameters):
        at: int

    params: Keys

    def step(self, now):
        if now.index == self.params.at:
            raise KeyboardInterrupt


def stopped(bench, run):
    """A run that is stopped bills the flows so far as a run of that length would."""
    case = run.case
    if run.is_single or case.named("optimizer", "tangram", "power_flow"):
        return
    at = int(np.random.default_rng(case.header["seed"]).integers(1, max(case.steps, 2)))
    folder = bench.folder / "stopped"
    stop = {"components.a_stop": {"model": _Stop, "at": at}}
    try:
        cosim.run(
            case.write(folder), folder / "out", overrides=stop, fuse=True, report=False, force=True
        )
    except KeyboardInterrupt:
        results = cosim.load_results(folder / "out")
        bills(bench, Recorded(case.copy(steps=results.steps_completed), results))
