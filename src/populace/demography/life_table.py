"""Life expectancy from death rates that are constant within each year of age."""

import numpy as np

from populace.engine.arrays import Floats


def life_expectancy(rates: Floats) -> Floats:
    """At birth. Ages lie along the last axis, and the last of them is open."""
    rates = np.maximum(rates, 1e-12)
    survivors = np.exp(rates - rates.cumsum(axis=-1))
    leaving = -np.expm1(-rates)
    leaving[..., -1] = 1
    return np.asarray((survivors * leaving / rates).sum(axis=-1))
