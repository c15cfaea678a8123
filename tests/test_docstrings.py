"""Everything in the public API has a docstring, and the examples in them work as printed."""

import doctest
import importlib
import inspect
import sys
from functools import cached_property
from importlib.util import find_spec

import pytest

PACKAGES = ["cosim", "cosim.batch", "cosim.data", "cosim.optimize", "cosim.testing"]
PACKAGES += ["cosim_investment", "cosim_sweep"]
if find_spec("gymnasium") and find_spec("pettingzoo"):
    PACKAGES.append("cosim.rl")
# The manual shows these, or what returns them, though no `__all__` lists them.
UNLISTED = {
    "cosim.results.plots.run_plots": ["Plots"],
    "cosim_building.fit": ["EnvelopeFit", "fit_envelope"],
    "cosim_hemstoec.frames": ["read_series", "read_variable"],
}


def is_ours(thing):
    is_code = inspect.isclass(thing) or inspect.isfunction(thing)
    return is_code and thing.__module__.startswith("cosim")


def function_of(attribute):
    if isinstance(attribute, property):
        return attribute.fget
    if isinstance(attribute, cached_property):
        return attribute.func
    return getattr(attribute, "__func__", attribute)


def public_api():
    """The exported classes and functions, and the public methods and properties of the classes."""
    for path in (*PACKAGES, *UNLISTED):
        module = importlib.import_module(path)
        names = UNLISTED.get(path) or module.__all__
        for thing in filter(is_ours, (getattr(module, name) for name in names)):
            yield thing
            for base in getattr(thing, "__mro__", ()):
                public = (each for name, each in vars(base).items() if not name.startswith("_"))
                yield from filter(is_ours, map(function_of, public))


def has_docstring(thing):
    # A dataclass or a named tuple without one is given its signature.
    return bool(thing.__doc__) and not thing.__doc__.startswith(f"{thing.__name__}(")


API = list(dict.fromkeys(public_api()))
EXAMPLES = [
    test
    for module in sorted({*PACKAGES, *(thing.__module__ for thing in API)})
    for test in doctest.DocTestFinder().find(sys.modules[module])
    if test.examples
]


def test_everything_public_has_a_docstring():
    assert len(API) > 300
    assert [thing.__qualname__ for thing in API if not has_docstring(thing)] == []


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_an_example(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    report = []
    outcome = doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    assert not outcome.failed, "".join(report)
