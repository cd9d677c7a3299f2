"""The UN's rates by single year of age and of time."""

import numpy as np

from populace.demography import graduation
from populace.demography.un.sources import (
    FERTILITY_EDGES,
    MORTALITY_EDGES,
    TENTH_YEARS,
    YEARS,
    Published,
)
from populace.engine.arrays import Array, Floats
from populace.model.ages import AGES


def mortality(published: Published) -> Floats:
    """By year, sex and age. In a tenth year, the life table gives each group the UN's rate."""
    rates = np.repeat(published.mortality, np.diff(MORTALITY_EDGES), axis=-1)
    for _ in range(3):
        lived = np.exp(rates - rates.cumsum(axis=-1)) * -np.expm1(-rates) / rates
        # The last age is open, so it holds all the years that remain.
        lived[..., -1] /= -np.expm1(-rates[..., -1])
        # Infants stand apart: their rate is no part of a smooth curve.
        rates[..., 1:] = graduation.split_rates(
            published.mortality[..., 1:], MORTALITY_EDGES[1:], lived[..., 1:]
        )
    between: Floats = np.exp(np.tensordot(interpolation(YEARS, TENTH_YEARS), np.log(rates), 1))
    return between


def fertility(published: Published) -> Floats:
    """By year and age."""
    rates = np.zeros((len(YEARS), AGES))
    fertile = slice(FERTILITY_EDGES[0], FERTILITY_EDGES[-1])
    rates[:, fertile] = graduation.split_rates(published.fertility, FERTILITY_EDGES)
    return rates


def interpolation(points: Array, knots: Array) -> Floats:
    """The matrix that takes values at the knots to the straight lines between them."""
    return np.stack([np.interp(points, knots, unit) for unit in np.eye(len(knots))], axis=1)
