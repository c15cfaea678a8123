"""Simulate homes and energy communities.

The public API is what this module, `cosim.batch`, `cosim.data`, `cosim.optimize`, `cosim.rl` and
`cosim.testing` export. `__init__.pyi` lists this module's names. Each is imported on first use, so
that a command pays only for what it needs.
"""

import importlib
import sys

import lazy_loader

from cosim.moved_modules import MOVED, MovedModules

sys.meta_path.append(MovedModules())
_exported, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    moved = MOVED.get(f"cosim.{name}")
    return _exported(name) if moved is None else importlib.import_module(moved)
