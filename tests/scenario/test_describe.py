"""What `cosim models` and the page of models say of keys and ports."""

from typing import Annotated, Any, Literal

import pydantic
import pytest

import cosim
from cosim.scenario import describe


@pytest.mark.parametrize("kind", ["models", "forecasters", "sharing_rules", "charges"])
def test_every_built_in_key_says_what_it_takes_and_means(kind):
    vague = [
        f"{name}: {key}"
        for name, cls in cosim.provided(kind).items()
        for key, takes, _, meaning in describe.parameters(cls.parameter_class())
        if not takes or "a value" in takes or not meaning
    ]
    assert vague == []


@pytest.mark.parametrize(
    ("annotation", "takes"),
    [
        (bool | None, "true or false"),
        (cosim.Flags, "true or false, by member"),
        (int | Literal["auto"], "a whole number or auto"),
        (Literal["a", "b", "c"], "a, b or c"),
        (list[cosim.Period], "a list"),
        (dict[str, float], "a mapping"),
        (cosim.TimeOfDay | None, "a time of day"),
        (cosim.InputPath, "a file"),
        (cosim.InputPaths, "a file, or a list of them"),
        (Annotated[cosim.InputPath, "a folder"], "a folder"),
        (Annotated[float, cosim.quantity("h")], "h"),
        (Annotated[cosim.Method, cosim.method("sharing_rules")], "a sharing rule"),
        (Annotated[int, pydantic.PlainValidator(len, str)], "text"),
        (Any, "a value"),
    ],
)
def test_what_a_key_takes_follows_from_its_annotation(annotation, takes):
    keys = pydantic.create_model("Keys", __base__=cosim.Parameters, key=(annotation, ...))
    assert next(describe.parameters(keys))[:2] == ["key", takes]


def test_outputs_come_before_inputs(cli):
    words = cli("models", "meter")[1].split()
    places = [words.index(each) for each in ("output", "import_power", "input", "outage_shift")]
    assert places == sorted(places)
