"""Describes what the importable cosim offers, and finds what breaks an earlier description.

To record a release, run this with that release and the extra `rl` installed:

    python tests/released/surface.py > tests/released/surfaces/VERSION.json

A description maps a path, such as "models battery capacity", to the facts about it.
"""

import ast
import contextlib
import dataclasses
import enum
import importlib
import inspect
import json
import math
import textwrap
import typing
from inspect import Parameter
from pathlib import Path

import pydantic_core
import typer

import cosim
import cosim.data
from cosim.cli.main import application
from cosim_building.fit import fit_envelope

# The promised names of each module. None stands for its `__all__`.
MODULES = {
    "cosim": None,
    "cosim.batch": None,
    "cosim.data": None,
    "cosim.optimize": None,
    "cosim.rl": None,
    "cosim.testing": None,
    "cosim_building.fit": ["fit_envelope"],
    "cosim_hemstoec.frames": ["read_series", "read_variable"],
    "cosim_investment": None,
    "cosim_sweep": None,
}
PROVIDED = ["models", "forecasters", "sharing_rules", "charges"]
SUBJECTS = [*MODULES, *PROVIDED, "reached", "shared_ports", "hooks", "scenario", "commands"]


def describe(subject):
    if subject in MODULES:
        entries = module_entries(subject)
    elif subject in PROVIDED:
        entries = provided_entries(subject)
    else:
        entries = {
            "reached": reached_entries,
            "shared_ports": shared_port_entries,
            "hooks": hook_entries,
            "scenario": scenario_entries,
            "commands": lambda: command_entries("commands", typer.main.get_command(application())),
        }[subject]()
    return dict(entries)


def is_ours(cls):
    return cls.__module__.startswith("cosim")


# Python names


def module_entries(name):
    module = importlib.import_module(name)
    for each in MODULES[name] or module.__all__:
        thing = getattr(module, each)
        if inspect.isclass(thing) and is_ours(thing):
            yield from class_entries(f"{name} {each}", thing)
        else:
            yield f"{name} {each}", member_facts(thing)


def hook_entries():
    for name, hook in vars(importlib.import_module("cosim.hookspec")).items():
        if name.startswith("cosim_"):
            yield f"hooks {name}", member_facts(hook)


def shared_port_entries():
    for name, port in vars(cosim.shared_ports).items():
        if isinstance(port, cosim.shared_ports.SharedPort | cosim.DeviceSum):
            port = port if isinstance(port, cosim.DeviceSum) else port.input
            facts = {"name": port.name, "unit": port.unit, "constant": port.constant}
            yield f"shared_ports {name}", facts | default_facts(False, port.default)


def reached_entries():
    """Classes that are not exported go by how users get at them, so they may be renamed."""

    def returned(function):
        return typing.get_type_hints(function)["return"]

    results = cosim.load_results(Path(__file__).parent / "samples/results")
    reached = {
        "Clock.pieces()": returned(cosim.Clock.pieces),
        "Component.outlook()": returned(cosim.Component.outlook),
        "Fleet.random": typing.get_type_hints(cosim.Fleet)["random"],
        "InputError.problems": type(cosim.InputError("cause").problems[0]),
        "Results.plot": type(results.plot),
        "fit_envelope()": returned(fit_envelope),
        "parse_stamps()": returned(cosim.data.parse_stamps),
        "validate()": returned(cosim.validate),
    }
    for route, cls in reached.items():
        yield from member_entries(f"reached {route}", cls)


def class_entries(path, cls):
    facts = {"abstract": sorted(getattr(cls, "__abstractmethods__", ()))}
    # Python and pydantic make these constructors, and differently from version to version.
    if not issubclass(cls, enum.Enum | cosim.Parameters) and typing.Protocol not in cls.__bases__:
        with contextlib.suppress(ValueError):  # an exception without a constructor of its own
            facts["call"] = signature_text(cls)
    yield path, facts
    yield from member_entries(path, cls)
    if issubclass(cls, cosim.Parameters):
        yield from key_entries(path, cls)


