import asyncio
import copy
import pickle
import threading
import warnings
from datetime import date, timedelta
from functools import partial

import numpy as np
import pytest

import cosim
from cosim.scenario.examples import shipped_scenarios
from doubles import Plugin

pytest.importorskip("pettingzoo", reason="needs the extra rl")
import gymnasium
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import SyncVectorEnv
from pettingzoo.test import parallel_api_test, parallel_seed_test

from cosim.rl import CommunityEnv, MembersEnv

RECSIM = shipped_scenarios()["recsim-miami"]
SMALL = {"members": 4, "time.end": "2021-08-03", "time.step": "30 min"}
HOME = {
    "version": 1,
    "time": {
        "start": "2024-03-28",
        "end": "2024-04-03 01:00",
        "step": "1 h",
        "timezone": "Europe/Paris",
    },
    "members": ["ann", "bob", "cy"],
    "components": {
        "load": {"model": "profile", "daily": ["1 kW"], "scale": [1, 2, 3]},
        "battery": {
            "model": "battery",
            "members": ["ann", "bob"],
            "capacity": "10 kWh",
            "max_power": "2 kW",
            "charge_efficiency": 1,
        },
        "control": {"model": "self_consumption", "controls": ["battery"]},
        "tariff": {"model": "tariff", "buy": 0.5},
        "meter": {"model": "meter"},
    },
}


def play(env, seed, actions=None):
    env.action_space.seed(0)
    trail, over = [env.reset(seed=seed)[0]], False
    while not over:
        action = env.action_space.sample() if actions is None else next(actions)
        observation, reward, terminated, over, _ = env.step(action)
        assert not terminated and env.observation_space.contains(observation)
        trail.append(np.append(observation, reward))
    return trail


def test_the_libraries_own_checks_pass():
    options = {"overrides": SMALL, "episode": "1 d", "random_start": True}
    with warnings.catch_warnings(action="error", category=UserWarning):
        check_env(CommunityEnv(RECSIM, ["house", "tank"], **options), skip_render_check=True)
        warnings.filterwarnings("ignore", "reset.. knows the option")  # PettingZoo makes one up
        parallel_api_test(MembersEnv(RECSIM, ["house", "tank"], **options), num_cycles=60)
    parallel_seed_test(lambda: MembersEnv(RECSIM, "house", **options), num_cycles=20)


def test_a_step_by_hand():
    env = CommunityEnv(
        HOME, "battery", reward={"cost": 1, "consumption": 0.1}, observe={"load": (0, 2.5)}
    )
    env.reset()
    observation, reward, *_ = env.step([1, -0.5])
    assert env.action_names == ["battery[ann]", "battery[bob]"]
    seen = dict(zip(env.observation_names, observation, strict=True))
    assert (seen["hour_of_day"], seen["day_of_week"], seen["load[bob]"], seen["load[cy]"]) == (
        1,
        3,
        2,
        2.5,
    )
    assert (seen["battery.soc[ann]"], seen["buy_price[cy]"]) == pytest.approx((0.7, 0.5))
    assert reward == pytest.approx(-(3 + 1 + 3) * 0.5 - 0.6)


@pytest.mark.parametrize(
    ("by", "expected"), [("member", [-1.5, -0.5]), ("community", [-3.5, -3.5])]
)
def test_rewards_by_member_or_community(by, expected):
    env = MembersEnv(HOME, "battery", reward_by=by)
    env.reset()
    observations, rewards, *_ = env.step({"ann": [1.0], "bob": [-0.5]})
    assert rewards == pytest.approx(dict(zip(["ann", "bob"], expected, strict=True)))
    assert dict(zip(env.observation_names["bob"], observations["bob"], strict=True))["load"] == 2


@pytest.mark.parametrize("devices", [["house", "tank"], ["tank"]])
def test_replaying_the_rules_gives_the_kpis_of_a_run(tmp_path, devices):
    results = cosim.run(RECSIM, tmp_path / "out", overrides=SMALL, report=False)
    env = CommunityEnv(
        RECSIM, devices, overrides=SMALL, reward={"cost": 1, "discomfort": 2, "shared": 0.1}
    )
    setpoints = {name: results.series(f"{name}.setpoint").to_numpy() for name in devices}
    actions = (
        env.action_for({name: rows[step] for name, rows in setpoints.items()}) for step in range(96)
    )
    trail = play(env, None, actions)
    figures = results.community
    assert env.kpis()["community"] == {
        name: value and pytest.approx(value, rel=1e-9) for name, value in figures.items()
    }
    expected = 0.1 * figures["shared_kwh"] - figures["cost"] - 2 * figures["discomfort"]
    assert sum(row[-1] for row in trail[1:]) == pytest.approx(expected)


