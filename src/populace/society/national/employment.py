"""The share who work at each age, from the ILO's broad groups.

The shares of 15-24 and of 15 and over are met as published. The groups 25-54, 55-64 and 65+ are
derived from their labour force, less one rate of unemployment.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from populace.interface import Floats, Integers
from populace.model.ages import AGES
from populace.sources.society.employment import LabourMarket

GROUPS = (slice(15, 25), slice(25, 55), slice(55, 65), slice(65, AGES))

# Illustrative: how much more often the young are unemployed, and for each group the years of age
# in which the odds of working grow e-fold.
_YOUTH_UNEMPLOYMENT = 2.5
_SLOPES = (2.5, np.inf, -2.5, -6.0)


def by_age(market: LabourMarket, years: Integers, residents: Floats) -> Floats:
    """Both are by year and age."""
    rates = by_group(market, years, np.array([residents[:, ages].sum(axis=1) for ages in GROUPS]))
    shares = np.zeros(residents.shape)
    for ages, rate, slope in zip(GROUPS, rates, _SLOPES, strict=True):
        usual = shares[:, ages.start - 1] if ages == GROUPS[-1] else rates[1]
        top = np.clip(1.1 * rate, usual, 1)
        shares[:, ages] = _sloping(rate, top, slope, residents[:, ages])
    return shares


def by_group(market: LabourMarket, years: Integers, people: Floats) -> Floats:
    """Both are by group and year."""
    everyone, young, under_65, prime, old = (series.at(years) / 100 for series in market)
    workers = everyone * people.sum(axis=0) - young * people[0]

    def adults(unemployment: Floats) -> Floats:
        young_force = young / (1 - np.minimum(_YOUTH_UNEMPLOYMENT * unemployment, 0.8))
        rest = under_65 * people[:3].sum(axis=0) - young_force * people[0] - prime * people[1]
        older = np.clip(rest / np.maximum(people[2], 1e-9), old, 1)
        return np.array([prime * (1 - unemployment), older * (1 - unemployment), old])

    def total(unemployment: Floats) -> Floats:
        return np.asarray((adults(unemployment) * people[1:]).sum(axis=0))

    unemployment = _root(lambda rate: workers - total(rate), 0, 0.6, len(years))
    # The ILO weights by a population of its own, so there may be no exact answer.
    scaled = adults(unemployment) * workers / np.maximum(total(unemployment), 1e-9)
    return np.clip(np.vstack([young, scaled]), 0, 1)


def _sloping(rate: Floats, top: Floats, slope: float, residents: Floats) -> Floats:
    """Logistic curves below `top`, each shifted until its mean is `rate`."""
    weights = (residents + 1e-9) / (residents + 1e-9).sum(axis=1, keepdims=True)

    def curves(shift: Floats) -> Floats:
        return np.asarray(
            top[:, None] * expit(np.arange(weights.shape[1]) / slope + shift[:, None])
        )

    return curves(_root(lambda it: (curves(it) * weights).sum(axis=1) - rate, -30, 30, len(rate)))


def _root(rising: Callable[[Floats], Floats], least: float, most: float, count: int) -> Floats:
    low, high = np.full(count, float(least)), np.full(count, float(most))
    for _ in range(40):
        middle = (low + high) / 2
        above = rising(middle) > 0
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return low
