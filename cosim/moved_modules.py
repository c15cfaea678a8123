"""Keeps imports such as `from cosim.offers import Store` working, for modules that have moved."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

_FOLDERS = {
    "model": "arrays clock component distributions events forecast methods offers parameters ports "
    "schedule streams units",
    "accounts": "sharing",
    "files": "document staging text",
    "results": "formatting",
    "scenario": "examples",
}
MOVED = {
    f"cosim.{name}": f"cosim.{folder}.{name}"
    for folder, names in _FOLDERS.items()
    for name in names.split()
}


class MovedModules:
    """An importer that answers to a module's earlier name with the module itself."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])
