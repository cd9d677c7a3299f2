"""Distributions of household size, and whole households that hold a region's people exactly."""

import numpy as np

from populace.engine.arrays import Floats, Integers
from populace.society.plan import LARGEST_HOUSEHOLD

SIZES = np.arange(LARGEST_HOUSEHOLD + 1)
ADULTS_PER_HOUSEHOLD = 1.85
"""Gives a mean size where the user gives none. Illustrative."""

_TAIL = 0.35  # In an open class such as 6+, each size is this much rarer than the one before.
_LOG_POISSON = np.append(-np.inf, -np.cumsum(np.log(SIZES[1:])))


def from_mean(mean: Floats) -> Floats:
    """Poisson distributions without their zero, one for each mean."""
    return _tilted(_LOG_POISSON, mean)


def from_classes(shares: Floats, open_from: int | None, mean: float | None) -> Floats:
    """Shares by size. The open class grows or shrinks to meet `mean`, or else all are tilted."""
    shares = shares / shares.sum()
    if open_from is not None:
        closed, top = np.where(open_from > SIZES, shares, 0), shares[open_from]
        beyond = np.where(open_from <= SIZES, 0.0, -np.inf)
        needed = (mean - closed @ SIZES) / top if mean and top else 0
        if open_from < needed < (open_from + LARGEST_HOUSEHOLD) / 2:
            return np.asarray(closed + top * _tilted(beyond, np.array([needed]))[0])
        tail = np.exp(beyond) * _TAIL**SIZES
        shares = closed + top * tail / tail.sum()
    if mean is None:
        return np.asarray(shares)
    logarithms = np.log(shares, out=np.full(len(SIZES), -np.inf), where=shares > 0)
    return np.asarray(_tilted(logarithms, np.array([mean]))[0])


class Rounder:
    """Rounds region after region and carries the errors on, so that small regions add no bias."""

    def __init__(self) -> None:
        self._owed = np.zeros(len(SIZES))

    def counts(self, shares: Floats, people: int, adults: int) -> Integers:
        """Households by size. Each needs an adult, so too few adults make larger ones."""
        exact = shares * people / (shares @ SIZES)
        wanted = exact + self._owed
        counts = np.maximum(np.rint(wanted), 0).astype(np.int64)
        usual = np.where(shares > 0, 0, 1e6)
        while excess := int(counts @ SIZES) - people:
            if excess > 0:
                counts[np.argmax(np.where(counts > 0, counts - wanted, -np.inf))] -= 1
            else:
                counts[1 + np.argmax((wanted - counts - usual)[1 : 1 - excess])] += 1
        self._owed = np.clip(wanted - counts, -3, 3)
        return _merged(counts, people, max(adults, 1)) if counts.sum() > max(adults, 1) else counts


def _merged(counts: Integers, people: int, households: int) -> Integers:
    size, larger = divmod(people, households)
    merged = np.zeros(max(len(counts), size + 2), np.int64)
    merged[size : size + 2] = households - larger, larger
    return merged


def _tilted(logarithms: Floats, mean: Floats) -> Floats:
    """Multiplies by a power of the size, which is the least change that moves a mean."""
    low, high = np.full(len(mean), -30.0), np.full(len(mean), 30.0)
    for _ in range(45):
        middle = (low + high) / 2
        exponents = logarithms + middle[:, None] * SIZES
        shares = np.exp(exponents - exponents.max(axis=1, keepdims=True))
        shares /= shares.sum(axis=1, keepdims=True)
        above = shares @ SIZES > mean
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return np.where(shares > 1e-12, shares, 0)
