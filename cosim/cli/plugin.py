"""`cosim plugin new` and `cosim plugin check`."""

import contextlib
import re
import shlex
import textwrap
from pathlib import Path
from string import Template
from typing import Annotated

import typer

from cosim.errors import InputError, quote_value, suggest
from cosim.registry import registry, use_plugin

app = typer.Typer(help="Start a plugin, or check one.", no_args_is_help=True, rich_markup_mode=None)

_FILES = {
    "pyproject.toml": "pyproject.toml",
    "README.md": "README.md",
    "scenario.yml": "scenario.yml",
    "init.py": "src/$package/__init__.py",
    "device.py": "src/$package/device.py",
    "test.py": "tests/test_$model.py",
}


@app.command()
def new(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Its name is the plugin's name.")],
) -> None:
    """Write an installable package with one working device, a scenario and a test."""
    name = folder.resolve().name
    if not re.fullmatch(r"[A-Za-z]([A-Za-z0-9_-]{0,60}[A-Za-z0-9])?", name):
        remedy = "Name the folder with letters, digits, _ and -, starting with a letter."
        raise InputError(f"{quote_value(name)} cannot name a plugin", remedy)
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(
            "is there already, and is not an empty folder", "Choose a new one.", file=folder
        )
    model = name.lower().replace("-", "_")
    package = model if model.startswith("cosim_") else f"cosim_{model}"
    short = package.removeprefix("cosim_")
    if {name, short} & {"energy", "scenarios", *registry().plugins()} or model in registry().names(
        "models"
    ):
        raise InputError(
            f"the name {quote_value(name)} is taken by cosim or a plugin", "Choose another."
        )
    words = {
        "name": name,
        "model": model,
        "package": package,
        "distribution": package.replace("_", "-"),
    }
    for template, place in _FILES.items():
        text = (Path(__file__).parent / "scaffold" / f"{template}.template").read_text(
            encoding="utf-8"
        )
        target = folder / Template(place).substitute(words)
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_text(Template(text).substitute(words), encoding="utf-8")
    (folder / "src" / package / "py.typed").touch()
    print(f"Wrote the plugin '{name}', with the model '{model}'. Next:")
    print(f"  pip install -e {shlex.quote(str(folder.absolute()))}")
    print(f"  cosim run {shlex.quote(str(folder / 'scenario.yml'))}\n  cosim plugin check {name}")


@app.command()
def check(
    name: Annotated[str, typer.Argument(help="A plugin, one model or charge, or a Python file.")],
) -> None:
    """Run the conformance checks on a plugin's models and charges."""
    from cosim.cli.charge_check import TITLE, check_charge
    from cosim.scenario.local_plugins import load_local_plugin
    from cosim.testing import findings

    plugins, failures, as_typed = registry(), 0, name
    with contextlib.ExitStack() as stack:
        if name.endswith(".py"):
            name = stack.enter_context(use_plugin(load_local_plugin(Path(name).absolute())))
        if name in plugins.failures:
            raise InputError(f"the plugin {plugins.failures[name]}", "Repair it first.")
        known = [*plugins.plugins(), *plugins.names("models"), *plugins.names("charges")]
        if name not in known:
            raise InputError(
                f"there is no plugin, model or charge {quote_value(name)}",
                suggest(name, dict.fromkeys(known)),
            )
        if name in plugins.plugins():
            models, charges = plugins.names("models", name), plugins.names("charges", name)
        else:
            models = [name] if name in plugins.names("models") else []
            charges = [name] if name in plugins.names("charges") else []
        if not models and not charges:
            print(f"The plugin '{as_typed}' loads, and has no model or charge to check.")
            print("It would name them in cosim_models or cosim_charges, marked @cosim.hookimpl.")
        for model in models:
            print(model)
            for title, finding in findings(model).items():
                failures += _show(title, "FAILED" if finding else "ok", finding)
        for charge in charges:
            print(f"the charge {charge}")
            failures += _show(TITLE, *check_charge(charge))
    if failures:
        raise typer.Exit(1)


def _show(title: str, verdict: str, reason: str | None) -> bool:
    """Print one check's outcome, and return whether it failed."""
    print(f"  {verdict:7} {title}")
    if reason:
        print(textwrap.indent(reason, " " * 10))
    return verdict == "FAILED"
