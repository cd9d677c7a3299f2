"""Every distribution of days as the same thing: a table of equally likely values."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from populace.engine.arrays import Floats

QUANTILE_BITS = 12
QUANTILES = 1 << QUANTILE_BITS

_LEVELS = (np.arange(QUANTILES) + 0.5) / QUANTILES


def quantiles(distribution: str, parameters: Mapping[str, Any]) -> Floats:
    """In rising order, with exactly the mean that was asked for."""
    if distribution == "empirical":
        return empirical(parameters["shares"])
    if distribution in ("uniform", "triangular"):
        return _between(parameters["minimum"], parameters.get("mode"), parameters["maximum"])
    mean = float(parameters["mean"])
    shape = _shape(
        distribution,
        parameters["standard_deviation"] / mean if "standard_deviation" in parameters else 1.0,
    )
    # The table ends where the tail does not, which would cost a little of the mean.
    return np.asarray(shape * (mean / shape.mean()))


def fixed(days: float) -> Floats:
    return np.full(QUANTILES, float(days))


def empirical(shares: Sequence[float] | Floats) -> Floats:
    """From the shares with 0 days, 1 day and so on."""
    cumulative = np.cumsum(shares)
    return np.asarray(np.searchsorted(cumulative, _LEVELS * cumulative[-1]), np.float64)


def drawn(table: Floats, numbers: Floats) -> Floats:
    return table.take((numbers * QUANTILES).astype(np.int64))


def remaining(table: Floats, numbers: Floats) -> Floats:
    """What is left of spells that began at a steady rate in the past."""
    days = np.append(0.0, table)
    ended = np.append(0.0, np.cumsum(np.diff(days) * np.arange(QUANTILES, 0, -1)))
    return np.asarray(np.interp(numbers * ended[-1], ended, days))


def _between(low: float, mode: float | None, high: float) -> Floats:
    if mode is None:
        return low + (high - low) * _LEVELS
    rising = low + np.sqrt(_LEVELS * (high - low) * (mode - low))
    falling = high - np.sqrt((1 - _LEVELS) * (high - low) * (high - mode))
    return np.where(rising < mode, rising, falling)


def _shape(distribution: str, variation: float) -> Floats:
    if distribution == "fixed":
        return fixed(1)
    if distribution == "exponential":
        return -np.log1p(-_LEVELS)
    from scipy import special

    if distribution == "gamma":
        return np.asarray(special.gammaincinv(variation**-2, _LEVELS))
    if distribution == "lognormal":
        return np.asarray(np.exp(math.sqrt(math.log1p(variation**2)) * special.ndtri(_LEVELS)))
    from scipy.optimize import brentq

    def excess(power: float) -> float:
        return math.lgamma(1 + 2 * power) - 2 * math.lgamma(1 + power) - math.log1p(variation**2)

    return np.asarray((-np.log1p(-_LEVELS)) ** brentq(excess, 1e-3, 10))
