"""Fits a house's envelope to measurements, by the errors of a one-step predictor.

Regressing each temperature on the one before would take the sensor's error for a short time
constant, and a free-running simulation would be misled by a thermostat that answers unmeasured
heat. The predictor lies between the two: it is a steady Kalman filter whose gain is fitted too.
"""

from dataclasses import dataclass

import numpy as np

import cosim
from cosim import Array, InputError
from cosim_building import envelope

MAX_STEPS = 1_000_000
_LEAST_HOURS = 48
_LEAST_STRETCH = 6  # steps
_TIME_CONSTANTS = (0.5, 1000.0)  # h


@dataclass(frozen=True)
class EnvelopeFit:
    """The envelope that `fit_envelope` found, and how well it fits.

    The first four attributes are the parameters of the same names of the model `house`.

    Attributes:
        time_constant: The house's thermal time constant in h.
        resistance: Its thermal resistance to the outdoors, in K/kW.
        gain_temperature: How much warmer its peak internal and solar gains would keep it, in K.
        internal_share: The share of those gains that is internal, from 0 to 1. The rest is solar.
        errors: The standard errors of the first three attributes, by name and in their units.
            They assume that the house behaves as the model does.
        rmse: The root mean square error of the temperature predicted one step ahead, in K.
        hours: The hours of data that were used.
    """

    time_constant: float
    resistance: float
    gain_temperature: float
    internal_share: float
    errors: dict[str, float]
    rmse: float
    hours: float


def fit_envelope(clock: cosim.Clock, indoor: Array, outdoor: Array, heat: Array) -> EnvelopeFit:
    """Fit the parameters of the model `house` to measured temperatures and heat.

    It fits RECSim's Eq. 1 to 3 by least squares, on the errors of predicting the indoor temperature
    one step ahead. Each series has a value for each step of `clock`, with NaN for a gap. Stretches
    of fewer than 6 steps between gaps are left out. At least 48 steps and 48 h must remain, and a
    few weeks are better.

    Args:
        clock: The time grid of the measurements, with a step of 3 h or less. Its time zone places
            the daily patterns of internal and solar gains.
        indoor: The indoor temperature in °C, at the start of each step.
        outdoor: The outdoor temperature in °C, as the mean over each step.
        heat: The heat given to the house in kW, as the mean over each step. Cooling is negative.

    Returns:
        The parameters, their standard errors, and the error of the predictions.

    Raises:
        InputError: The series differ in length or are too short, the step is too long, the heat
            never changes or does not warm the house, or no time constant from 0.5 to 1,000 h fits.
    """
    from scipy.optimize import least_squares

    predictor = _Predictor(clock, indoor, outdoor, heat)
    low = [np.log(_TIME_CONSTANTS[0]), -np.inf, 0.0, 0.0, 0.0]
    high = [np.log(_TIME_CONSTANTS[1]), np.inf, np.inf, np.inf, 1.5]
    found = least_squares(predictor.errors, predictor.guess(), bounds=(low, high), x_scale="jac")
    log_tau, resistance, internal, solar, _ = found.x
    if resistance <= 0:
        raise InputError(
            "in this data, heat does not warm the house",
            "Check the columns. Cooling is negative heat.",
        )
    if not (found.success and low[0] + 0.01 < log_tau < high[0] - 0.01):
        raise InputError(
            "no time constant from {:g} to {:g} h fits this data".format(*_TIME_CONSTANTS),
            "Check the columns and their units, or give a longer record.",
        )
    variance = float(np.mean(found.fun**2))
    envelope_columns = found.jac[:, :4]
    covariance = variance * np.linalg.pinv(envelope_columns.T @ envelope_columns)
    return EnvelopeFit(
        time_constant=float(np.exp(log_tau)),
        resistance=float(resistance),
        gain_temperature=float(internal + solar),
        internal_share=float(internal / max(internal + solar, 1e-12)),
        errors={
            "time_constant": float(np.exp(log_tau) * np.sqrt(covariance[0, 0])),
            "resistance": float(np.sqrt(covariance[1, 1])),
            "gain_temperature": float(np.sqrt(max(covariance[2:, 2:].sum(), 0.0))),
        },
        rmse=variance**0.5,
        hours=len(found.fun) * clock.hours,
    )


