"""A model that was given as a class, written out as a plugin file for the resolved scenario."""

from __future__ import annotations

import ast
import inspect
import sys
from types import ModuleType

_HOOK = """import cosim


@cosim.hookimpl
def cosim_models():
    return {{{name!r}: {thing}}}
"""
_DEFINITIONS = ast.Import, ast.ImportFrom, ast.FunctionDef, ast.ClassDef


def plugin_source(cls: type, name: str) -> str | None:
    """A plugin with `cls` as the model `name`, or None if it cannot be told from its module.

    A package's class is imported. A script must not run again, so its class is copied out.
    """
    module = sys.modules.get(cls.__module__)
    if module is None or getattr(module, cls.__qualname__, None) is not cls:
        return None
    if module.__package__ and module.__name__ != "__main__":
        return _HOOK.format(name=name, thing=repr(f"{module.__name__}:{cls.__name__}"))
    try:
        definitions = _definitions(module, cls.__name__)
    except (OSError, TypeError, ValueError, SyntaxError):
        return None
    return f"{definitions}\n\n\n{_HOOK.format(name=name, thing=cls.__name__)}"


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
            ast.literal_eval(text := repr(vars(module)[name]))
            constants.append(f"{name} = {text}")
        kept.update(found)
        nodes = (node for each in found for node in ast.walk(each))
        waiting += [node.id for node in nodes if isinstance(node, ast.Name)]
    code = [each for each in statements if each in kept]
    imports = [each for each in code if isinstance(each, ast.Import | ast.ImportFrom)]
    head = "\n".join([*map(ast.unparse, imports), *constants])
    return "\n\n\n".join([head, *(ast.unparse(each) for each in code if each not in imports)])


def _bound_by(statement: ast.stmt) -> list[str]:
    if isinstance(statement, ast.Import | ast.ImportFrom):
        return [each.asname or each.name.partition(".")[0] for each in statement.names]
    return [getattr(statement, "name", "")]
