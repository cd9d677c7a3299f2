"""How a transition's rate changes with the time since its state was entered."""

from dataclasses import dataclass

import numpy as np

from populace.engine.arrays import Floats
from populace.model.keys.attributes import TimeInStateSection

PHASE_YEARS = 0.04 * 1.33 ** np.arange(22)
"""The mean lengths of the phases that stand for that time in the expected course."""

_DAY = 1 / 365.2425


@dataclass(frozen=True)
class TimeInState:
    keys: TimeInStateSection

    def ratio(self, years: Floats) -> Floats:
        keys = self.keys
        if shape := keys.weibull:
            # The first day has its mean, since a shape below 1 begins with an infinite rate.
            later = shape * np.maximum(years, _DAY) ** (shape - 1)
            return np.where(years < _DAY, _DAY ** (shape - 1), later)
        if keys.gompertz is not None:
            return np.exp(np.minimum(keys.gompertz * years, 50))
        firsts, ratios = np.array(sorted(keys.ratios)).T
        return np.asarray(ratios[firsts.searchsorted(np.maximum(years, 0), side="right") - 1])

    def highest(self, years: float) -> float:
        """Within so many years."""
        steps = [first for first, _ in self.keys.ratios if first <= years]
        return float(self.ratio(np.array([0, _DAY, years, *steps])).max()) * (1 + 1e-9)

    @property
    def by_phase(self) -> Floats:
        ends = PHASE_YEARS.cumsum()
        inside = np.linspace(ends - PHASE_YEARS, ends, 401)
        return np.asarray(self.ratio((inside[1:] + inside[:-1]) / 2).mean(axis=0))
