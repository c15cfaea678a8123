"""Copies of the members have the originals' equipment and draws."""

import pytest

import cosim

STREET = {
    "load": {"model": "appliance_load", "daily_energy": {"gamma": ["9 kWh", "3 kWh"]}},
    "washer": {"model": "appliance", "kind": "washer", "members": "67 %"},
    "pump": {"model": "profile", "members": ["c", "a"], "daily": ["1 kW"], "scale": [1, 2]},
    "tariff": {"model": "tariff", "buy": [0.1, 0.2, 0.3]},
    "meter": {"model": "meter"},
}
SCALES = [0.5, [3, 4], [5, 6, 7], {"uniform": [1, 2]}]


def with_scale(scale):
    return STREET | {"pump": STREET["pump"] | {"scale": scale}}


def test_each_copy_is_its_own_run(simulate):
    fleet = simulate(with_scale({"by_copy": SCALES}), members=list("abc"), copies=4).kpis
    for copy, scale in enumerate(SCALES, 1):
        alone = simulate(with_scale(scale), members=list("abc")).kpis["cost"]
        own = fleet.loc[[f"{name} #{copy}" for name in "abc"], "cost"]
        assert own.tolist() == pytest.approx(alone.tolist())


@pytest.mark.parametrize(
    ("components", "message"),
    [
        (with_scale({"by_copy": [1]}), "List 2 values"),
        (STREET | {"hub": {"model": "aggregator"}}, "would all share the aggregator 'hub'"),
    ],
)
def test_mistakes(simulate, components, message):
    with pytest.raises(cosim.InputError, match=message):
        simulate(components, members=list("abc"), copies=2)
