"""Every mistake gives exit 2, with the file, the line and a remedy."""

import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cosim

GOOD = """version: 1
time: {start: 2024-01-01, end: 2024-01-01 04:00, step: 1 h, timezone: Europe/Paris}
members: [ann, bob]
components:
  load:
    model: profile
    file: load.csv
    column: house
    unit: kW
  battery:
    model: battery
    capacity: 10 kWh
    max_power: 5 kW
  control: {model: self_consumption, controls: [battery]}
  meter: {model: meter}
"""
SECOND_RULE = """  spare: {model: battery, capacity: 1 kWh, max_power: 1 kW}
  rival: {model: self_consumption, controls: [spare]}
  meter:"""


@pytest.fixture
def check(cli, tmp_path):
    rows = "".join(f"2024-01-01 0{hour}:00,1.5\n" for hour in range(4))
    (tmp_path / "load.csv").write_text("time,house\n" + rows)

    def run(text, *options, command="validate"):
        (tmp_path / "s.yml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return cli(command, "s.yml", *options)

    return run


@pytest.mark.parametrize(
    ("old", "new", "line", "remedy"),
    [
        ("capacity:", "capacty:", 12, "Did you mean 'capacity'?"),
        ("members:", "member:", 3, "Did you mean 'members'?"),
        ("max_power: 5 kW", "max_power: 5 kW\n    membres: [ann]", 14, "Did you mean 'members'?"),
        ("model: battery", "model: batery", 11, "Did you mean 'battery'?"),
        ("model: battery", "modle: battery", 11, "Did you mean 'model'?"),
        ("10 kWh", "10 kW", 12, "like that of 5 kWh"),
        ("10 kWh", "10", 12, "like 10 kWh"),
        ("10 kWh", "-1 kWh", 12, "at least 0 kWh"),
        ("10 kWh", "[1 kWh, 2 kWh, 3 kWh]", 12, "one for each"),
        ("10 kWh", "{normal: [-5 kWh, 1 kWh]}", 12, "a 'min'"),
        ("10 kWh", "{norml: [5 kWh, 1 kWh]}", 12, "Did you mean 'normal'?"),
        ("5 kW\n", "5 kW\n    initial_soc: 50\n", 14, "add %"),
        ("5 kW\n", "5 kW\n    members: [ann, bobb]\n", 14, "Did you mean 'bob'?"),
        ("5 kW\n", "5 kW\n    members: 0.7\n", 14, "such as 70 %"),
        ("5 kW\n", "5 kW\n    members: battery\n", 14, "a share or a list"),
        ("5 kW\n", "5 kW\n    step: 90 min\n", 14, "multiple of 60 min"),
        ("5 kW\n", "5 kW\n    capacity: 1 kWh\n", 14, "Remove or rename"),
        ("    max_power: 5 kW\n", "", 10, "Add 'max_power'"),
        ("load.csv", "lod.csv", 7, "Did you mean 'load.csv'?"),
        ("column: house", "column: hose", 8, "Did you mean 'house'?"),
        ("    unit: kW\n", "", 5, "unit: kW"),
        ("unit: kW", "unit: degC", 9, "Use a unit like"),
        ("04:00", "06:00", 7, "Change the scenario's time"),
        ("04:00", "03:30", 2, "end at 2024-01-01 04:00"),
        ("2024-01-01 04:00", "2024-01-01", 2, "after the start"),
        ("start: 2024-01-01", "start: 01/01/2024", 2, "like 2024-03-31"),
        ("step: 1 h", "step: 60", 2, "15 min"),
        ("step: 1 h", "step: 0.0001 s", 2, "15 min"),
        ("Paris", "Pariss", 2, "Europe/Paris"),
        ("version: 1", "version: 2", 1, "upgrade cosim"),
        ("version: 1\n", "", 1, "Add 'version'"),
        ("[ann, bob]", "[ann, ann]", 3, "Choose another"),
        ("[ann, bob]", "1000000000", 3, "Split the run"),
        ("[battery]", "[batery]", 14, "Did you mean 'battery'?"),
        ("[battery]", "[load]", 14, "Take it out"),
        ("[battery]", "[meter]", 14, "Choose from"),
        ("[battery]}", "[battery], inputs: {net_load: battery.soc}}", 14, "unit converts"),
        ("[battery]}", "[battery], inputs: {net_load: load.powr}}", 14, "'load.power'"),
        ("[battery]}", "[battery], inputs: {net_load: battery.power}}", 14, "Read a state"),
        ("  meter:", SECOND_RULE, 10, "Read a state"),
        ("  meter:", "  ../x:", 15, "letters, digits"),
        ("{model: meter}", "{model: meter, step: 2 h}", 15, "this step too"),
        ("10 kWh", "!!python/object/apply:os.getcwd []", 12, "plain values"),
        ("    capacity", "\tcapacity", 12, "spaces in place of tabs"),
        ("[ann, bob]", "[ann, bob]\nrecord: [battery.sok]", 4, "'battery.soc'"),
    ],
)
def test_mistake(check, tmp_path, old, new, line, remedy):
    assert old in GOOD
    status, _, error = check(GOOD.replace(old, new, 1), "--out", "out", command="run")
    assert status == 2
    assert f"s.yml:{line}:" in error
    assert remedy in error
    assert "Traceback" not in error
    assert not (tmp_path / "out").exists()


def test_a_loop_is_spelled_out(check):
    text = GOOD.replace("[battery]}", "[battery], inputs: {net_load: battery.power}}")
    error = check(text)[2]
    assert "a loop with no state" in error
    assert "battery.power -> control" in error or "-> battery.power -> control" in error


def test_all_mistakes_come_at_once(check):
    text = GOOD.replace("house", "hose").replace("10 kWh", "10").replace("5 kW", "5 h")
    error = check(text.replace("[battery]", "[batery]") + "sed: 3\n")[2]
    assert [line in error for line in ("yml:8:", "yml:12:", "yml:13:", "yml:14:", "yml:16:")] == [
        True
    ] * 5


def test_a_bad_override_is_blamed_on_the_override(check):
    assert "(--set)" in check(GOOD, "--set", "components.battery.capacity=5 kW")[2]
    assert "Did you mean 'battery'?" in check(GOOD, "--set", "components.batery.capacity=5 kWh")[2]
    assert "KEY=VALUE" in check(GOOD, "--set", "seed")[2]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_scenario_as_windows_saves_it(check, encoding):
    status, output, _ = check(("# café\n" + GOOD).replace("\n", "\r\n").encode(encoding))
    assert (status, "members: 2, steps: 4" in output) == (0, True)


@pytest.mark.parametrize(
    "text",
    [
        "a: " + "[" * 5000,
        "a0: &a0 [x, x, x, x, x, x, x, x, x]\n"
        + "".join(f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)),
        "#" * 5_000_000,
        GOOD.replace("1 h", "1 s").replace("2024-01-01 04:00", "2124-01-01"),
    ],
    ids=["nesting", "aliases", "size", "steps"],
)
def test_limits(check, text):
    status, _, error = check(text)
    assert (status, "limit" in error) == (2, True)


VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-5, 5)
    | st.floats()
    | st.sampled_from(["", "x", "1 kW", "50 %", "2 h", "battery"]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(["normal", "choice", "min", "model", "except", "from", "price"]),
            inner,
            max_size=2,
        )
    ),
    max_leaves=5,
)
KEYS = [
    "version",
    "name",
    "time",
    "time.step",
    "time.start",
    "time.timezone",
    "seed",
    "members",
    "record",
    "components",
    "components.x",
]
KEYS += [
    f"components.battery.{key}"
    for key in ("model", "members", "node", "step", "inputs", "capacity", "remote")
]
KEYS += [
    "components.load.daily",
    "components.load.file",
    "components.control.controls",
    "components.tariff.buy",
]


@settings(max_examples=500)
@given(st.sampled_from(KEYS), VALUES)
def test_any_value_anywhere_is_valid_or_a_clean_error(key, value):
    scenario = {
        "version": 1,
        "time": {"start": "2024-01-01", "end": "2024-01-02", "step": "1 h"},
        "components": {
            "load": {"model": "profile", "daily": ["1 kW"]},
            "battery": {"model": "battery", "capacity": "1 kWh", "max_power": "1 kW"},
            "control": {"model": "self_consumption", "controls": ["battery"]},
            "tariff": {"model": "tariff", "buy": 0.2},
        },
    }
    with contextlib.suppress(cosim.InputError):
        assert cosim.validate(scenario, {key: value}).data["version"]


@settings(max_examples=300)
@given(st.text() | st.text("ab:-[]{},&*!?|>'\"#%<\n \t\\"))
def test_any_text_is_yaml_or_a_clean_error(text):
    with contextlib.suppress(cosim.InputError):
        assert isinstance(
            cosim.Document.parse(text, "s.yml").data, dict | list | str | int | float | None
        )