def test_a_seed_gives_the_same_episode_again_and_another_seed_does_not():
    env = CommunityEnv(RECSIM, "house", overrides=SMALL, episode="12 h")
    first, other, again = (np.concatenate(play(env, seed)) for seed in (1, 2, 1))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_an_observation_that_is_asked_for_comes_once_with_its_bounds():
    env = CommunityEnv(HOME, "battery", observe={"battery.soc": (0.1, 0.9)})
    assert len(set(env.observation_names)) == len(env.observation_names) == len(env.reset()[0])
    place = env.observation_names.index("battery.soc[ann]")
    assert env.observation_space.high[place] == pytest.approx(0.9)


def test_episodes_start_on_random_local_days():
    env = CommunityEnv(HOME, "battery", episode="2 d", random_start=True)
    starts = {env.reset(seed=seed)[1]["start"][5:16] for seed in range(40)}
    assert starts == {f"{day}T00:00" for day in ("03-28", "03-29", "03-30", "03-31", "04-01")}
    assert len(play(env, 0)) == 49
    with pytest.raises(cosim.RunError, match="reset"):
        env.step([0, 0])


def test_a_strangers_kind_of_offer_gives_actions():
    class Dimmer(cosim.Offer):
        def setpoint_range(self):
            return np.zeros(3), np.full(3, 0.2)

    class Lamp(cosim.Device):
        def offer(self):
            return Dimmer()

        def step(self, now):
            return {"power": now.setpoint}

    with cosim.use_plugin(Plugin(lamp=Lamp)):
        env = CommunityEnv(
            HOME,
            "lamp",
            overrides={"components.lamp": {"model": "lamp"}, "components.control": None},
        )
    env.reset()
    assert env.step([1, 0.5, -1])[1] == pytest.approx(-6.3 * 0.5)


