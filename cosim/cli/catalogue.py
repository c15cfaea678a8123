"""The commands that show what is installed: models, schema and example."""

import json
import shutil
import textwrap
from typing import Annotated

import typer

from cosim.cli.terminal import print_table
from cosim.errors import InputError, quote_value, suggest
from cosim.registry import registry
from cosim.scenario.examples import folders_used, shipped_scenarios


def models(name: Annotated[str | None, typer.Argument(help="A model to describe.")] = None) -> None:
    """List the installed models, or show one's parameters, ports and units."""
    from cosim.scenario import describe
    from cosim.scenario.read import model_class

    if name is not None:
        cls = model_class(name)
        print(f"{name}: {describe.documentation(cls)}\n")
        if cls.example:
            print(textwrap.indent(describe.example(cls), "  "), end="\n\n")
        for header, rows in (
            (describe.PARAMETER_HEADER, list(describe.parameters(cls.parameter_class()))),
            (describe.OUTPUT_HEADER, list(describe.outputs(cls))),
            (describe.INPUT_HEADER, list(describe.inputs(cls))),
        ):
            if rows:
                print_table(header, rows)
        return
    rows = []
    for each in registry().names("models"):
        try:
            summary = describe.documentation(model_class(each)).partition("\n")[0]
        except InputError as error:
            summary = f"unavailable: {error.problems[0].cause}"
        rows.append([each, ", ".join(registry().providers("models", each)), summary])
    print_table(["model", "plugin", "what it is"], rows)


def schema() -> None:
    """Print the scenario file's JSON Schema, for editors."""
    from cosim.scenario.schema import json_schema

    print(json.dumps(json_schema(), indent=2))


def example(
    name: Annotated[str | None, typer.Argument(help="The scenario to write here.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace files that differ.")] = False,
) -> None:
    """List the shipped scenarios, or write one and its files here."""
    from cosim.files.document import Document

    shipped = shipped_scenarios()
    if name is None:
        rows = ([each, Document.read(path).data["name"]] for each, path in shipped.items())
        print_table(["scenario", "what it is"], rows)
        print("`cosim example NAME` writes one here.")
        return
    if (scenario := shipped.get(name.removesuffix(".yml"))) is None:
        raise InputError(f"there is no example {quote_value(name)}", suggest(name, shipped))
    sources = [scenario]
    for folder in folders_used(scenario.read_text(encoding="utf-8")):
        sources += sorted(each for each in folder.glob("*") if each.is_file())
    targets = {source: source.relative_to(scenario.parent) for source in sources}
    for source, target in targets.items():
        if not force and target.exists() and target.read_bytes() != source.read_bytes():
            raise InputError(
                "is there already, and differs", "Move it, or add --force.", file=target
            )
    for source, target in targets.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, target)
        print(f"wrote {target}")
    print(f"Next: cosim run {scenario.name}")
