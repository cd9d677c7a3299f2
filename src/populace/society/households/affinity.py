"""How well two ages go together in a household. The curves are illustrative.

The limits, the rule of attraction and competition and its three constants are those of Rakowski
and others (2010), whose own curves were also chosen by eye.
"""

from typing import NamedTuple

import numpy as np

from populace.demography.inputs import Demography
from populace.interface import Floats
from populace.model.ages import AGES

MOTHER_GAPS = (15, 50)
FATHER_GAPS = (18, 65)
COUPLE_GAP = 2.5
"""How much older the man is."""
WIDEST_COUPLE_GAP = 20
BASE, ATTRACTION, COMPETITION = 0.125, 0.9, 0.7

MOTHER, FATHER, COUPLE, RIVAL, SIBLING = range(5)
PARTNERED, ESTABLISHED, LODGING = range(3)


class Affinity(NamedTuple):
    by_gap: Floats
    """By relation, and `AGES` plus the difference in completed years."""
    by_age: Floats
    """How likely a woman has a partner, or heads grown children, and an adult lives with others."""


def affinity_of(demography: Demography) -> Affinity:
    """Mothers' ages follow the first year's fertility, where there is any."""
    gaps, ages = np.arange(-AGES, AGES + 1), np.arange(AGES)
    births = np.zeros(AGES)
    if demography.fertility is not None:
        births = demography.fertility[0].sum(axis=0)
    usual = float(births @ (ages + 0.5) / births.sum()) if births.any() else 29.0

    def bell(middle: float, width: float) -> Floats:
        return np.asarray(np.exp(-0.5 * ((gaps - middle) / width) ** 2))

    def between(limits: tuple[int, int]) -> Floats:
        # Strictly, so that the exact ages keep the limits too.
        return np.asarray((gaps > limits[0]) & (gaps < limits[1]), np.float64)

    couple = 0.9 * bell(COUPLE_GAP - 0.3, 3) + 0.1 * bell(COUPLE_GAP + 1, 7)
    by_gap = [
        bell(usual, 6) * between(MOTHER_GAPS),
        bell(usual + COUPLE_GAP, 7) * between(FATHER_GAPS),
        couple * (np.abs(gaps) < WIDEST_COUPLE_GAP),
        bell(0, 8),
        np.where(gaps == 0, 0.1, bell(0, 4) + 0.02),
    ]
    by_age = [
        np.interp(ages, [18, 22, 28, 50, 68, 80, 92], [0.03, 0.2, 0.6, 0.8, 1, 0.45, 0.06]),
        np.interp(ages, [18, 38, 47, 58, 68, 85], [0.02, 0.03, 1, 1, 0.2, 0.02]),
        np.interp(ages, [19, 24, 30, 40, 70, 85], [1, 0.45, 0.12, 0.03, 0.03, 0.1]),
    ]
    return Affinity(np.array(by_gap), np.array(by_age))
