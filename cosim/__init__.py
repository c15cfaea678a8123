"""Simulate homes and energy communities.

The public API is what this module, `cosim.data`, `cosim.optimize`, `cosim.rl` and `cosim.testing`
export. `__init__.pyi` lists this module's names. Each is imported on first use, so that a command
pays only for what it needs.
"""

import sys

import lazy_loader

from cosim.moved_modules import MovedModules

sys.meta_path.append(MovedModules())
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
