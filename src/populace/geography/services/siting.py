"""Where to put new facilities, and how the mean distance falls with their number.

`by_density` is the method of Rakowski et al. (2010). `optimised` solves the p-median problem on
clusters of homes, and is then measured on every home like the other. Sites are homes, so they
lie in their region and where people live.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from populace.geography.earth import MEAN_RADIUS, chord_of
from populace.geography.services import medians
from populace.interface import Flags, Floats, Integers, inlined, kernel

MOST_UNITS = 200
_SAMPLE_PER_CLUSTER = 50
_SMALLEST_GAP = 1e-6  # Never two units on one spot.


@dataclass(frozen=True)
class Area:
    points: Floats
    """The homes, from `earth.in_space`."""
    lots: Floats
    """A keyed uniform number for each."""
    km: Floats
    """From each to the nearest existing facility, or infinity."""

    @cached_property
    def served(self) -> Floats:
        """The same as a straight line."""
        return np.where(np.isinf(self.km), np.inf, chord_of(self.km))


@dataclass(frozen=True)
class Curve:
    mean_km: Floats
    """With 1, 2, ... new units, for as many as there is room."""
    sites: Integers
    """The homes chosen for the largest number."""


def nonlinearity(mean_km: Floats) -> float:
    """The root mean square gap between a curve and the line through its two ends."""
    line = np.linspace(mean_km[0], mean_km[-1], len(mean_km))
    return float(np.sqrt(np.mean((mean_km - line) ** 2)))


def by_density(area: Area, units: int, apart_km: float) -> Curve:
    """Each unit goes to a random home that is far enough from all earlier ones."""
    gap = max(float(chord_of(apart_km)), _SMALLEST_GAP)
    return Curve(*_draw(area.points, area.lots, area.served, units, gap))


def optimised(area: Area, units: int, apart_km: float) -> Curve:
    """Add the best unit, then swap units for other sites while that helps.

    Where that is no better than `by_density`, or runs out of room first, it starts again from
    the units of `by_density`. So it is never worse.
    """
    drawn = by_density(area, units, apart_km)
    gap = max(float(chord_of(apart_km)), _SMALLEST_GAP)
    count = int(np.clip(3 * np.sqrt(len(area.points)), 300, 4000))
    sample = np.flatnonzero(area.lots < count * _SAMPLE_PER_CLUSTER / len(area.points))
    sample = sample[np.argsort(area.lots[sample])]  # Sums must not depend on the order of rows.
    problem, candidates = medians.pose(area.points, area.served, sample, drawn.sites, count, gap)
    own = len(candidates) - len(drawn.sites)
    tally = _Tally(area)
    chosen = np.zeros(0, np.int64)
    means: list[float] = []
    for number in range(1, units + 1):
        usable = min(own + number, len(candidates))
        larger = medians.add_best(problem, chosen, usable)
        mean = np.inf
        if len(larger) == number:
            chosen = medians.improve(problem, larger, usable)
            mean = tally.mean_km(candidates[chosen])
        if number <= len(drawn.sites) and mean >= drawn.mean_km[number - 1]:
            chosen = medians.improve(problem, own + np.arange(number), usable)
            mean = tally.mean_km(candidates[chosen])
            if mean >= drawn.mean_km[number - 1]:
                chosen, mean = own + np.arange(number), drawn.mean_km[number - 1]
        if len(chosen) < number:
            break
        means.append(mean)
    return Curve(np.array(means), candidates[chosen])


class _Tally:
    """The mean distance over every home. It costs only what has changed since the last call."""

    def __init__(self, area: Area) -> None:
        self._area = area
        self._sites = np.zeros(0, np.int64)
        self._squares = area.served**2
        self._nearest = np.full(len(area.points), -1)

    def mean_km(self, sites: Integers) -> float:
        gone = np.zeros(len(self._area.points) + 1, bool)
        gone[self._sites] = True
        gone[sites] = False
        added, self._sites = sites[(sites[:, None] != self._sites).all(axis=1)], sites
        points, served = self._area.points, self._area.served
        return _retally(points, served, sites, added, gone, self._squares, self._nearest)


@inlined
def _arc(square: float) -> float:
    """`earth.along_surface` of a squared chord, as a series."""
    share = square / MEAN_RADIUS**2
    arc: float = np.sqrt(square) * (1 + share * (1 / 24 + share * (3 / 640)))
    return arc


@inlined
def _square(points: Floats, one: int, other: int) -> float:
    square: float = (
        (points[one, 0] - points[other, 0]) ** 2
        + (points[one, 1] - points[other, 1]) ** 2
        + (points[one, 2] - points[other, 2]) ** 2
    )
    return square


@kernel
def _draw(
    points: Floats, lots: Floats, served: Floats, units: int, gap: float
) -> tuple[Floats, Integers]:
    squares = served * served
    means, sites = np.empty(units), np.empty(units, np.int64)
    for unit in range(units):
        # The lowest lot among the homes with room is a draw by density among them.
        site, lowest = -1, 2.0
        for home in range(len(points)):
            if lots[home] < lowest and squares[home] >= gap * gap:
                site, lowest = home, lots[home]
        if site < 0:
            return means[:unit], sites[:unit]
        total = 0.0
        for home in range(len(points)):
            squares[home] = min(squares[home], _square(points, home, site))
            total += _arc(squares[home])
        means[unit], sites[unit] = total / len(points), site
    return means, sites


@kernel
def _retally(
    points: Floats,
    served: Floats,
    sites: Integers,
    added: Integers,
    gone: Flags,
    squares: Floats,
    nearest: Integers,
) -> float:
    total = 0.0
    for home in range(len(points)):
        best, site = squares[home], nearest[home]
        if gone[site]:
            best, site = served[home] ** 2, -1
            for other in sites:
                square = _square(points, home, other)
                if square < best:
                    best, site = square, other
        else:
            for other in added:
                square = _square(points, home, other)
                if square < best:
                    best, site = square, other
        squares[home], nearest[home] = best, site
        total += _arc(best)
    return total / len(points)
