import json

import jsonschema
import pytest

import cosim
from cosim.scenario.examples import shipped_scenarios


def test_models_lists_and_describes(cli):
    listing = cli("models")[1]
    assert all(f" {name} " in listing for name in cosim.provided("models"))
    lines = [" ".join(line.split()) for line in cli("models", "battery")[1].splitlines()]
    assert any(line.startswith("capacity kWh, by member required") for line in lines)
    assert any(line.startswith("power flow kW") for line in lines)
    assert "Did you mean 'battery'" in cli("models", "batery")[2]


def test_graph_shows_the_order_and_where_the_state_closes_the_loop(cli, shared):
    output = " ".join(cli("graph", shared / "acceptance" / "solar-home-rules.yml")[1].split())
    assert output.index("control self_consumption") < output.index("battery battery")
    assert "battery.offer control state, from the step before" in output
    assert "load.power control.net_load same step kW" in output


def test_the_schema_takes_every_shipped_and_acceptance_scenario_and_catches_a_slip(cli, shared):
    schema = json.loads(cli("schema")[1])
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    for path in (*shipped_scenarios().values(), *(shared / "acceptance").glob("*.yml")):
        data = cosim.Document.read(path).data
        if "plugins" not in data:
            assert [error.message for error in validator.iter_errors(data)] == [], path.name
    data = cosim.Document.read(shipped_scenarios()["solar-street"]).data
    data["components"]["battery"]["capacty"] = "1 kWh"
    assert not validator.is_valid(data)


def test_example_keeps_a_file_that_was_changed(cli, tmp_path):
    assert "solar-street" in cli("example")[1]
    assert [cli("example", "solar-street")[0] for _ in range(2)] == [0, 0]
    (tmp_path / "solar-street.yml").write_text("mine")
    assert cli("example", "solar-street")[0] == 2
    assert (tmp_path / "solar-street.yml").read_text() == "mine"
    assert cli("example", "../pyproject")[0] == 2


@pytest.mark.parametrize(
    "arguments", [["run"], ["run", "absent.yml"], ["run", "."], ["nonsense"], ["report", "."]]
)
def test_a_bad_command_line_is_exit_2(cli, arguments):
    status, _, error = cli(*arguments)
    assert (status, "Traceback" in error) == (2, False)


def test_the_terminal_shows_users_text_as_it_is(cli, tmp_path):
    cli("example", "solar-street")
    changes = [
        "--set",
        "name='[bold]:smile: street'",
        "--set",
        "time={start: 2021-06-01, end: 2021-06-02, step: 1 h}",
    ]
    assert "[bold]:smile: street" in cli("run", "solar-street.yml", "--no-report", *changes)[1]
