"""Households by size, from the censuses and surveys that the UN has gathered."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from populace.interface import Floats
from populace.society.households import sizes
from populace.society.households.sizes import SIZES, SizeShares
from populace.sources.society.households import CLASSES, Observation

CENSUSES = ("DYB", "IPUMS")
_ORDER = (*CENSUSES, "LFS", "DHS", "MICS")
_YEARS_APART = 5


class SizeCourse(NamedTuple):
    times: Floats
    shares: Floats
    """By time and size."""
    adults: Floats
    """People of 20 and over for each household, by time."""


def chosen(observations: Iterable[Observation]) -> list[Observation]:
    """One for a year at most, in order. A survey counts only where no better source is near.

    Sources define a household differently, and a course through all of them would zigzag.
    """

    def rank(one: Observation) -> int:
        return _ORDER.index(one.origin) if one.origin in _ORDER else len(_ORDER)

    kept: list[Observation] = []
    for one in sorted(observations, key=lambda one: (rank(one), one.mean is None)):
        if all(
            abs(one.year - other.year)
            >= (1 if one.origin in (*CENSUSES, other.origin) else _YEARS_APART)
            for other in kept
        ):
            kept.append(one)
    return sorted(kept, key=lambda one: one.year)


def course_of(observations: list[Observation], residents: Floats) -> SizeCourse:
    """`residents` are by observation, sex and age."""
    shares = np.array([_by_size(one) for one in observations])
    adults = shares @ SIZES * sizes.share_of_adults(residents)
    return SizeCourse(np.array([one.year + 0.5 for one in observations]), shares, adults)


def _by_size(one: Observation) -> Floats:
    shares = np.zeros(len(SIZES))
    shares[list(CLASSES)] = one.shares
    return sizes.from_classes(SizeShares(shares, CLASSES, CLASSES[-1], one.mean), None)
