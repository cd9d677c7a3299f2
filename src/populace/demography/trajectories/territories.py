"""Each country of a run as one population, projected under many deviations at once.

The scheme is the classic one with yearly steps. It is only ever used relative to its own
projection without deviations, so that its error cancels.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from populace.demography.inputs import Demography
from populace.demography.trajectories.model import Deviations, Volatility
from populace.interface import FEMALE, Array, Floats, Integers
from populace.model.ages import AGES

# Illustrative: how readily each age migrates. Young adults lead, and take their children along.
_MOBILITY = np.interp(
    np.arange(AGES),
    [0, 14, 20, 25, 30, 40, 50, 65, 80],
    [1, 0.5, 1.8, 2.2, 1.8, 0.9, 0.5, 0.2, 0.1],
)


@dataclass(frozen=True)
class Territory:
    demography: Demography
    volatility: Volatility
    areas: Integers

    @property
    def years(self) -> int:
        """Of the run."""
        return len(self.demography.exits["death"])

    @property
    def first(self) -> int:
        """The first of those that is projected."""
        return max(self.volatility.first_year - self.demography.start.year, 0)

    @property
    def has_migration(self) -> bool:
        return "emigration" in self.demography.exits and "immigration" in self.demography.arrivals

    @property
    def horizon(self) -> int:
        """The projected years up to the run's end, those before its start too."""
        return self.demography.start.year + self.years - self.volatility.first_year

    def deviations(self, seed: int, draws: Integers) -> Deviations:
        """For the run's years from `first` on."""
        whole = self.volatility.deviations(seed, draws, self.horizon)
        fertility, mortality, migration = (it[:, self.first - self.years :] for it in whole)
        return Deviations(fertility, mortality, migration * self.has_migration)

    def project(self, deviations: Deviations | None = None) -> Iterator[Array]:
        """By draw, sex and age: the residents at the start, and at the end of each year."""
        demography, areas = self.demography, self.areas
        assert demography.fertility is not None
        assert demography.male_share is not None
        by_area = demography.population_by_area()[areas] + 1e-9
        weights = by_area / by_area.sum(axis=0)
        people = by_area.sum(axis=0, keepdims=True).astype(np.float32)
        yield people
        for year in range(self.years):
            exits = {
                event: (rates[year, areas] * weights).sum(axis=0).astype(np.float32)
                for event, rates in demography.exits.items()
            }
            death, leaving = exits.pop("death"), sum(exits.values(), np.float32(0))
            arrivals = (it[year, areas].sum(axis=0) for it in demography.arrivals.values())
            arriving = sum(arrivals, np.zeros((2, AGES))).astype(np.float32)
            fertility = (demography.fertility[year, areas] * weights[:, FEMALE]).sum(axis=0)
            more_births = np.ones(1)
            if deviations and year >= self.first:
                births, deaths, migrants = (it[:, year - self.first] for it in deviations)
                more_births = np.exp(births)
                death = death * np.exp(deaths).astype(np.float32)[..., None]
                rates = (migrants[:, None] * mobility(people)).astype(np.float32)[:, None]
                leaving, arriving = leaving - rates.clip(max=0), arriving + rates.clip(0) * people
            half = np.exp((death + leaving) * np.float32(-0.5))
            arriving = arriving * np.float32(0.5)
            # Half a year at each age, on either side of a birthday.
            before = people * half + arriving
            after = np.zeros(before.shape, np.float32)
            after[..., 1:] = before[..., :-1]
            after[..., -1] += before[..., -1]
            mothers = (before[:, FEMALE] + after[:, FEMALE]) / 2
            boys = demography.male_share[year, areas].mean()
            born = (mothers * fertility.astype(np.float32)).sum(axis=1) * more_births
            after[..., 0] = born[:, None] * [boys, 1 - boys]
            people = (after + arriving) * half
            yield people


def mobility(people: Array) -> Floats:
    """By age, with a mean of 1 among these residents by sex and age."""
    by_age = people.sum(axis=-2)
    mean = (by_age * _MOBILITY).sum(axis=-1) / by_age.sum(axis=-1).clip(1e-9)
    return np.asarray(_MOBILITY / np.maximum(mean, _MOBILITY.min())[..., None])


def territories(demography: Demography) -> list[Territory]:
    """Those that have projected years in the run. A population without births has none."""
    if demography.fertility is None or not demography.fertility.any():
        return []
    if "death" not in demography.exits:
        return []
    found = []
    first_regions = np.unique(demography.area_of_region, return_index=True)[1]
    lines = [demography.hierarchy.line(demography.regions[at]) for at in first_regions]
    for volatility in demography.volatilities:
        is_only = len(demography.volatilities) == 1
        inside = demography.area_of_region[first_regions][
            [is_only or volatility.code in line for line in lines]
        ]
        found.append(Territory(demography, volatility, inside))
    return [one for one in found if len(one.areas) and one.first < one.years]
