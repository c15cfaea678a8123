"""Reads a scenario: its header, then each component's model, members and parameters."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from cosim import limits
from cosim.errors import InputError, Problem, nearest, quote_value, suggest
from cosim.files.document import Document
from cosim.model.clock import Clock
from cosim.model.component import Component, Controller
from cosim.model.methods import GivenClass
from cosim.model.parameters import Setting
from cosim.model.streams import RandomStreams
from cosim.registry import registry
from cosim.scenario.keys import CommonKeys, ControllerKeys, Header, whole_seconds
from cosim.scenario.labelled import order_by_member
from cosim.scenario.local_plugins import load_local_plugin
from cosim.scenario.members import MemberResolver
from cosim.scenario.overrides import Overrides, apply_overrides
from cosim.scenario.python_values import plain_data
from cosim.scenario.specs import ComponentSpec, Scenario, using

ScenarioSource = str | os.PathLike[str] | Mapping[str, Any]
_NAME = re.compile(r"[^\W\d][\w-]{0,63}")
# Stand in for faulty keys of the header, so that the components' mistakes are found as well.
_PLACEHOLDERS = {
    "version": 1,
    "time": {"start": "2000-01-01", "end": "2000-01-02", "step": "1 s"},
    "components": {},
}


def read_scenario(
    source: ScenarioSource,
    overrides: Overrides = (),
    *,
    allow_commands: bool = False,
    folder: Path | None = None,
) -> Scenario:
    """Read a file, or a mapping of the same shape whose paths start at `folder`, or here.

    Mistakes in components are not raised here but kept in `problems`.
    """
    if isinstance(source, Mapping):
        document, folder = Document("scenario", plain_data(source)), folder or Path.cwd()
    else:
        document, folder = Document.read(Path(source)), Path(source).absolute().parent
    if not isinstance(document.data, dict):
        remedy = "Start from one that `cosim example` lists."
        raise document.error([Problem("is not a scenario: it has no 'key: value' lines", remedy)])
    apply_overrides(document, overrides)
    return _Reader(document, folder).read(allow_commands)


def model_class(name: str) -> type[Component]:
    cls = registry().get("models", name)
    if not (isinstance(cls, type) and issubclass(cls, Component)):
        raise InputError(f"the model '{name}' is not a cosim.Component", "Repair its plugin.")
    return cls


def common_keys_class(cls: type[Component]) -> type[CommonKeys]:
    return ControllerKeys if issubclass(cls, Controller) else CommonKeys


class _Reader:
    def __init__(self, document: Document, folder: Path) -> None:
        self._document = document
        self._folder = folder
        self._problems: list[Problem] = []
        self._files: list[tuple[object, Path]] = []
        self._classes: dict[str, type[Component]] = {}

    @contextmanager
    def _noting(self, *key: str | int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self._problems += error.under(*key).problems

    def read(self, allow_commands: bool) -> Scenario:
        header = self._header()
        clock = None
        with self._noting("time"):
            clock = header.time.clock()
        plugins = []
        for position, path in enumerate(header.plugins):
            with self._noting("plugins", position):
                plugins.append(load_local_plugin(path))
        faulty = {problem.key[0] for problem in self._problems}
        if faulty & {"members", "plugins"} or not header.components:
            remedy = "Add some; `cosim models` lists the models."
            empty = Problem("there are no components", remedy, key=("components",))
            raise self._document.error(self._problems or [empty])
        with using(tuple(plugins)):
            placed = self._common_keys(header.components)
            try:
                resolver = MemberResolver(
                    header.members, placed, header.components, header.seed, header.copies
                )
            except InputError as error:
                raise self._document.error(error.under("copies").problems) from None
            for name in header.left_out.keys() - header.components.keys():
                remedy = suggest(name, header.components)
                self._problems.append(Problem("is no component", remedy, key=("left_out", name)))
            specs = {}
            for name in placed:
                with self._noting("components", name):
                    specs[name] = self._spec(name, *placed[name], header, resolver, clock)
        if clock is None or "time" in faulty or "time" not in self._document.data:
            raise self._document.error(self._problems)
        self._document.data = _with_absolute_paths(self._document.data, self._files)
        return Scenario(
            name=header.name or Path(self._document.file).stem,
            clock=clock,
            seed=header.seed,
            episode_seed=header.seed,
            currency=header.currency,
            members=resolver.members,
            nodes=resolver.nodes,
            node_keys=resolver.keys,
            components=specs,
            loops=tuple(header.loops),
            record=header.record,
            fuse=header.fuse,
            plugins=tuple(plugins),
            document=self._document,
            files=tuple(dict.fromkeys(path for _, path in self._files)),
            allow_commands=allow_commands,
            problems=tuple(self._problems),
        )

    def _header(self) -> Header:
        data, setting = self._document.data, Setting(folder=self._folder, files=self._files)
        with self._noting():
            return Header.read(data, setting)
        faulty = {problem.key[0] for problem in self._problems}
        return Header.read(
            _PLACEHOLDERS | {key: data[key] for key in data.keys() - faulty}, setting
        )

    def _common_keys(
        self, components: Mapping[str, Any]
    ) -> dict[str, tuple[type[Component], CommonKeys]]:
        if len(components) > limits.COMPONENTS:
            cause = f"more than the limit of {limits.COMPONENTS} components"
            remedy = "Let one component hold a device for all its members."
            raise self._document.error([Problem(cause, remedy, key=("components",))])
        placed: dict[str, tuple[type[Component], CommonKeys]] = {}
        for name in sorted(components):
            with self._noting("components", name):
                if not _NAME.fullmatch(name):
                    remedy = "Use up to 64 letters, digits, _ and -, starting with a letter."
                    raise InputError(f"{quote_value(name)} cannot name a component", remedy)
                cls = self._model(components[name])
                for other, (other_cls, _) in placed.items():
                    if other.casefold() == name.casefold():
                        raise InputError(
                            f"the name differs from '{other}' in case only", "Rename it."
                        )
                    if cls.single and other_cls is cls:
                        cause = f"a scenario has one such component, and '{other}' is one"
                        raise InputError(cause, "Merge them, with a list of values by member.")
                keys = common_keys_class(cls).keys()
                given = {key: value for key, value in components[name].items() if key in keys}
                placed[name] = cls, common_keys_class(cls).read(given)
        return placed

    def _model(self, entry: Any) -> type[Component]:
        if not isinstance(entry, dict) or "model" not in entry:
            meant = nearest("model", entry) if isinstance(entry, dict) else None
            if meant:
                raise InputError("unknown key", "Did you mean 'model'?", key=meant)
            raise InputError(
                "'model' is missing", "Write it like {model: battery, capacity: 5 kWh}."
            )
        if isinstance(given := entry["model"], GivenClass):
            if not issubclass(given.cls, Component):
                remedy = "Give a forecaster as a controller's 'forecast'."
                raise InputError(f"{given} is not a cosim.Component", remedy, key="model")
            if self._classes.setdefault(given, given.cls) is not given.cls:
                raise InputError(f"two classes are called {given}", "Rename one.", key="model")
            return given.cls
        try:
            return model_class(str(entry["model"]))
        except InputError as error:
            raise error.under("model") from error

    def _spec(
        self,
        name: str,
        cls: type[Component],
        common: CommonKeys,
        header: Header,
        resolver: MemberResolver,
        clock: Clock | None,
    ) -> ComponentSpec:
        written = resolver.nodes_of(name)
        nodes, places = resolver.kept(written, header.left_out.get(name, []))
        as_written = Setting(
            members=resolver.names(written),
            population=len(header.members),
            positions=written if written.max(initial=0) < len(header.members) else None,
        )
        setting = Setting(
            members=tuple(resolver.nodes[node] for node in nodes),
            streams=RandomStreams(header.seed, name, resolver.keys[nodes]),
            written=(as_written, places),
            folder=self._folder,
            files=self._files,
            copies=header.copies,
        )
        if clock:
            setting.zone = clock.zone
        shared, parameters = common.keys(), cls.parameter_class()
        own = {key: value for key, value in header.components[name].items() if key not in shared}
        order_by_member(own, as_written.members, header.members)
        try:
            params = parameters.read(own, setting)
        except InputError as error:
            keys = [*parameters.keys(), *shared]
            raise InputError.of(
                Problem(each.cause, _for_unknown_key(each.key[0], keys, common.model), key=each.key)
                if each.cause == "unknown key" and len(each.key) == 1
                else each
                for each in error.problems
            ) from None
        return ComponentSpec(
            name=name,
            model=common.model,
            cls=cls,
            params=params,
            nodes=np.asarray(nodes, dtype=np.int64),
            every=_multiple(common.step, clock),
            inputs=common.inputs,
            remote=common.remote,
            controls=tuple(getattr(common, "controls", ())),
        )


def _for_unknown_key(key: str | int, keys: list[str], model: str) -> str:
    """A variant of the model that has the key, as `fmu_device` is of `fmu`, or the nearest key."""
    for variant in registry().names("models"):
        with suppress(InputError):
            if variant.startswith(f"{model}_") and (
                key in model_class(variant).parameter_class().keys()  # noqa: SIM118
            ):
                return f"It is a key of '{variant}': write 'model: {variant}'."
    return suggest(key, keys)


def _multiple(step: float | None, clock: Clock | None) -> int:
    if step is None or clock is None:
        return 1
    every, rest = divmod(whole_seconds(step), clock.seconds)
    if rest:
        remedy = f"Use a multiple of {clock.seconds / 60:g} min."
        raise InputError("is no multiple of the scenario's step", remedy, key="step")
    if clock.steps % every:
        raise InputError("the run is no multiple of this step", "Change one of them.", key="step")
    return every


def _with_absolute_paths(data: Any, files: list[tuple[object, Path]]) -> Any:
    """`data` with each text that was read as a path made absolute, so that it runs anywhere."""
    if isinstance(data, dict):
        return {key: _with_absolute_paths(value, files) for key, value in data.items()}
    if isinstance(data, list):
        return [_with_absolute_paths(value, files) for value in data]
    return next((str(path) for written, path in files if written is data), data)
