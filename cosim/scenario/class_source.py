"""A class that a scenario was given, written out as a plugin file for the resolved scenario."""

from __future__ import annotations

import ast
import inspect
import sys
from collections.abc import Sequence
from types import ModuleType
from typing import Any

from cosim.model.methods import GivenClass
from cosim.scenario.class_changes import NotStorableError, literal, restoring_statements

_HOOK = """import cosim


@cosim.hookimpl
def cosim_{kind}():
    return {{{name!r}: {thing}}}
"""
_DEFINITIONS = ast.Import, ast.ImportFrom, ast.FunctionDef, ast.ClassDef


def plugin_source(given: GivenClass) -> str:
    """A plugin that provides the class. Raises `NotStorableError` with the reason if none can.

    A package's class is imported. A script must not run again, so its class is copied out.
    """
    cls, name = given.cls, str(given)
    module = sys.modules.get(cls.__module__)
    if module is None or getattr(module, cls.__qualname__, None) is not cls:
        raise NotStorableError("it is not defined at the top level of a file")
    if module.__package__ and module.__name__ != "__main__":
        return _HOOK.format(kind=given.kind, name=name, thing=repr(f"{module.__name__}:{name}"))
    try:
        definitions = _definitions(module, name)
    except (OSError, TypeError, SyntaxError):
        raise NotStorableError("its source is in no file that can be read") from None
    source = "\n\n\n".join([definitions, *restoring_statements(definitions, module)])
    return f"{source}\n\n\n{_HOOK.format(kind=given.kind, name=name, thing=name)}"


def _definitions(module: ModuleType, name: str) -> str:
    """The statements that define a name and all that it uses. Other values must be literals."""
    statements = [
        each for each in ast.parse(inspect.getsource(module)).body if isinstance(each, _DEFINITIONS)
    ]
    kept = {each for each in statements if getattr(each, "module", "") == "__future__"}
    constants, waiting, seen = [], [name], set[str]()
    while waiting:
        if (name := waiting.pop()) in seen or name not in vars(module):
            continue
        seen.add(name)
        if not (found := [each for each in statements if name in _bound_by(each)]):
            constants.append(_binding(name, vars(module)[name], statements))
        kept.update(found)
        nodes = (node for each in found for node in ast.walk(each))
        waiting += [node.id for node in nodes if isinstance(node, ast.Name)]
    code = [each for each in statements if each in kept]
    imports = [each for each in code if isinstance(each, ast.Import | ast.ImportFrom)]
    head = "\n".join([*map(ast.unparse, imports), *constants])
    return "\n\n\n".join([head, *(ast.unparse(each) for each in code if each not in imports)])


def _binding(name: str, value: Any, statements: Sequence[ast.stmt]) -> str:
    """A statement for a name that was assigned, or that came with a star import."""
    if (text := literal(value)) is not None:
        return f"{name} = {text}"
    if isinstance(value, ModuleType):
        return f"import {value.__name__} as {name}"
    starred = [getattr(each, "module", "") for each in statements if "*" in _bound_by(each)]
    for source in (*starred, getattr(value, "__module__", "")):
        module = sys.modules.get(source)
        # A script beside this one is not found from the results folder.
        is_installed = getattr(module, "__package__", "") or source in sys.stdlib_module_names
        if is_installed and source != "__main__" and getattr(module, name, None) is value:
            return f"from {source} import {name}"
    raise NotStorableError(f"it uses '{name}', a global of the type {type(value).__name__}")


def _bound_by(statement: ast.stmt) -> list[str]:
    if isinstance(statement, ast.Import | ast.ImportFrom):
        return [each.asname or each.name.partition(".")[0] for each in statement.names]
    return [getattr(statement, "name", "")]