def test_close_leaves_no_thread_or_loop_even_in_a_notebook():
    async def cell():
        env = CommunityEnv(HOME, "battery")
        env.reset()
        env.step([0, 0])
        loop = env._episodes._simulation._loop
        env.close()
        env.close()
        return loop

    before = threading.active_count()
    assert asyncio.run(cell()).is_closed()
    assert threading.active_count() == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"devices": "batery"}, "Did you mean 'battery'"),
        ({"devices": "load"}, "cannot be controlled"),
        ({"reward": {"shared": 1}}, "an aggregator"),
        ({"observe": ["battery.sok"]}, "battery.soc"),
        ({"observe": ["meter.import_power"]}, "depends on the step's action"),
        ({"observe": "battery.sok"}, "Did you mean 'battery.soc'"),
        ({"observe": {"load[home]": (0, 10)}}, "Did you mean 'load'"),
        ({"episode": "90 min"}, "multiple of every step"),
        ({"random_start": True}, "episode"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(cosim.InputError, match=message):
        CommunityEnv(HOME, **{"devices": "battery"} | options)


def test_an_agent_at_the_aggregator_gets_the_communitys_reward():
    hub = {"components.hub": {"model": "aggregator", "connection": "single"}}
    at_hub = {"components.battery.members": None, "components.battery.node": "hub"}
    env = MembersEnv(HOME, "battery", overrides=hub | at_hub)
    env.reset()
    assert env.step({"hub": [1.0]})[1] == pytest.approx({"hub": -(6 + 2) * 0.5})


def test_foresight_of_the_agents_own_acts_is_refused_at_once():
    with pytest.raises(cosim.InputError, match="other than 'perfect'"):
        CommunityEnv(shipped_scenarios()["pleiad-flat"], "dishwasher")


def squared_cost(terms, observation):
    return -(terms["cost"] ** 2) + observation[0]


def test_a_function_as_the_reward():
    env = CommunityEnv(HOME, "battery", reward=squared_cost, episode=timedelta(hours=2))
    env.reset()
    assert env.step([0, 0])[1] == -((6 * 0.5) ** 2) + 1  # the hour is then 1
    for reward_by, expected in (("member", [0.75, 0]), ("community", [-8, -8])):
        each = MembersEnv(HOME, "battery", reward=squared_cost, reward_by=reward_by)
        each.reset()
        assert list(each.step({"ann": 0, "bob": 0})[1].values()) == expected
    with pytest.raises(cosim.InputError, match="the reward cannot be a str"):
        CommunityEnv(HOME, "battery", reward="cost")
    (env := CommunityEnv(HOME, "battery", reward=lambda terms, observation: None)).reset()
    with pytest.raises(cosim.InputError, match="returned 'None'"):
        env.step([0, 0])


@pytest.mark.parametrize("kind", [CommunityEnv, MembersEnv])
def test_render_mode_and_the_options_of_reset(kind):
    env = kind(HOME, "battery", episode="1 d", render_mode=None)
    with pytest.warns(UserWarning, match="nonsense"):
        info = env.reset(options={"start": date(2024, 4, 1), "nonsense": 1})[1]
    assert "2024-04-01T00:00:00+02:00" in str(info)
    for start in ("2024-03-27", "2024-04-03", "2024-03-29 00:30"):
        with pytest.raises(cosim.InputError, match="from 2024-03-28 00:00 to 2024-04-02 01:00"):
            env.reset(options={"start": start})
    assert kind(HOME, "battery", render_mode="rgb_array").render_mode is None


def test_gymnasium_makes_it_with_a_render_mode_as_stable_baselines_does():
    keys = {"scenario": HOME, "devices": "battery"}
    spec = gymnasium.envs.registration.EnvSpec("Home-v0", CommunityEnv, kwargs=keys)
    with pytest.warns(UserWarning, match="render_mode"):
        env = gymnasium.make(spec, render_mode="rgb_array")
    assert env.reset()[0] in env.observation_space


def test_random_start_may_list_the_days_to_draw_from():
    make = partial(CommunityEnv, HOME, "battery", episode="1 d")
    env = make(random_start=["2024-03-29", date(2024, 4, 1)])
    starts = {env.reset(seed=seed)[1]["start"] for seed in range(12)}
    assert starts == {"2024-03-29T00:00:00+01:00", "2024-04-01T00:00:00+02:00"}
    for wrong, message in (([], "list of days"), ("no", "list of days"), (["2025-01-01"], "fits")):
        with pytest.raises(cosim.InputError, match=message):
            make(random_start=wrong)


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_made_within_an_episode_goes_on_from_its_next_reset(copied):
    env = CommunityEnv(HOME, "battery", episode="1 d", random_start=True)
    env.reset(seed=3)
    twin = copied(env)
    with pytest.raises(cosim.RunError, match="call reset"):
        twin.step([0, 0])
    env.step([1, 1])
    np.testing.assert_array_equal(*(np.concatenate(play(each, None)) for each in (env, twin)))
    each = MembersEnv(HOME, "battery")
    each.reset()
    assert list(copied(each).reset()[0]) == ["ann", "bob"]


def test_vector_copies_differ_by_their_seeds():
    make = partial(CommunityEnv, HOME, "battery", episode="1 d", random_start=True)
    copies = SyncVectorEnv([make] * 3)
    assert len(set(copies.reset()[1]["start"])) == 1
    assert len(set(copies.reset(seed=0)[1]["start"])) > 1


def test_an_error_prints_after_gymnasium_has_raised_it_again():
    (env := CommunityEnv(HOME, "battery")).reset()
    with pytest.raises(cosim.InputError) as caught:
        env.step([np.nan, 0])
    sent = pickle.loads(pickle.dumps(caught.value))
    assert str(type(sent)(sent)) == str(caught.value)  # as AsyncVectorEnv does


def test_an_outside_simulator_keeps_to_the_start_unless_it_has_no_dates():
    outside = {"model": "mosaik", "python": "any:Simulator", "entity": "Any"}
    make = partial(CommunityEnv, HOME, "battery", episode="1 d")
    with pytest.raises(cosim.InputError, match="'it' runs outside cosim"):
        make(overrides={"components.it": outside}, random_start=True)
    with pytest.raises(cosim.InputError, match="'it' runs outside cosim"):
        make(overrides={"components.it": outside}).reset(options={"start": "2024-03-29"})
    make(overrides={"components.it": outside | {"any_start": True}}, random_start=True)
