"""Every release's names, keys, ports and commands still work. Never edit a file in surfaces/."""

import abc
import json
from pathlib import Path

import pytest

from released import surface

RELEASES = {
    path.stem: json.loads(path.read_bytes())
    for path in sorted(Path(__file__).parent.glob("surfaces/*.json"))
}


@pytest.mark.parametrize("subject", surface.SUBJECTS)
def test_nothing_released_is_broken(subject):
    if subject == "cosim.rl":
        pytest.importorskip("pettingzoo", reason="needs the extra rl")
    current = surface.describe(subject)
    for version, entries in RELEASES.items():
        released = {path: facts for path, facts in entries.items() if path.split()[0] == subject}
        found = list(surface.breaks(released, current))
        assert not found, "\n".join([f"Since {version}:", *found])


@pytest.mark.parametrize("name", ["CommunityEnv", "MembersEnv"])
def test_the_environments_take_the_options_that_their_signatures_hide(name):
    pytest.importorskip("pettingzoo", reason="needs the extra rl")
    import cosim.rl

    getattr(cosim.rl, name)(
        Path(__file__).parent / "samples/results/scenario.yml",
        "battery",
        reward={"cost": 1},
        observe=["car.soc"],
        episode="2 h",
        random_start=False,
        overrides={"components.control": None},
        allow_commands=False,
    ).close()


def test_every_recorded_subject_is_checked():
    recorded = {path.split()[0] for entries in RELEASES.values() for path in entries}
    assert recorded == set(surface.SUBJECTS)


@pytest.mark.parametrize(
    ("function", "is_compatible"),
    [
        (lambda a, b=1, *, c=(): 0, True),
        (lambda a=0, b=1, c=(), d=2, *args, e=3, **kwargs: 0, True),
        (lambda b, a=1, *, c=(): 0, False),
        (lambda a, d=2, b=1, *, c=(): 0, False),
        (lambda a, *, b=1, c=(): 0, False),
        (lambda a, /, b=1, *, c=(): 0, False),
        (lambda renamed, b=1, *, c=(): 0, False),
        (lambda a, b=1: 0, False),
        (lambda a, b, *, c=(): 0, False),
        (lambda a, b=1, *, c=(), d: 0, False),
        (lambda a, b=2, *, c=(): 0, False),
        (lambda a, b=1, *, c=object(): 0, False),  # noqa: B008
    ],
)
def test_a_broken_signature_is_found(function, is_compatible):
    released = {"f": {"call": "a, b=1, *, c=()"}}
    found = list(surface.breaks(released, {"f": surface.member_facts(function)}))
    assert (not found) == is_compatible


def test_a_lost_member_and_a_new_abstract_method_are_found(monkeypatch):
    monkeypatch.setattr(surface, "is_ours", lambda cls: cls.__module__ == __name__)

    class Released:
        limit = 1

        def setup(self):
            self.energy = 0

    class Inheriting(Released):
        def finish(self): ...

    class Broken(abc.ABC):
        @abc.abstractmethod
        def setup(self): ...

    released, inheriting, broken = (
        dict(surface.class_entries("C", cls)) for cls in (Released, Inheriting, Broken)
    )
    assert not list(surface.breaks(released, inheriting))
    assert list(surface.breaks(released, broken)) == [
        "C: abstract was [], and is ['setup']",
        "C limit is gone",
        "C energy is gone",
    ]


@pytest.mark.parametrize(
    ("path", "change", "message"),
    [
        ("cosim run", None, "is gone"),
        ("reached Results.plot power", None, "is gone"),
        ("models battery capacity", None, "is gone"),
        ("models battery capacity", {"unit": "Wh"}, "unit was 'kWh'"),
        ("models battery min_soc", {"default": "5 %"}, "default was '0 %'"),
        ("models battery min_soc", {"required": True}, "newly required"),
        ("models battery colour", {"required": True}, "newly required"),
        ("models battery out:soc", {"kind": "flow"}, "kind was 'state'"),
        ("models weather stamp", {"choices": ["end"]}, "choices was"),
        ("scenario file time timezone", None, "is gone"),
        ("commands run --fuse", None, "is gone"),
        ("commands run --fuse", {"kind": "option"}, "kind was 'switch'"),
        ("commands run #2", {"required": True}, "newly required"),
    ],
)
def test_a_broken_name_key_port_or_flag_is_found(path, change, message):
    released = RELEASES["0.1.0"]
    current = {each: facts for each, facts in released.items() if each != path}
    if change:
        current[path] = released.get(path, {}) | change
    (found,) = surface.breaks(released, current)
    assert found.startswith(path) and message in found


def test_additions_pass():
    released = RELEASES["0.1.0"]
    added = {
        "models battery colour": {"default": "red"},
        "models battery capacity": {"default": "5 kWh", "unit": "kWh", "per_member": True},
        "models kettle": {},
        "models kettle power": {"required": True},
        "models weather stamp": {"default": None, "choices": ["end", "middle", "start"]},
        "commands run --quiet": {"default": False, "kind": "switch"},
    }
    assert not list(surface.breaks(released, released | added))
