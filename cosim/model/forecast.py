"""Forecasts: the only way in which a controller looks ahead."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import ClassVar

import numpy as np

from cosim.model.arrays import Array
from cosim.model.component import Component, Configured, Fleet, Step
from cosim.model.forecast_checks import checked_prediction, naming_forecaster
from cosim.model.methods import Method
from cosim.model.parameters import Parameters

Signals = Mapping[str, Array]


class Forecaster(Configured, ABC):
    """Predicts several signals of a fleet together. It is handed the past, and nothing else."""

    foresight: ClassVar[bool] = False
    """Its predictions are the true future, which `Forecasts` supplies in its stead."""

    def __init__(self, params: Parameters, fleet: Fleet) -> None:
        self.params = params
        self.fleet = fleet
        self.clock = fleet.clock

    def history_steps(self) -> int:
        """How many steps before the run it would like to learn from."""
        return 0

    @abstractmethod
    def learn(self, history: Signals) -> None:
        """Take the steps before the run, by step and member, with NaN where there is no record."""

    @abstractmethod
    def observe(self, index: int, values: Signals) -> None:
        """Take the measurements of step `index`, by member. Every step comes, in order."""

    @abstractmethod
    def predict(self, index: int, steps: int) -> Signals:
        """`steps` steps from step `index`, the last observed, by scenario, step and member.

        Scenarios are equally likely, and every signal has as many.
        """


class Forecasts:
    """A controller's view ahead of some of its inputs. Make it in `start`.

    Call `observe` at each step and `report` in `finish`. Inputs that are published, or that have
    no source, are known whatever the method. One that is published a day at a time is known that
    far, and forecast beyond.
    """

    def __init__(self, controller: Component, method: Method, inputs: Iterable[str]) -> None:
        self.foresight: bool = method.cls.foresight
        self._controller, self._method = controller, method
        outlooks = {name: controller.outlook(name) for name in inputs}
        self._known = {
            name: outlook
            for name, outlook in outlooks.items()
            if self.foresight or outlook.published
        }
        self._errors = {
            name: _Errors(controller.size) for name in outlooks if name not in self._known
        }
        for outlook in self._known.values():
            outlook.future(0, 0)  # one that cannot be known is refused now, and not in the run
        self._now: dict[str, Array] = {}
        self._by_day = {
            name: outlooks[name] for name in self._errors if outlooks[name].published_until(0)
        }
        if self._errors:
            self._forecaster: Forecaster = method.cls(method.params, controller.fleet)
            steps = self._forecaster.history_steps()
            history = {name: outlooks[name].past(steps) for name in self._errors}
            with naming_forecaster(method, "learn"):
                self._forecaster.learn(history)

    def observe(self, now: Step) -> None:
        self._now = {name: now.inputs[name] for name in self._errors}
        if self._errors:
            with naming_forecaster(self._method, "observe"):
                self._forecaster.observe(now.index, self._now)
        for name, errors in self._errors.items():
            errors.score(self._now[name])

    def predict(self, index: int, steps: int) -> dict[str, Array]:
        """Each input by scenario, step and member, from the present step `index`, as measured.

        An input that is known has one scenario. `index + steps` must lie within the run.
        """
        signals = {
            name: each.future(index, index + steps)[None] for name, each in self._known.items()
        }
        if self._errors:
            with naming_forecaster(self._method, "predict"):
                given = self._forecaster.predict(index, steps)
                predicted = checked_prediction(given, self._errors, steps, self._controller.size)
            for name, values in predicted.items():
                signals[name] = values
                if name in self._by_day:
                    outlook = self._by_day[name]
                    until = min(max(outlook.published_until(index), index), index + steps)
                    values[:, : until - index] = outlook.future(index, until)
                values[:, 0] = self._now[name]
                self._errors[name].expect(values[:, 1:].mean(axis=0))
        return signals

    def are_newly_published(self, index: int) -> bool:
        """Whether more of an input is known at step `index` than a step before."""
        return any(
            each.published_until(index) > each.published_until(index - 1)
            for each in self._by_day.values()
        )

    def report(self) -> None:
        """Log the table `forecast_errors`, over every plan, lead time and member."""
        units = {port.name: port.unit for port in self._controller.inputs}
        for name, errors in self._errors.items():
            if errors.count:
                self._controller.log(
                    "forecast_errors",
                    input=name,
                    unit=units[name],
                    bias=errors.total / errors.count,
                    rmse=float(np.sqrt(max(errors.squares, 0.0) / errors.count)),
                )


class _Errors:
    """Scores forecasts without keeping them: their count, sum and squares for each coming step."""

    def __init__(self, size: int) -> None:
        self._coming = np.zeros((3, 0, size))
        self.count = self.total = self.squares = 0.0

    def expect(self, forecast: Array) -> None:
        _, have, size = self._coming.shape
        if (lacking := len(forecast) - have) > 0:
            self._coming = np.concatenate([self._coming, np.zeros((3, lacking, size))], axis=1)
        for power in range(3):
            self._coming[power, : len(forecast)] += forecast**power

    def score(self, actual: Array) -> None:
        if self._coming.shape[1]:
            count, total, squares = self._coming[:, 0]
            self.count += float(count.sum())
            self.total += float((total - count * actual).sum())
            self.squares += float((squares - 2 * total * actual + count * actual**2).sum())
            self._coming = self._coming[:, 1:]
