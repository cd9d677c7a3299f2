"""The factors that hold a hazard's total at its table, whatever the effects on it.

They come from the expected course, never from the simulated state. So people stay independent, and
what a policy gains is not taken back.
"""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from populace.demography.expected.year import Passage, Year, hazards_of
from populace.demography.expected.zones import Zones
from populace.demography.inputs import Demography
from populace.interface import SEXES, Floats, Integers, calendar
from populace.model.ages import AGES
from populace.model.parameters.parameter import Parameter, pooled

TINY = 1e-12

_MOST_ROUNDS = 60
_TOLERANCE = 2e-5


@dataclass(frozen=True)
class Miss:
    size: float = 0.0
    note: str = ""


class Unknown:
    """Values by place, sex and age, which each round of a year brings closer to their aim."""

    def __init__(self, hazard: str, zones: Zones, place_of_zone: Integers, first: float) -> None:
        self.hazard, self.place_of_zone = hazard, place_of_zone
        self.values = np.full((place_of_zone.max() + 1, 2, AGES), first)
        self.history: dict[int, Floats] = {}
        self._place_of_region = place_of_zone[zones.of_region]
        self._misses: dict[int, Miss] = {}

    @property
    def solved(self) -> Parameter:
        return Parameter(
            values=np.array(list(self.history.values()))[:, :, None],
            years=np.array(list(self.history), np.float64),
            place_of_region=self._place_of_region,
            first_ages=np.arange(AGES),
            labels={},
        )

    @property
    def notes(self) -> list[str]:
        """On the year in which it fell furthest short."""
        worst = max(self._misses.values(), key=lambda miss: miss.size, default=Miss())
        return [worst.note] if worst.note else []

    def rates(self, given: Floats | float) -> Floats:
        return given * self.values[self.place_of_zone]

    def improve(self, passage: Passage, year: Year) -> float:
        """Returns how much of the aim was still missing."""
        raise NotImplementedError

    def _pooled(self, values: Floats) -> Floats:
        return pooled(values, self.place_of_zone)

    def _scale_to(self, wanted: Floats, at_one: Floats) -> float:
        earlier = self.values
        self.values = np.divide(wanted, at_one, out=np.ones(wanted.shape), where=at_one > TINY)
        return float((np.abs(self.values - earlier) * at_one).sum() / (wanted.sum() + TINY))


class Mean(Unknown):
    """The factor that leaves a hazard's mean among those at risk as it is given."""

    def __init__(self, hazard: str, zones: Zones, place_of_zone: Integers) -> None:
        super().__init__(hazard, zones, place_of_zone, 1.0)

    def improve(self, passage: Passage, year: Year) -> float:
        plain, weighted = (
            self._pooled(it.sum(axis=0)) for it in year.at_risk(passage, self.hazard)
        )
        return self._scale_to(plain, weighted)


class Background(Unknown):
    """The factor on the life table that leaves room for the deaths that states cause."""

    def __init__(self, zones: Zones) -> None:
        super().__init__("death", zones, zones.areas, 1.0)

    def improve(self, passage: Passage, year: Year) -> float:
        given = year.given["death"]
        deaths, at_one = (
            self._pooled(given * it.sum(axis=0)) for it in year.at_risk(passage, "death")
        )
        left = deaths - self._pooled(year.deaths(passage, aligned_only=True).sum(axis=-1))
        surplus = np.maximum(-left, 0)
        _, sex, age = np.unravel_index(surplus.argmax(), surplus.shape)
        note = (
            f"Fatal episodes alone pass the life table's deaths at some ages, by "
            f"{surplus.sum():,.1f} in {year.number} and most for {SEXES[sex]}s aged {age}. "
            "Deaths there are too many."
        )
        size = surplus.sum() / (deaths.sum() + TINY)
        self._misses[year.number] = Miss(size, note) if size > 1e-4 else Miss()
        return self._scale_to(np.maximum(left, 0), at_one)


def follow(
    demography: Demography, end: datetime.date, zones: Zones, unknowns: Sequence[Unknown] = ()
) -> Iterator[tuple[Year, Passage]]:
    """Year by year, each once its unknowns are solved."""
    start = calendar.time_of(demography.start)
    hazards = hazards_of(zones.chain, zones.demography(demography.start.year).exits)
    people = pooled(demography.population, zones.of_region)[..., None]
    people = people * zones.entrants(start, founders=True)
    movers = np.zeros((2, *people.shape))
    for number in calendar.years_of(demography.start, end):
        year = Year(zones, hazards, max(start, number))
        given = year.given
        for _ in range(_MOST_ROUNDS):
            rates = given | {it.hazard: it.rates(given.get(it.hazard, 1.0)) for it in unknowns}
            passage = year.project(people, rates, movers)
            before, movers = movers, year.movers(passage)
            errors = [unknown.improve(passage, year) for unknown in unknowns]
            if max([*errors, np.abs(movers - before).sum() / (people.sum() + TINY)]) < _TOLERANCE:
                break
        for unknown in unknowns:
            unknown.history[number] = unknown.values.copy()
        people = passage.people
        yield year, passage


def solve(
    demography: Demography, end: datetime.date, zones: Zones, unknowns: Sequence[Unknown]
) -> list[str]:
    """Leaves each unknown with its values, and returns notes on the aims that were missed."""
    for _ in follow(demography, end, zones, unknowns):
        pass
    return [note for unknown in unknowns for note in unknown.notes]
