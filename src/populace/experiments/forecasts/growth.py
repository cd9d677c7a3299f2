"""Weekly counts as a level and a fading growth rate, on the scale of logarithms.

A Kalman filter runs for every point of a grid of the model's parameters, and their likelihoods give
a posterior. A series that follows another is modelled as its ratio to that one's earlier weeks.
"""

import itertools
from typing import NamedTuple

import numpy as np

from populace.engine.arrays import Floats
from populace.model import draws

DRAWS = 10_000
LEAST_WEEKS = 8
MOST_WEEKS = 104
"""Earlier weeks are not looked at."""

_FREEDOM = 5  # Of Student's distribution: reports jump, and so does growth.
_GRID = np.array(
    list(
        itertools.product(
            (0.0, 0.3, 0.5, 0.65, 0.8, 0.9),  # The share of a week's growth that lasts.
            (0.02, 0.04, 0.07, 0.1, 0.14, 0.2, 0.3, 0.45),  # A week's change in growth.
            (0.01, 0.05, 0.1, 0.2),  # A week's lasting jump in level.
            (0.01, 0.04, 0.08, 0.15, 0.3),  # The noise of a report, beyond Poisson's.
        )
    )
)
_MEAN_LAGS, _LAGS = (0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 4.0), np.arange(7)


class _Filtered(NamedTuple):
    """By point of the grid, after the last week."""

    state: Floats
    covariance: Floats
    log_likelihood: Floats


def paths(counts: Floats, ahead: int, seed: int, name: str, leader: Floats | None = None) -> Floats:
    """By draw and week ahead. `counts` has NaN where a week is missing.

    `leader` is by draw, for the same weeks and those ahead, and has no gaps.
    """
    from scipy import special

    known = len(counts)
    pasts = [np.zeros(known)]
    if leader is not None:
        pasts = [_lagged(leader[:1], lag)[0, :known] for lag in _MEAN_LAGS]
    fits = [_filter(np.log1p(counts) - past, 1 / (counts + 1)) for past in pasts]
    state, covariance, log_likelihood = map(np.concatenate, zip(*fits, strict=True))
    weights = np.exp(log_likelihood - log_likelihood.max()).cumsum()
    numbers = np.arange(DRAWS)
    chosen = np.searchsorted(weights / weights[-1], (numbers + 0.5) / DRAWS)
    lasting, *spreads = _GRID[chosen % len(_GRID)].T
    offset = np.zeros((DRAWS, ahead))
    if leader is not None:
        for at, lag in enumerate(_MEAN_LAGS):
            rows = chosen // len(_GRID) == at
            offset[rows] = _lagged(leader[rows, -ahead - len(_LAGS) :], lag)[:, -ahead:]
    tails = np.sqrt(
        _FREEDOM / special.chdtri(_FREEDOM, draws.shares(seed, f"{name} tails", numbers))
    )
    places = np.arange(3 * (ahead + 1)).reshape(-1, 3)
    noise = draws.scores(seed, name, numbers, places) * tails[:, None, None]
    spread = np.linalg.cholesky(covariance[chosen] + 1e-12 * np.eye(2))
    level, growth = (state[chosen] + np.einsum("dij,dj->di", spread, noise[:, 0, :2])).T
    found = np.empty((DRAWS, ahead))
    for week in range(ahead):
        turn, jump, report = noise[:, week + 1].T
        growth = lasting * growth + spreads[0] * turn
        level = level + growth + spreads[1] * jump
        expected = (level + offset[:, week]).clip(0, 40)
        found[:, week] = expected + np.sqrt(spreads[2] ** 2 + np.exp(-expected)) * report
    return np.asarray(np.expm1(found.clip(0, 40)))


def _lagged(leader: Floats, mean: float) -> Floats:
    """The logarithm of its earlier weeks, weighted by a delay of about this mean."""
    weights = np.exp(-0.5 * (_LAGS - mean) ** 2 / (0.25 + 0.3 * mean))
    padded = np.pad(leader, ((0, 0), (_LAGS[-1], 0)), "edge")
    windows = np.lib.stride_tricks.sliding_window_view(padded, len(_LAGS), axis=1)
    return np.asarray(np.log1p(windows @ (weights / weights.sum())[::-1]))


def _filter(values: Floats, counting: Floats) -> _Filtered:
    lasting, turn, jump, report = _GRID.T
    ones = np.ones(len(_GRID))
    step = np.array([[ones, lasting], [0 * ones, lasting]]).transpose(2, 0, 1)
    shocks = turn[:, None, None] ** 2 * np.ones((2, 2))
    shocks[:, 0, 0] += jump**2
    first = int(np.isfinite(values).argmax())
    state, covariance = np.outer(ones, [values[first], 0]), ones[:, None, None] * np.diag([1, 0.25])
    log_likelihood = 0 * ones
    for value, poisson in zip(values[first + 1 :], counting[first + 1 :], strict=True):
        state = np.einsum("gij,gj->gi", step, state)
        covariance = step @ covariance @ step.transpose(0, 2, 1) + shocks
        if np.isnan(value):
            continue
        miss, variance = value - state[:, 0], covariance[:, 0, 0] + report**2 + poisson
        log_likelihood -= np.log(variance) / 2
        log_likelihood -= (_FREEDOM + 1) / 2 * np.log1p(miss**2 / variance / _FREEDOM)
        gain = covariance[:, :, 0] / variance[:, None]
        state = state + gain * miss[:, None]
        covariance = covariance - gain[:, :, None] * covariance[:, None, 0]
    return _Filtered(state, covariance, log_likelihood)
