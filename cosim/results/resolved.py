"""The resolved scenario in a results folder, with files for what was given as Python objects."""

from __future__ import annotations

import io
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from cosim.files.staging import staged
from cosim.files.stand_ins import content_name, has_content_name
from cosim.model.methods import GivenClass
from cosim.scenario.class_changes import NotStorableError
from cosim.scenario.class_source import plugin_source
from cosim.scenario.specs import Scenario

FILES = "scenario-files"


class ResolvedScenario:
    """The scenario with `--set` applied, its seed stated and its paths absolute.

    Tables and classes go into the folder `FILES` beside it, and their paths are relative.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._tables = {str(path): path for path in scenario.files if has_content_name(path)}
        self._files: dict[str, bytes] = {}
        self._plugins: dict[str, None] = {}
        self._notes: dict[str, None] = {}
        header = {"version": 1, "name": scenario.name, "seed": scenario.seed}
        self._data = self._stored(header | scenario.document.data)
        if self._plugins:
            others = self._data.get("plugins", [])
            others = others if isinstance(others, list) else [others]
            self._data["plugins"] = list(dict.fromkeys([*others, *self._plugins]))

    def _stored(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {key: self._stored(each) for key, each in value.items()}
        if isinstance(value, list):
            return [self._stored(each) for each in value]
        if isinstance(value, GivenClass):
            self._store_class(value)
            return str(value)
        if isinstance(value, str) and (path := self._tables.get(value)):
            return self._store(path.name, path.read_bytes())
        return value

    def _store(self, name: str, content: bytes) -> str:
        self._files[name] = content
        return f"{FILES}/{name}"

    def _store_class(self, given: GivenClass) -> None:
        try:
            content = plugin_source(given).encode()
        except NotStorableError as reason:
            note = f"# The class {given} could not be stored, since {reason}: pass it in again.\n"
            self._notes[note] = None
        else:
            self._plugins[self._store(content_name("model", content, ".py"), content)] = None

    def text(self) -> str:
        yaml = YAML(typ="safe", pure=True)
        yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
        yaml.default_flow_style = None
        yaml.width = 4096
        text = io.StringIO()
        yaml.dump(self._data, text)
        return "".join(self._notes) + text.getvalue()

    def write_files(self, results: Path) -> None:
        """Put its files in place of an earlier run's. This run may be reading some of those."""
        folder = results / FILES
        for path in folder.glob("*"):
            if has_content_name(path) and path.name not in self._files:
                path.unlink()
        for name, content in self._files.items():
            folder.mkdir(exist_ok=True)
            if not (folder / name).exists():
                with staged(folder / name) as partial:
                    partial.write_bytes(content)
