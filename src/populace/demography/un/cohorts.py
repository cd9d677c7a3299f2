"""From a population of every 1 July to the net migration of each calendar year and age."""

from functools import cache

import numpy as np

from populace.demography.un.targets import OPEN_AGE, Targets
from populace.interface import Floats
from populace.model.ages import AGES

GROUPS, JUDGED_GROUPS = np.arange(0, OPEN_AGE + 1, 5), 17
"""The first age of each five-year group, and how many of them lie below 85."""

_SMOOTHNESS_BY_AGE, _SMOOTHNESS_BY_YEAR = 0.2, 0.1
_SLACK_OF_NEXT_JULY = 0.3
_USUAL_STEP = 1e-3  # Of the net migration rate, from one year to the next.


def net_migrants(targets: Targets, deaths: Floats) -> Floats:
    """By year, sex and the age reached at the year's end.

    What a cohort gains from one July to the next, beside its deaths, is half of two years'
    migration. An exact solution for the years would zigzag, so neighbours are held alike.
    """
    population, died = targets.population, of_cohorts(deaths)
    gains = population[1:] + (died[1:] + died[:-1]) / 2
    gains[..., 1:] -= population[:-1, :, :-1]
    gains[..., -1] -= population[:-1, :, -1]
    gains[..., 0] -= (targets.newborn[1:] + targets.newborn[:-1]) / 2
    net, sizes = targets.net_migration, population.sum(axis=(1, 2))
    if net is None:
        net = _to_years(np.zeros(len(sizes))) @ gains.sum(axis=(1, 2))
    migrants: Floats = np.tensordot(_to_years(net / sizes), gains, 1)
    if targets.net_migration is not None:
        pattern = np.abs(migrants) + 1e-6 * population
        missing = (net - migrants.sum(axis=(1, 2))) / pattern.sum(axis=(1, 2))
        migrants += pattern * missing[:, None, None]
    return migrants


def of_cohorts(by_age: Floats) -> Floats:
    """Each age is shared between the two cohorts that pass through it."""
    halves = np.add.reduceat(by_age, np.arange(OPEN_AGE + 1), axis=-1) / 2
    shared = halves.copy()
    shared[..., 1:] += halves[..., :-1]
    shared[..., -1] += halves[..., -1]
    return shared


def of_ages(by_cohort: Floats) -> Floats:
    """The reverse of `of_cohorts` below the open age, without the zigzag of an exact inverse."""
    return by_cohort[..., :OPEN_AGE] @ _to_ages()


def towards_groups(off: Floats, exposure: Floats) -> Floats:
    """The least migration, for each age's size, that adds so much to each group by July.

    It favours the ages at which that leaves the groups of the next July alone.
    """
    reach, off = _reach() * (exposure[:, None] + 1), off[:, :JUDGED_GROUPS]
    system, later = reach @ _reach().T, np.arange(JUDGED_GROUPS) + JUDGED_GROUPS
    system[:, later, later] *= 1 + _SLACK_OF_NEXT_JULY
    wanted = np.append(off, 0 * off, axis=1)[..., None]
    further: Floats = (reach.mT @ np.linalg.solve(system, wanted))[..., 0]
    return further


@cache
def _reach() -> Floats:
    """The share of each age's migrants that is in each group this July, and then next July."""
    older = np.array([np.eye(AGES, k=-years) for years in range(3)])
    by_age = np.tensordot(np.array([[3, 1, 0], [1, 6, 1]]) / 8, older, 1)
    return np.add.reduceat(by_age, GROUPS, axis=1)[:, :JUDGED_GROUPS].reshape(-1, AGES)


@cache
def _to_ages() -> Floats:
    unit = np.eye(OPEN_AGE)
    means, steps = (unit + np.eye(OPEN_AGE, k=-1)) / 2, np.diff(unit, axis=0)
    inverse = np.linalg.solve(means.T @ means + _SMOOTHNESS_BY_AGE * steps.T @ steps, means.T)
    return np.pad(inverse.T, ((0, 0), (0, AGES - OPEN_AGE)))


def _to_years(net_rate: Floats) -> Floats:
    """Neighbouring years are held alike, except where the whole's migration jumps."""
    unit, jumps = np.eye(len(net_rate)), np.abs(np.diff(net_rate))
    means, steps = (unit[1:] + unit[:-1]) / 2, np.diff(unit, axis=0)
    stiffness = _SMOOTHNESS_BY_YEAR / (1 + (jumps / (_USUAL_STEP + np.median(jumps))) ** 2)
    inverse: Floats = np.linalg.solve(means.T @ means + steps.T * stiffness @ steps, means.T)
    return inverse