def member_entries(path, cls):
    if issubclass(cls, tuple):  # callers unpack it, so even one more field breaks them
        yield f"{path} _fields", {"fields": list(cls._fields)}
    for base in filter(is_ours, cls.__mro__):
        for name in declared_names(base):
            if name.startswith("__") and name.endswith("__"):
                if name not in ("__init__", "__post_init__", "__repr__", "__slots__"):
                    yield f"{path} {name}", {}
            elif not name.startswith(("_", "model_config")):
                yield f"{path} {name}", member_facts(getattr(cls, name, None))


def declared_names(cls):
    """Read from the source, which has what is set on `self`, and nothing that a library adds."""
    (definition,) = ast.parse(textwrap.dedent(inspect.getsource(cls))).body
    for statement in definition.body:
        is_method = isinstance(statement, ast.FunctionDef)
        if is_method:
            yield statement.name
        for node in ast.walk(statement):
            match node:
                case ast.Attribute(ast.Name("self"), name, ast.Store()):
                    yield name
                case ast.Name(name, ast.Store()) if not is_method:
                    yield name


def member_facts(thing):
    if inspect.ismethod(thing) or inspect.isfunction(inspect.unwrap(thing)):
        return {"call": signature_text(thing)}
    return {"kind": "value"}


def signature_text(function):
    """Such as "scenario, out=None, *, force=False". A default that is not plain shows as ..."""
    parameters = []
    for each in inspect.signature(function).parameters.values():
        name = {each.VAR_POSITIONAL: "args", each.VAR_KEYWORD: "kwargs"}.get(each.kind, each.name)
        default = each.default if each.default is each.empty or is_plain(each.default) else ...
        parameters.append(Parameter(name, each.kind, default=default))
    return str(inspect.Signature(parameters))[1:-1].replace("=Ellipsis", "=...")


def is_plain(value):
    if type(value) is tuple:
        return all(map(is_plain, value))
    return type(value) in (type(None), bool, int, float, str)


# Keys, ports and commands


def provided_entries(kind):
    for name, cls in cosim.provided(kind).items():
        yield f"{kind} {name}", {}
        yield from key_entries(f"{kind} {name}", cls.parameter_class())
        if kind == "models":
            yield from port_entries(f"{kind} {name}", cls)


def scenario_entries():
    """The classes of these keys are not exported, so each is found by keys that it has."""
    cosim.validate(Path(__file__).parent / "samples/swept.yml")  # imports them
    classes = [cosim.Parameters]
    for cls in classes:
        classes += filter(is_ours, cls.__subclasses__())
    for path, keys in {
        "scenario file": {"version", "components"},
        "scenario component": {"model", "remote"},
        "scenario controller": {"model", "controls"},
    }.items():
        yield path, {}
        yield from key_entries(path, next(cls for cls in classes if keys <= set(cls.keys())))


def key_entries(path, cls):
    cls.model_rebuild()
    for name, field in cls.model_fields.items():
        key = f"{path} {field.alias or name}"
        facts = default_facts(field.is_required(), field.get_default(call_default_factory=True))
        for each in field.metadata:
            if hasattr(each, "unit"):
                facts |= {"unit": each.unit} | ({"per_member": True} if each.per_member else {})
        forms = list(alternatives(field.annotation))
        if choices := sorted(form for form in forms if isinstance(form, str)):
            facts["choices"] = choices
        yield key, facts
        for form in forms:
            if inspect.isclass(form) and issubclass(form, cosim.Parameters):
                yield from key_entries(key, form)


def alternatives(annotation):
    """The classes and literal words in an annotation. A tariff's periods are in a dataclass."""
    if inspect.isclass(annotation) and dataclasses.is_dataclass(annotation):
        parts = typing.get_type_hints(annotation).values()
    elif typing.get_origin(annotation) is typing.Annotated:
        parts = [annotation.__origin__]
    elif not (parts := typing.get_args(annotation)):
        yield annotation
    for part in parts:
        yield from alternatives(part)


