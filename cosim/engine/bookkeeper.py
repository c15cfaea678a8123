"""Carries what components post into the ledger."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import get_args

import numpy as np

from cosim.accounts import shared_ports as ports
from cosim.accounts import standard_kpis as kpis
from cosim.accounts.ledger import Ledger, Line
from cosim.engine.wired_scenario import WiredScenario
from cosim.errors import RunError, quote_value, suggest
from cosim.model.arrays import Array, Mask
from cosim.model.component import Device
from cosim.model.figures import Account
from cosim.model.ports import COST, DISCOMFORT, EMISSIONS, DeviceSum, Flow
from cosim.model.units import conversion
from cosim.scenario.links import WiredComponent

ACCOUNTS: tuple[Account, ...] = get_args(Account)
BATCH_VALUES = 2**16
"""Steps × nodes that are added up together."""


class Journal:
    """The one road by which a component's amounts reach the ledger.

    They are what it has posted, and the values of its flows that are in `posted_ports`.
    """

    def __init__(self, ledger: Ledger, wired: WiredComponent, system: WiredScenario) -> None:
        self._ledger, self._wired = ledger, wired
        self._postings = wired.component._engine_log.postings
        self._lines: dict[tuple[str, str], Line] = {}
        self._members: dict[Line, object] = {}
        self.ports: list[tuple[str, Line, float]] = []
        """The address of each flow that is posted, its line, and the factor to the line's unit."""
        for account, port in posted_ports(wired, system):
            line = ledger.open(wired.name, wired.name, account, wired.spec.nodes)
            # A battery's wear of 0 is no reason to say that a home without a tariff costs nothing.
            line.applies[:] = account != kpis.COST
            is_rate = account == kpis.EMISSIONS
            factor = system.scenario.clock.hours if is_rate else conversion(port.unit, "money")[0]
            self.ports.append((f"{wired.name}.{port.name}", line, factor))

    @property
    def has_posted(self) -> bool:
        """Whether the component has lines besides those of its ports."""
        return bool(self._lines)

    def enter(
        self, tick: int, stop: int, flows: Mapping[str, Array] | None, steps: int | None = None
    ) -> None:
        """Enter the component's step, which holds from the scenario's step `tick` to `stop`.

        What it posted, unless that goes by step, is for `steps` of those: by default for all.
        """
        for address, line, factor in self.ports if flows is not None else ():
            assert flows is not None
            line.write(tick, stop, flows[address] if factor == 1 else flows[address] * factor)
        if self._postings:
            postings = self._postings.copy()
            self._postings.clear()
            for posting in postings:
                self._post(tick, stop, steps or stop - tick, *posting)

    def _post(
        self,
        tick: int,
        stop: int,
        steps: int,
        name: str,
        amount: Array,
        account: Account,
        members: Mask | None,
        quantity: Array | None,
        unit: str,
    ) -> None:
        line = self._lines.get((name, account)) or self._open(name, account)
        if self._members.get(line, line) is not members:
            self._members[line] = members
            line.applies |= True if members is None else members
        if amount.shape != (line.size,) or steps != 1:
            amount = _by_step(amount, line, members, steps)
        if not math.isfinite(np.add.reduce(amount, axis=None)):
            member = self._wired.component.fleet.members[np.argmin(np.isfinite(amount)) % line.size]
            raise RunError(f"'{name}' is NaN or infinite for member {quote_value(member)}")
        line.write(tick, stop, amount)
        if quantity is not None:
            if quantity.shape != (line.size,) or steps != 1:
                quantity = _by_step(quantity, line, members, steps)
            (line.quantities or line.count_in(unit)).write(tick, stop, quantity)

    def _open(self, name: str, account: Account) -> Line:
        if account not in ACCOUNTS:
            raise RunError(
                f"there is no account {quote_value(account)}. {suggest(account, ACCOUNTS)}"
            )
        line = self._ledger.open(self._wired.name, name, account, self._wired.spec.nodes)
        self._lines[name, account] = line
        return line

    def enter_last(self, step: int, account: Account, amounts: Array) -> None:
        """Enter `amounts` by node and then for the community as a whole. NaN has no meaning."""
        name, columns = self._wired.name, np.append(self._wired.spec.nodes, self._ledger.width - 1)
        line = self._ledger.open(name, name, account, columns)
        line.applies = ~np.isnan(amounts)
        line.write(step, step + 1, np.nan_to_num(amounts, posinf=np.inf, neginf=-np.inf))


def open_ledger(system: WiredScenario) -> tuple[Ledger, dict[str, Journal]]:
    """A run's ledger, and each component's journal."""
    nodes = len(system.scenario.nodes)
    batch = min(max(BATCH_VALUES // nodes, 1), system.block_steps)
    ledger = Ledger(nodes, batch, _cost_shares(system))
    return ledger, {name: Journal(ledger, each, system) for name, each in system.components.items()}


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
