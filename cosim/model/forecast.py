"""Forecasts: the only way in which a controller looks ahead."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import ClassVar

import numpy as np

from cosim.model.arrays import Array
from cosim.model.component import Component, Configured, Fleet, Outlook, Step
from cosim.model.forecast_checks import checked_prediction, naming_forecaster
from cosim.model.methods import Method
from cosim.model.parameters import Parameters

Signals = Mapping[str, Array]


class Forecaster(Configured, ABC):
    """The base class of forecasting methods, which predict a fleet's inputs from their past.

    A plugin provides one through the hook `cosim_forecasters`. `Forecasts` calls `history_steps`
    and `learn` once, `observe` at each step, and `predict` when the controller looks ahead. Each
    of the last three handles all the signals together, as arrays by the name of the input.

    Args:
        params: The method's parameters. Annotate `params` with their class, as for a model.
        fleet: The controller's fleet, whose clock numbers the steps.
    """

    foresight: ClassVar[bool] = False
    """Its predictions are the true future, which `Forecasts` supplies in its stead."""
    reads_future: ClassVar[bool] = False
    """It is given `future`, and its `predict` is asked even if it has `foresight`."""
    future: Callable[[int, int], Signals]
    """If it `reads_future`: the true values, with the arguments and the shape of `predict`."""

    def __init__(self, params: Parameters, fleet: Fleet) -> None:
        self.params = params
        self.fleet = fleet
        self.clock = fleet.clock

    def history_steps(self) -> int:
        """Return how many steps before the run `learn` should be given. The default is 0."""
        return 0

    @abstractmethod
    def learn(self, history: Signals) -> None:
        """Learn from the time before the run.

        Args:
            history: Each signal with the shape (steps, members), up to the start of the run. It is
                NaN where there is no record.
        """

    @abstractmethod
    def observe(self, index: int, values: Signals) -> None:
        """Take in the measurements of one step. It is called for every step, in order.

        Args:
            index: The number of the step.
            values: Each signal's value in that step, by member.
        """

    @abstractmethod
    def predict(self, index: int, steps: int) -> Signals:
        """Predict every signal, from the step that was last observed on.

        Args:
            index: The step that was last observed, which is also the first one to return.
            steps: The number of steps to return.

        Returns:
            Each signal with the shape (scenarios, steps, members). The scenarios are equally likely
            futures, and every signal has the same number of them.
        """


class Forecasts:
    """The forecasts through which a controller looks ahead at some of its inputs.

    Make it in `start`, call `observe` at each step, and call `report` in `finish`. Inputs that are
    published, or to which nothing is wired, are known whatever the method. An input that is
    published a day at a time is known that far, and is forecast beyond.

    Args:
        controller: The component that has the inputs.
        method: The forecasting method, from a parameter declared with `method("forecasters")`.
        inputs: The names of the inputs to forecast.

    Attributes:
        foresight: Whether the method gives the true future.

    Raises:
        InputError: The true future of an input is needed, and it is decided outside cosim.
    """

    def __init__(self, controller: Component, method: Method, inputs: Iterable[str]) -> None:
        self.foresight: bool = method.cls.foresight
        self._controller, self._method = controller, method
        outlooks = {name: controller.outlook(name) for name in inputs}
        reads_future = method.cls.reads_future
        self._known = {
            name: outlook
            for name, outlook in outlooks.items()
            if (self.foresight and not reads_future) or outlook.published
        }
        self._errors = {
            name: _Errors(controller.size) for name in outlooks if name not in self._known
        }
        for outlook in (outlooks if reads_future else self._known).values():
            outlook.future(0, 0)  # one that cannot be known is refused now, and not in the run
        self._now: dict[str, Array] = {}
        self._observed = -1
        self._by_day = {
            name: outlooks[name] for name in self._errors if outlooks[name].published_until(0)
        }
        if self._errors:
            self._forecaster: Forecaster = method.cls(method.params, controller.fleet)
            if reads_future:
                unknown = {name: outlooks[name] for name in self._errors}
                self._forecaster.future = partial(_future_of, unknown)
            steps = self._forecaster.history_steps()
            history = {name: outlooks[name].past(steps) for name in self._errors}
            with naming_forecaster(method, "learn"):
                self._forecaster.learn(history)

    def observe(self, now: Step) -> None:
        """Pass a step's measurements to the forecaster, and score earlier forecasts against them.

        Args:
            now: The controller's present step. Call this at every step, before `predict`.
        """
        self._observed = now.index
        self._now = {name: now.inputs[name] for name in self._errors}
        if self._errors:
            with naming_forecaster(self._method, "observe"):
                self._forecaster.observe(now.index, self._now)
        for name, errors in self._errors.items():
            errors.score(self._now[name])

    def predict(self, index: int, steps: int) -> dict[str, Array]:
        """Return the forecast of each input, beginning with the present step as it was measured.

        Args:
            index: The present step.
            steps: The number of steps to return. They must all lie within the run.

        Returns:
            Each input by name, with the shape (scenarios, steps, members), in the unit of its port.
            An input whose future is known has one scenario.
        """
        signals = _future_of(self._known, index, steps)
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
                if index == self._observed or not self.foresight:
                    values[:, 0] = self._now[name]
                    self._errors[name].expect(values[:, 1:].mean(axis=0))
        return signals

    def are_newly_published(self, index: int) -> bool:
        """Return whether new values of an input, such as tomorrow's prices, have just come out.

        Args:
            index: The present step, which is compared with the one before.
        """
        return any(
            each.published_until(index) > each.published_until(index - 1)
            for each in self._by_day.values()
        )

    def report(self) -> None:
        """Log the controller's table `forecast_errors`.

        It has a row for each input that was forecast, with the `bias` (forecast minus actual) and
        the `rmse` over all predictions, lead times and members, in the input's `unit`.
        """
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


def _future_of(outlooks: Mapping[str, Outlook], index: int, steps: int) -> dict[str, Array]:
    return {name: each.future(index, index + steps)[None] for name, each in outlooks.items()}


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