def default_facts(is_required, default):
    if is_required:
        return {"required": True}
    return {"default": pydantic_core.to_jsonable_python(default, inf_nan_mode="strings")}


def port_entries(path, cls):
    for port in cls.inputs:
        facts = {"kind": "input", "unit": port.unit}
        yield f"{path} in:{port.name}", facts | default_facts(port.default is None, port.default)
    implied = [cosim.Flow("power", "kW")] if issubclass(cls, cosim.Device) else []
    kinds = {"flow": cosim.Flow, "state": cosim.State, "constant": cosim.Constant}
    for port in (*implied, *cls.outputs):
        kind = next(name for name, base in kinds.items() if isinstance(port, base))
        yield f"{path} out:{port.name}", {"kind": kind, "unit": port.unit}


def command_entries(path, command):
    yield path, {}
    position = 0
    for each in command.params:
        is_shipped = isinstance(each.default, Path) and each.default.is_absolute()
        facts = default_facts(each.required, each.default.name if is_shipped else each.default)
        if each.multiple or each.nargs == -1:
            facts["repeats"] = True
        if each.param_type_name == "argument":
            position += 1
            yield f"{path} #{position}", facts
        else:
            for flag in each.opts + each.secondary_opts:
                yield f"{path} {flag}", facts | {"kind": "switch" if each.is_flag else "option"}
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from command_entries(f"{path} {name}", subcommand)


# Compatibility


def breaks(released, current):
    """What worked with the `released` description, and does not with the `current` one."""
    for path, facts in released.items():
        if path not in current:
            yield f"{path} is gone"
            continue
        for fact, was in facts.items():
            if not is_kept(fact, was, now := current[path].get(fact)):
                yield f"{path}: {fact} was {was!r}, and is {now!r}"
    for path, facts in current.items():
        was_required = "required" in released.get(path, {})
        if "required" in facts and not was_required and path.rpartition(" ")[0] in released:
            yield f"{path} is newly required"


def is_kept(fact, was, now):
    match fact:
        case "required":
            return True
        case "abstract":
            return now is not None and set(now) <= set(was)
        case "choices":
            return now is not None and set(was) <= set(now)
        case "call":
            return now is not None and takes_same_calls(was, now)
    return was == now


def takes_same_calls(was, now):
    """Whether the longest and the shortest calls still give each argument the same value."""
    old, new = parse_signature(was), parse_signature(now)

    def names(*kinds):
        return [name for name, each in old.parameters.items() if each.kind in kinds]

    only_positional = names(Parameter.POSITIONAL_ONLY)
    either = names(Parameter.POSITIONAL_OR_KEYWORD)
    only_keywords = names(Parameter.KEYWORD_ONLY, Parameter.VAR_KEYWORD)
    required = [n for n in either + only_keywords if old.parameters[n].default is Parameter.empty]
    for positional, keywords in [
        (only_positional + either + names(Parameter.VAR_POSITIONAL), only_keywords),
        (only_positional, either + only_keywords),
        (only_positional, required),
    ]:
        before = received(old, positional, keywords)
        try:
            after = received(new, positional, keywords)
        except TypeError:
            return False
        if any(value not in (..., after.get(name, ...)) for name, value in before.items()):
            return False
    return True


def parse_signature(text):
    return inspect.signature(eval(f"lambda {text}: None", {"inf": math.inf}))


def received(signature, positional, keywords):
    """Each argument's value, in a call that passes the given ones their own names."""
    bound = signature.bind(*positional, **{name: name for name in keywords})
    bound.apply_defaults()
    return bound.arguments


if __name__ == "__main__":
    entries = sorted(entry for subject in SUBJECTS for entry in describe(subject).items())
    lines = (f"{json.dumps(path)}: {json.dumps(facts)}" for path, facts in entries)
    print("{", ",\n".join(lines), "}", sep="\n")
