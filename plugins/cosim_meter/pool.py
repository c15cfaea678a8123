"""The community's energy in one step. Arrays go by node, with the aggregator's own node last."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cosim import Array
from cosim_meter.connection import carried
from cosim_meter.shares import pro_rata


@dataclass(frozen=True, slots=True)
class Pool:
    """Mean kW. `short` and `spilled` are what the aggregator's connection could not carry."""

    imported: Array
    exported: Array
    short: Array
    spilled: Array
    connection_import: float
    connection_export: float


def pool(
    inputs: Mapping[str, Array], behind: Array, import_limit: float, export_limit: float
) -> Pool:
    """Join the meters' flows and the own node's. `behind` is 1 for nodes on the connection.

    A shortfall falls on those nodes in proportion to their imports, and a spill to their exports.
    """
    net = inputs["import_power"] - inputs["export_power"]
    net[-1] = sum(
        inputs[name][-1]
        for name in ("load_power", "generation_power", "storage_power", "cut_power")
    )
    # Not `@`, whose threads cost more than they save, and whose rounding depends on the host.
    demand = (net * behind).sum(keepdims=True)
    limits = np.array([import_limit]), np.array([export_limit])
    passed = carried(demand, limits, inputs["grid_available"][-1:], inputs["outage_shift"][-1:])
    cut = inputs["common_cut"]
    if abs(rest := float((demand - passed)[0] - cut.sum())) > 1e-12:
        flows = np.maximum((net - cut) * np.sign(rest), 0.0) * behind
        cut = cut + np.sign(rest) * np.minimum(pro_rata(abs(rest), flows), flows)
    net -= cut
    imported, short, taken = np.maximum(net, 0.0), np.maximum(cut, 0.0), max(float(passed[0]), 0.0)
    return Pool(imported, imported - net, short, short - cut, taken, taken - float(passed[0]))


def shared_power(generated: Array, imported: Array, exported: Array, net_import: float) -> Array:
    """The community's min(generation, consumption + net charging) in kW (RECSim 2.9), by node.

    `generated` is after curtailment. A node counts with what it uses of its own generation and,
    in proportion to its import, of the others' exports.
    """
    total = max(float(generated.sum()) + min(net_import, 0.0), 0.0)
    exchanged = float(imported.sum()) - max(net_import, 0.0)
    used = np.maximum(generated - exported, 0.0) + pro_rata(exchanged, imported)
    return pro_rata(total, used)
