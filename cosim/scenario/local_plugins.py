"""`plugins: [my_device.py]`: Python files beside a scenario, loaded as plugins."""

from __future__ import annotations

import sys
import traceback
from pathlib import Path
from types import ModuleType

from cosim.errors import InputError
from cosim.model.streams import key_of
from cosim.registry import use_plugin


def run_file(path: Path) -> ModuleType:
    """A Python file as a module. It is run afresh, so that an edit shows at once."""
    module = ModuleType(f"{path.stem}_{key_of(str(path)):x}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses and pydantic look classes up there
    exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), module.__dict__)
    return module


def load_local_plugin(path: Path) -> ModuleType:
    try:
        with use_plugin(module := run_file(path)):  # which checks its hooks
            return module
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        raise InputError(
            f"failed to load: {type(error).__name__}: {error}",
            "Repair the plugin.",
            file=path,
            line=lines[-1] if lines else getattr(error, "lineno", None),
        ) from error
