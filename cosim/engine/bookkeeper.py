"""Carries what components post into the ledger."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, get_args

import numpy as np

from cosim.accounts import shared_ports as ports
from cosim.accounts import standard_kpis as kpis
from cosim.accounts.ledger import Ledger, Line
from cosim.engine.wired_scenario import WiredScenario
from cosim.errors import RunError, quote_value, suggest
from cosim.model.arrays import Array, Integers, Mask
from cosim.model.component import Device
from cosim.model.figures import Account, Kpi
from cosim.model.ports import COST, DISCOMFORT, EMISSIONS, DeviceSum, Flow
from cosim.model.units import conversion
from cosim.scenario.links import WiredComponent

ACCOUNTS: tuple[Account, ...] = get_args(Account)
BATCH_VALUES = 2**16
"""Steps × nodes that are added up together."""


class PortLine:
    """A flow that is posted as it is published, times a `factor` to the account's unit."""

    def __init__(self, line: Line, factor: float) -> None:
        self.line, self._factor = line, factor

    def write(self, tick: int, stop: int, values: Array) -> None:
        self.line.write(tick, stop, values if self._factor == 1 else values * self._factor)


class Bookkeeper:
    """Keeps a run's `ledger`. `port_lines` are the flows that are posted, by address."""

    def __init__(self, system: WiredScenario) -> None:
        self._system = system
        nodes = len(system.scenario.nodes)
        batch = min(max(BATCH_VALUES // nodes, 1), system.block_steps)
        self.ledger = Ledger(nodes, batch, _cost_shares(system))
        self.port_lines: dict[str, PortLine] = {}
        self.posters: set[str] = set()
        """The components that have posted other than through a port."""
        self._lines: dict[tuple[str, str, str], Line] = {}
        self._members: dict[Line, object] = {}
        for wired in system.components.values():
            for account, port in posted_ports(wired, system):
                self._open_port_line(wired, account, port)

    def _open_port_line(self, wired: WiredComponent, account: Account, port: Flow) -> None:
        line = self.ledger.open(wired.name, wired.name, account, wired.spec.nodes)
        # A battery's wear of 0 is no reason to say that a home without a tariff costs nothing.
        line.applies[:] = account != kpis.COST
        hours = self._system.scenario.clock.hours
        factor = hours if account == kpis.EMISSIONS else conversion(port.unit, "money")[0]
        self.port_lines[f"{wired.name}.{port.name}"] = PortLine(line, factor)

    def post(self, wired: WiredComponent, tick: int, stop: int, postings: Iterable[Any]) -> None:
        """Post for the steps `tick` to `stop`. What does not go by step is spread over them."""
        source = wired.name
        for name, amount, account, members, quantity, unit in postings:
            line = self._lines.get((source, name, account)) or self._open(wired, name, account)
            if self._members.get(line, line) is not members:
                self._members[line] = members
                line.applies |= True if members is None else members
            if amount.shape != (line.size,) or stop != tick + 1:
                amount = _by_step(amount, line, members, stop - tick)
            if not math.isfinite(np.add.reduce(amount, axis=None)):
                member = wired.component.fleet.members[np.argmin(np.isfinite(amount)) % line.size]
                raise RunError(f"'{name}' is NaN or infinite for member {quote_value(member)}")
            line.write(tick, stop, amount)
            if quantity is not None:
                if quantity.shape != (line.size,) or stop != tick + 1:
                    quantity = _by_step(quantity, line, members, stop - tick)
                (line.quantities or line.count_in(unit)).write(tick, stop, quantity)

    def _open(self, wired: WiredComponent, name: str, account: Account) -> Line:
        if account not in ACCOUNTS:
            raise RunError(
                f"there is no account {quote_value(account)}. {suggest(account, ACCOUNTS)}"
            )
        self.posters.add(wired.name)
        line = self.ledger.open(wired.name, name, account, wired.spec.nodes)
        self._lines[wired.name, name, account] = line
        return line

    def post_kpis(self, wired: WiredComponent, given: Mapping[str, Kpi], steps: int) -> None:
        """Post at the last of `steps` what a component's `kpis` add to the ledger's accounts."""
        whole = self.ledger.width - 1
        for account in ACCOUNTS:
            if (kpi := given.get(account)) is None:
                continue
            columns: Integers = np.append(wired.spec.nodes, whole)
            values = np.full(len(columns), np.nan)
            if kpi.members is not None:
                values[:-1] = kpi.members
            counted = self._counted_already(wired, account, kpi, steps)
            amounts = np.where(np.isnan(values), 0.0, values - counted[columns])
            if kpi.community is not None and not np.isnan(kpi.community):
                values[-1] = amounts[-1] = kpi.community - counted.sum() - amounts.sum()
            line = self.ledger.open(wired.name, wired.name, account, columns)
            line.applies = ~np.isnan(values)
            line.write(steps - 1, steps, amounts)

    def _counted_already(
        self, wired: WiredComponent, account: Account, kpi: Kpi, steps: int
    ) -> Array:
        """What the ledger holds of the figure that `kpi` stands for, by column."""
        order = list(self._system.components)
        upstream = order[: order.index(wired.name)] if kpi.replaces else []
        counted = self.ledger.posted(account, steps, upstream)
        # A component that is no device gives as its KPI the sum of its own port, and not more.
        if not isinstance(wired.component, Device):
            for line in (each.line for each in self.port_lines.values()):
                if (line.source, line.account) == (wired.name, account):
                    counted[line.columns] += line.total(steps)
        return self.ledger.passed_on(account, counted) if kpi.replaces else counted


def _by_step(value: Array, line: Line, members: Mask | None, steps: int) -> Array:
    """`value` for each of `steps`: by member, or by step and member."""
    if value.shape == (steps, line.size):
        return value
    if value.shape != (line.size,):
        if value.size != 1:
            raise RunError(f"'{line.name}' has the shape {value.shape}, for {line.size} members")
        value = np.full(line.size, value.item()) * (True if members is None else members)
    return value / steps


def posted_ports(wired: WiredComponent, system: WiredScenario) -> Iterator[tuple[Account, Flow]]:
    """The flows of a component that go into the ledger, each with its account."""
    money: tuple[tuple[Account, Flow, DeviceSum], ...] = (
        (kpis.COST, COST, ports.DEVICE_COST),
        (kpis.DISCOMFORT, DISCOMFORT, ports.DEVICE_DISCOMFORT),
    )
    is_device = isinstance(wired.component, Device)
    for account, declared, total in money:
        by_hand = _wired_by_hand(total, system)
        for port in wired.outputs.values():
            if by_hand is None:
                is_summed = is_device and port.name == declared.name
            else:
                is_summed = f"{wired.name}.{port.name}" in by_hand
            if isinstance(port, Flow) and (is_summed or (port == declared and not is_device)):
                yield account, port
    if EMISSIONS in wired.component.outputs:
        yield kpis.EMISSIONS, EMISSIONS


def _wired_by_hand(total: DeviceSum, system: WiredScenario) -> set[str] | None:
    """The ports that the scenario tells a meter to sum in place of the devices' own, if it does."""
    bindings = [
        wired.bindings[total.name]
        for wired in system.components.values()
        if total in wired.component.inputs and total.name in wired.spec.inputs
    ]
    return {link.address for each in bindings for link in each.links} if bindings else None


def _cost_shares(system: WiredScenario) -> Array | None:
    for wired in system.components.values():
        if wired.component.is_node and ports.COST_SHARES.output in wired.component.outputs:
            return np.asarray(wired.component.state(ports.COST_SHARES.name))[:-1]
    return None
