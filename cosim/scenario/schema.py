"""The scenario file as JSON Schema, for editors."""

from __future__ import annotations

from typing import Any

from pydantic.json_schema import models_json_schema

from cosim.errors import InputError
from cosim.model.parameters import Parameters
from cosim.registry import registry
from cosim.scenario.keys import CommonKeys, ControllerKeys, Header
from cosim.scenario.read import common_keys_class, model_class


def json_schema() -> dict[str, Any]:
    """The schema for the installed models. One that fails to import is left out."""
    models = {}
    for name in registry().names("models"):
        try:
            models[name] = model_class(name)
        except InputError:
            continue
    classes: list[type[Parameters]] = [Header, CommonKeys, ControllerKeys]
    classes += [cls.parameter_class() for cls in models.values()]
    references, top = models_json_schema([(cls, "validation") for cls in dict.fromkeys(classes)])
    definitions = top["$defs"]

    def definition(cls: Any) -> Any:
        return definitions[references[cls, "validation"]["$ref"].rpartition("/")[2]]

    cases = []
    for name, cls in models.items():
        common, own = definition(common_keys_class(cls)), definition(cls.parameter_class())
        required = [] if cls.parameter_class().has_presets() else own.get("required", [])
        keys = {
            "properties": common["properties"] | own.get("properties", {}),
            "required": [*common["required"], *required],
            "additionalProperties": False,
        }
        cases.append({"if": {"properties": {"model": {"const": name}}}, "then": keys})
    schema = definition(Header)
    schema["properties"]["components"]["additionalProperties"] = {
        "type": "object",
        "properties": {"model": {"enum": list(models)}},
        "required": ["model"],
        "allOf": cases,
    }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **schema,
        "$defs": definitions,
    }
