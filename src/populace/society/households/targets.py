"""The sizes that households should have at a time: their mean, and their distribution."""

import numpy as np

from populace.demography.moves import sum_by
from populace.interface import Floats
from populace.society.households import sizes
from populace.society.households.sizes import SIZES
from populace.society.plan import Plan


class SizeTargets:
    """`shares` are those of the first society, by region and size."""

    def __init__(self, plan: Plan, shares: Floats) -> None:
        self._plan, self._first = plan, shares
        self._areas = plan.demography.area_of_region
        self.first_means = self._mean_sizes(shares)
        # A region without residents or a target may yet get people.
        unknown = ~shares.any(axis=1)
        if unknown.any():
            self._first = shares.copy()
            self._first[unknown] = sizes.from_mean(self.first_means)[self._areas[unknown]]
        labels = np.column_stack([self._areas, self._first, *plan.households.course])
        _, self._examples, self.zone_of_region = np.unique(
            labels, axis=0, return_index=True, return_inverse=True
        )
        """A zone is the regions of one area that have the same target."""

    def mean_sizes(self, time: float, census: Floats) -> Floats:
        """By area. `census` is by area, sex and age."""
        own, start = self._plan.households, self._plan.demography.start
        if own.follows_ages:
            return sizes.from_ages(census, sizes.interpolated(own.times or [0], own.adults, time))
        if not own.trend:
            return self._mean_sizes(self._given(time)) if own.times else self.first_means
        years, values = zip(*sorted(own.trend.items()), strict=True)
        now, then = np.interp([time, start.year + (start.month - 1) / 12], years, values)
        return np.asarray(np.maximum(self.first_means * now / then, 1))

    def by_zone(self, time: float, census: Floats) -> Floats:
        """Shares of households by zone and size."""
        own, given = self._plan.households, self._given(time)
        shares = given[self._examples]
        if not (own.follows_ages or own.trend):
            return np.asarray(shares)
        growth = self.mean_sizes(time, census) / self._mean_sizes(given)
        return sizes.with_mean(shares, shares @ SIZES * growth[self._areas[self._examples]])

    def by_area(self, time: float, census: Floats) -> Floats:
        shares = self.by_zone(time, census)[self.zone_of_region]
        households = shares * ((self._plan.residents + 1e-9) / (shares @ SIZES))[:, None]
        pooled = sum_by(households, self._areas, len(self.first_means))
        return np.asarray(pooled / pooled.sum(axis=1, keepdims=True))

    def _given(self, time: float) -> Floats:
        own = self._plan.households
        if not own.times:
            return self._first
        shares = sizes.interpolated(own.times, own.course, time)
        return np.where(shares.any(axis=1, keepdims=True), shares, self._first)

    def _mean_sizes(self, shares: Floats) -> Floats:
        residents = self._plan.residents + 1e-9
        households = residents / np.maximum(shares @ SIZES, 1)
        return np.asarray(
            np.bincount(self._areas, residents) / np.bincount(self._areas, households)
        )