class Stretches:
    """The runs of steps between gaps: their `rows` in the series, and the `age` of each."""

    def __init__(self, clock: cosim.Clock, indoor: Array, outdoor: Array, heat: Array) -> None:
        if not len(indoor) == len(outdoor) == len(heat) == clock.steps:
            raise InputError("the series differ in length", "Give a value for each step.")
        known = np.isfinite(indoor + outdoor + heat)
        bounds = np.flatnonzero(np.diff(known, prepend=False, append=False)).reshape(-1, 2)
        bounds = bounds[bounds[:, 1] - bounds[:, 0] >= _LEAST_STRETCH]
        lengths = bounds[:, 1] - bounds[:, 0]
        if (hours := lengths.sum() * clock.hours) < _LEAST_HOURS or lengths.sum() < 48:
            raise InputError(
                f"only {lengths.sum()} steps ({hours:g} h) have all the series, between gaps",
                f"Give at least 48 steps and {_LEAST_HOURS} h; a few weeks are better.",
            )
        if clock.hours > 3:
            raise InputError(
                f"a step of {clock.hours:g} h hides the daily swing", "Give data every 3 h or less."
            )
        rows = np.concatenate([np.arange(*stretch) for stretch in bounds])
        if np.ptp(heat[rows]) == 0:
            raise InputError(
                "the heat never changes, so its effect is unknown",
                "Give a period with heating or cooling.",
            )
        self.rows, self._lengths, self._firsts = rows, lengths, np.cumsum(lengths) - lengths
        self.age = np.arange(len(rows)) - np.repeat(self._firsts, lengths)

    def without(self, errors: Array, fading: Array) -> Array:
        """`errors`, less what a wrong start explains. `fading` has a row for each state's trace."""
        products = np.add.reduceat(fading[:, None] * fading, self._firsts, axis=-1)
        overlaps = np.add.reduceat(errors * fading, self._firsts, axis=-1)
        starts = (np.linalg.pinv(products.T) @ overlaps.T[..., None])[..., 0]
        left: Array = errors - (np.repeat(starts, self._lengths, axis=0).T * fading).sum(axis=0)
        return left


class _Predictor:
    """Its parameters are ln τ, R, the peak internal and solar gains, and the filter's gain."""

    def __init__(self, clock: cosim.Clock, indoor: Array, outdoor: Array, heat: Array) -> None:
        self._stretches = Stretches(clock, indoor, outdoor, heat)
        rows = self._stretches.rows
        self._hours = clock.hours
        self._indoor, self._outdoor = indoor[rows], outdoor[rows]
        shapes = envelope.GAIN_SHAPES.means(clock, 0, clock.steps)
        self._drivers = np.column_stack([heat, shapes])[rows]

    def errors(self, parameters: Array) -> Array:
        """Measured less predicted temperatures. Each stretch starts from its best fitting state."""
        from scipy.signal import lfilter

        share = float(cosim.ThermalStep(np.exp(parameters[0]), self._hours).share)
        steady = self._outdoor + self._drivers @ parameters[1:4]
        trust = (1 - share) * parameters[4]
        memory = 1 - share - trust
        predicted = lfilter([0, 1], [1, -memory], share * steady + trust * self._indoor)
        return self._stretches.without(
            self._indoor - predicted, memory ** self._stretches.age[None]
        )

    def guess(self) -> Array:
        """The best of a few time constants. The errors are linear in R and the gains."""
        candidates = []
        for tau in (2.0, 6.0, 20.0, 60.0, 200.0):
            bare = np.array([np.log(tau), 0.0, 0.0, 0.0, 0.3])
            errors = self.errors(bare)
            effects = np.column_stack(
                [errors - self.errors(bare + unit) for unit in np.eye(5)[1:4]]
            )
            bare[1:4] = np.linalg.lstsq(effects, errors, rcond=None)[0]
            bare[2:4] = np.maximum(bare[2:4], 0.01)
            candidates.append(bare)
        return min(candidates, key=lambda each: float(np.sum(self.errors(each) ** 2)))
