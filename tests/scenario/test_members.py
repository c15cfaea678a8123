import numpy as np
import pytest
from scipy import stats

import cosim

ONE_STEP = {"end": "2024-06-03 01:00"}


def load(**keys):
    return {"model": "profile", "daily": ["1 kW"], **keys}


def values(results, name):
    return results.series(f"{name}.power").iloc[0].to_dict()


def test_shares_names_and_other_components(simulate):
    components = {
        "most": load(members="70 %"),
        "same": load(members="most"),
        "rest": load(members={"except": "most"}),
        "some": load(members={"except": "most", "share": "10 %"}),
        "named": load(members=["member_9", "member_2"], scale=[9, 2]),
        "picked": load(members=["member_3"], scale=list(range(1, 21))),
        "nobody": load(members="0 %"),
    }
    results = simulate(components, members=20, time=ONE_STEP)
    most, rest, some = (set(values(results, name)) for name in ("most", "rest", "some"))
    assert (len(most), len(rest), len(some)) == (14, 6, 2)
    assert set(values(results, "same")) == most
    assert not most & rest and some < rest
    assert values(results, "named") == {"member_9": 9, "member_2": 2}
    assert values(results, "picked") == {"member_3": 3}
    assert "nobody: no member has it" in results.warnings[0]


def test_a_larger_share_keeps_the_members_of_a_smaller(simulate):
    small, large = (
        set(values(simulate({"a": load(members=share)}, members=20, time=ONE_STEP), "a"))
        for share in ("25 %", "50 %")
    )
    assert small < large


@pytest.mark.parametrize(
    ("spec", "reference"),
    [
        ({"normal": [4, 1], "min": 3.5}, stats.truncnorm(-0.5, np.inf, 4, 1)),
        ({"uniform": [2, 6], "max": 5}, stats.uniform(2, 3)),
        ({"gamma": [4, 2]}, stats.gamma(4)),
        ({"lognormal": [np.exp(0.5), np.sqrt(np.e**2 - np.e)]}, stats.lognorm(1)),
    ],
)
def test_draws_follow_their_distribution(spec, reference):
    from cosim.model.parameters import Setting
    from cosim.model.streams import RandomStreams, keys_of

    class Sized(cosim.Parameters):
        size: cosim.Array = cosim.per_member("")

    names = tuple(map(str, range(5000)))
    drawn = Sized.read({"size": spec}, Setting(names, RandomStreams(0, "a", keys_of(names)))).size
    assert stats.kstest(drawn, reference.cdf).pvalue > 0.01


def test_a_weighted_choice_and_a_spread_of_temperature(simulate):
    results = simulate(
        {"a": load(scale={"choice": [1, 2], "weights": [3, 1]}), "meter": {"model": "meter"}},
        members=2000,
        time=ONE_STEP,
    )
    assert set(results.kpis["consumption_kwh"]) == {1, 2}
    assert results.kpis["consumption_kwh"].mean() == pytest.approx(1.25, abs=0.03)
    assert cosim.parse_quantity("9 °F", "degC", difference=True) == pytest.approx(5)


def test_set_changes_one_place_of_an_alias_and_removes_a_component(tmp_path):
    (tmp_path / "s.yml").write_text(
        "version: 1\ntime: {start: 2024-01-01, end: 2024-01-02, step: 1 h}\ncomponents:\n"
        "  a: &load {model: profile, daily: [1 kW, 3 kW]}\n  b: *load\n"
        "  c: {<<: *load, scale: 10}\n"
        "  d: *load\n  meter: {model: meter}\n"
    )
    changes = ["components.b.daily.0=5 kW", "components.d=null", "time.step=12 h"]
    results = cosim.run(tmp_path / "s.yml", tmp_path / "out", overrides=changes, report=False)
    assert results.community["consumption_kwh"] == 24 * (2 + 4 + 20)
