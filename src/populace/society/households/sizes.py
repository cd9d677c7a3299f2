"""Distributions of household size, and whole households that hold a region's people exactly."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from populace.interface import Floats, Integers
from populace.society.plan import LARGEST_HOUSEHOLD

SIZES = np.arange(LARGEST_HOUSEHOLD + 1)
LISTED_SIZES = 8
"""In results, the last stands for all larger ones too."""
ADULTS_PER_HOUSEHOLD = 1.85
"""Gives a mean size where the user gives none. Illustrative."""

_GROWN_UP = 20
_TAIL = 0.35  # In an open class such as 6+, each size is this much rarer than the one before.
_LOG_POISSON = np.append(-np.inf, -np.cumsum(np.log(SIZES[1:])))


class SizeShares(NamedTuple):
    """A published distribution. A class runs from one of `firsts` up to the next."""

    shares: Floats
    """By size. A class of several sizes has its share at the first of them."""
    firsts: tuple[int, ...]
    open_from: int | None
    mean: float | None = None
    """If it was published too."""


def size_classes(firsts: Sequence[int]) -> dict[str, slice]:
    """By labels such as 1, 2-3 and 4+."""
    closed = {
        f"{first}" if end == first + 1 else f"{first}-{end - 1}": slice(first, end)
        for first, end in itertools.pairwise(firsts)
    }
    return closed | {f"{firsts[-1]}+": slice(firsts[-1], None)}


def from_mean(mean: Floats) -> Floats:
    """Poisson distributions without their zero, one for each mean."""
    return _tilted(_LOG_POISSON, mean)


def from_classes(given: SizeShares, mean: float | None) -> Floats:
    """Shares by size. The open class grows or shrinks to meet `mean`, or else all are tilted."""
    shares, open_from = given.shares / given.shares.sum(), given.open_from
    if (np.diff(given.firsts) > 1).any():
        shares, open_from = _split(shares, given), None
    if open_from is not None:
        closed, top = np.where(open_from > SIZES, shares, 0), shares[open_from]
        beyond = np.where(open_from <= SIZES, 0.0, -np.inf)
        needed = (mean - closed @ SIZES) / top if mean and top else 0
        if open_from < needed < (open_from + LARGEST_HOUSEHOLD) / 2:
            return np.asarray(closed + top * _tilted(beyond, np.array([needed]))[0])
        tail = np.exp(beyond) * _TAIL**SIZES
        shares = closed + top * tail / tail.sum()
    return np.asarray(shares if mean is None else with_mean(shares, np.array([mean]))[0])


def with_mean(shares: Floats, mean: Floats) -> Floats:
    return _tilted(np.log(shares, out=np.full(shares.shape, -np.inf), where=shares > 0), mean)


def from_ages(census: Floats, adults: Floats) -> Floats:
    """Mean sizes, where there is a household for so many `adults`. Both are by area."""
    grown = census[..., _GROWN_UP:].sum(axis=(1, 2))
    return np.asarray(np.clip(adults * census.sum(axis=(1, 2)) / (grown + 1e-9), 1, 12))


def share_of_adults(census: Floats) -> Floats:
    return np.asarray(census[..., _GROWN_UP:].sum(axis=(1, 2)) / census.sum(axis=(1, 2)))


def interpolated(times: Sequence[float] | Floats, course: Floats, time: float) -> Floats:
    """Linear between these times, and level before and after them."""
    place = float(np.interp(time, times, np.arange(len(times))))
    first, part = int(place), place % 1
    return np.asarray(course[first] + part * (course[first + (part > 0)] - course[first]))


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


def _split(shares: Floats, given: SizeShares) -> Floats:
    """Inside each class sizes follow one Poisson law, which is chosen to give the mean."""
    firsts = np.array(given.firsts)
    first = np.append(0, firsts)[np.searchsorted(firsts, SIZES, "right")]

    def spread(log_rate: float) -> Floats:
        weights = np.exp(_LOG_POISSON + log_rate * SIZES)
        totals = np.maximum(np.bincount(first, weights)[first], 1e-300)
        return np.asarray(shares[first] * weights / totals)

    low, high = -3.0, 3.0
    for _ in range(45):
        middle = (low + high) / 2
        # Without a published mean, the law is the one that has the result's own mean.
        mean = given.mean or np.exp(middle) / -np.expm1(-np.exp(middle))
        too_large = (spread(middle) @ SIZES > mean) == bool(given.mean)
        low, high = (low, middle) if too_large else (middle, high)
    return spread(low)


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
