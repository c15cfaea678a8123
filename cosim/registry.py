"""Finds plugins, and what they provide under each hook."""

from __future__ import annotations

import importlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, Literal, get_args

import pluggy

from cosim import hookspec
from cosim.errors import InputError, nearest, quote_value, suggest
from cosim.first_names import FIRST_NAMES

_OWN_PACKAGE = "cosim-energy"
Kind = Literal[
    "models",
    "readers",
    "forecasters",
    "formulations",
    "charges",
    "sharing_rules",
    "kpis",
    "report_sections",
    "commands",
]


class Registry:
    """The plugins at hand. `failures` says which could not be loaded, and why."""

    def __init__(self) -> None:
        self._manager = pluggy.PluginManager("cosim")
        self._manager.add_hookspecs(hookspec)
        self._provided: dict[str, dict[tuple[str, str], Any]] = {}
        self._packages: dict[str, str] = {}
        self._built_in: set[str] = set()
        self.failures: dict[str, str] = {}

    def add(self, plugin: object, name: str, package: str = "") -> None:
        """Register a module or object with hooks. One that is at fault raises, and adds nothing."""
        try:
            self._manager.register(plugin, name)
            self._manager.check_pending()
            self._provided[name] = {
                (kind, key): thing
                for kind in get_args(Kind)
                for hook in getattr(self._manager.hook, f"cosim_{kind}").get_hookimpls()
                if hook.plugin is plugin
                for key, thing in (hook.function() or {}).items()
            }
        except Exception:
            if self._manager.get_plugin(name) is plugin:
                self._manager.unregister(name=name)
            raise
        file = Path(getattr(plugin, "__file__", None) or name).name
        self._packages[name] = f"{name} (package {package})" if package else file
        if package == _OWN_PACKAGE:
            self._built_in.add(name)

    def remove(self, name: str) -> None:
        self._manager.unregister(name=name)
        del self._provided[name]

    def plugins(self) -> list[str]:
        return list(self._provided)

    def names(self, kind: Kind, plugin: str | None = None) -> list[str]:
        """What is provided under a hook, by one plugin or by all."""
        plugins = [things for name, things in self._provided.items() if plugin in (None, name)]
        return sorted({key for things in plugins for its_kind, key in things if its_kind == kind})

    def providers(self, kind: Kind, name: str) -> list[str]:
        found = [plugin for plugin, things in self._provided.items() if (kind, name) in things]
        others = [plugin for plugin in found if plugin not in self._built_in]
        return others if others and name not in FIRST_NAMES else found

    def get(self, kind: Kind, name: str) -> Any:
        """The one thing of that name, imported if need be."""
        what = kind.removesuffix("s").replace("_", " ")
        providers = self.providers(kind, name)
        if not providers:
            failed = "".join(f" The plugin {each}." for each in self.failures.values())
            remedy = suggest(name, self.names(kind))
            if not nearest(name, self.names(kind)):
                remedy += " If it is in a Python file of your own, list that under 'plugins'."
            raise InputError(f"there is no {what} {quote_value(name)}", remedy + failed)
        if len(providers) > 1:
            packages = " and ".join(self._packages[plugin] for plugin in providers)
            raise InputError(
                f"the {what} '{name}' comes from both {packages}",
                f"Uninstall one of them or take it out of 'plugins', or rename its {what}.",
            )
        thing = self._provided[providers[0]][kind, name]
        if not isinstance(thing, str):
            return thing
        module, _, attribute = thing.partition(":")
        try:
            return getattr(importlib.import_module(module), attribute)
        except Exception as error:
            raise InputError(
                f"the {what} '{name}' of the plugin {self._packages[providers[0]]} failed to "
                f"import: {type(error).__name__}: {error}",
                "Install what it lacks, or repair the plugin.",
            ) from error


@cache
def registry() -> Registry:
    """The installed plugins. One that fails to import does not stop the others."""
    found = Registry()
    for entry in sorted(entry_points(group="cosim"), key=lambda entry: (entry.name, entry.value)):
        package = entry.dist.name if entry.dist else entry.module
        name = f"{entry.name} of {package}" if entry.name in found.plugins() else entry.name
        try:
            found.add(entry.load(), name, package)
        except (Exception, SystemExit) as error:
            found.failures[name] = (
                f"{name} (package {package}) failed to load: {type(error).__name__}: {error}"
            )
    return found


def provided(kind: Kind, names: Iterable[str] | None = None) -> Mapping[str, Any]:
    """Return everything that plugins provide under one hook, and import it if need be.

    Args:
        kind: The name of the hook without `cosim_`, such as "models" or "readers".
        names: Only these are imported, as far as they are provided, so that a fault in another
            does no harm. Default: all.

    Returns:
        The classes or functions by name, sorted by name.

    Raises:
        InputError: Two plugins provide the same name, or one of the things fails to import.
    """
    known = registry().names(kind)
    wanted = known if names is None else sorted(set(names).intersection(known))
    return {name: registry().get(kind, name) for name in wanted}


@contextmanager
def use_plugin(plugin: object) -> Iterator[str]:
    """Treat a module or an object as an installed plugin, for the length of a `with` block.

    Args:
        plugin: A module or an object with functions that are marked `@cosim.hookimpl`.

    Yields:
        The name under which the plugin is registered.

    Raises:
        pluggy.PluginValidationError: A marked function does not match any of cosim's hooks.
    """
    name = f"{getattr(plugin, '__name__', type(plugin).__name__)}-{id(plugin):x}"
    if name in registry()._provided:
        yield name
        return
    registry().add(plugin, name)
    try:
        yield name
    finally:
        registry().remove(name)
