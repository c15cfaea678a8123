"""Writes models.md from the models' own docstrings, parameters and ports."""

from pathlib import Path

import cosim
from cosim.data import DataFile
from cosim.scenario import describe

INTRODUCTION = """<!-- Written by `make docs`. Edit the models, not this page. -->
# Models

Each model has up to three tables: its parameters, its outputs and its inputs. `cosim models NAME`
shows the same. Every component also takes the [common keys](scenario.md).

- Where a parameter takes a unit, write a number with any unit of that kind, such as `90 min` for h.
  `money` is the scenario's currency, and a price may be a bare number.
- A parameter marked "by member" takes one value for all members, or a list with one for each. A
  number may also be drawn from a distribution.
- A key such as `phases.power` goes inside `phases`, or inside each of its entries.
- A [forecaster](#forecasters) or a [sharing rule](#sharing-rules) is given by its name, or as
  `{method: NAME, ...}` with its parameters.
- A model with a data `file` also takes the [reader's options](your-data.md).
- Outputs that are flows or states can be recorded. A flow is a step's mean, or its total if it is
  money. A state holds at the start of a step, and a constant for the whole run.
- An input finds the output of the same name by itself, so you seldom need to wire one.
"""
SHARED_PORTS = """## Shared ports

A plugin finds these in [`cosim.shared_ports`](ledger.md#shared-ports).
"""
# A model that has all the inputs of another lists only those that it adds.
SHARED_INPUTS = {"aggregator": "meter"}
METHODS = {"forecasters": "Forecasters", "sharing_rules": "Sharing rules"}


def table(header, rows):
    lines = [" | ".join(cell.replace("|", "\\|") for cell in row) for row in rows]
    lines = [" | ".join(header), " | ".join(["---"] * len(header)), *lines] if lines else []
    return "".join(f"| {line} |\n" for line in lines)


def parameters(cls):
    rows = list(describe.parameters(cls.parameter_class()))
    options = {row[3] for row in describe.parameters(DataFile) if row[0] not in ("file", "column")}
    return table(
        describe.PARAMETER_HEADER,
        ([f"`{key}`", *rest] for key, *rest in rows if rest[-1] not in options),
    )


def ports(header, rows):
    return table(header, ([f"`{port}`", *rest] for port, *rest in rows))


def inputs(name, models):
    rows = list(describe.inputs(models[name]))
    if (other := SHARED_INPUTS.get(name)) is None:
        return ports(describe.INPUT_HEADER, rows)
    shared = list(describe.inputs(models[other]))
    assert all(row in rows for row in shared), f"{name} lacks an input of {other}"
    own = ports(describe.INPUT_HEADER, (row for row in rows if row not in shared))
    return f"It has all the inputs of [`{other}`](#{other}), and these too:\n\n{own}"


def shared_ports():
    for name, port in vars(cosim.shared_ports).items():
        if isinstance(port, cosim.shared_ports.SharedPort):
            yield f"`{name}`", f"`{port.name}`", port.output.unit, port.output.doc


def page():
    models = cosim.provided("models")
    summaries = (
        [f"[`{name}`](#{name})", describe.documentation(cls).partition("\n")[0]]
        for name, cls in models.items()
    )
    parts = [INTRODUCTION, table(("model", "what it is"), summaries)]
    for name, cls in models.items():
        parts += [f"## {name}\n", describe.documentation(cls) + "\n"]
        parts += [f"```yaml\n{describe.example(cls)}\n```\n"] if cls.example else []
        outputs = ports(describe.OUTPUT_HEADER, describe.outputs(cls))
        parts += [parameters(cls), outputs, inputs(name, models)]
    for kind, title in METHODS.items():
        parts.append(f"## {title}\n")
        for name, cls in cosim.provided(kind).items():
            parts += [f"### `{name}`\n", describe.documentation(cls) + "\n", parameters(cls)]
    parts += [SHARED_PORTS, table(("constant", "port", "unit", "meaning"), shared_ports())]
    return "\n".join(filter(None, parts))


if __name__ == "__main__":
    Path(__file__).with_name("models.md").write_text(page(), encoding="utf-8")
