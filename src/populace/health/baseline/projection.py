"""The expected course of the chain through one year, for given rates.

Everyone is taken to have their birthday halfway through the year, so that a year is two spans of
constant rates. That is exact to the second order, like the trapezoid rule.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from populace.engine.arrays import Floats
from populace.engine.table import FEMALE
from populace.health.baseline.chain import GONE, Chain, Edges, advance
from populace.health.baseline.zones import Zones
from populace.model.ages import AGES
from populace.model.parameters.parameter import Parameter

NEXT_AGE = np.minimum(np.arange(AGES) + 1, AGES - 1)


@dataclass(frozen=True)
class Outcome:
    """Arrays are by zone, sex and age; the first two also by joint state."""

    people: Floats
    """At the next New Year."""
    lived: Floats
    """By the span before and after the birthday first."""
    exposure: dict[str, Floats]
    """For each hazard, person-years times its ratios, by span first."""
    fatal_episodes: Floats


class Year:
    def __init__(
        self,
        chain: Chain,
        zones: Zones,
        ways: tuple[Edges, list[str], list[tuple[str, int]]],
        prevalences: Mapping[str, Parameter],
        time: float,
    ) -> None:
        """`time` is the year's 1 January, or the start of the run."""
        year = int(time)
        self._chain = chain
        self._edges, self._hazards, outcomes = ways
        self._passed = time - year
        self.span = 1 - self._passed
        self.demography = zones.demography(year)
        self._ratios = np.stack([zones.ratios(hazard, year) for hazard in self._hazards])
        self._chances = zones.chances(outcomes, year)
        self._fatal = {
            condition.named(event): self._chances[outcomes.index((name, GONE))]
            for name, condition in chain.conditions.items()
            for event in ("onset", "recurrence")
            if condition.fatality and condition.named(event) in self._hazards
        }
        entrants = zones.entrants(prevalences, time + self.span / 2)
        self._arriving = np.zeros(entrants.shape)
        for event, counts in self.demography.arrivals.items():
            arrived = np.moveaxis(entrants * counts[..., None], -1, 0)
            np.add.at(np.moveaxis(self._arriving, -1, 0), chain.after(event), arrived)

    def project(self, people: Floats, rates: Mapping[str, Floats], movers: Floats) -> Outcome:
        """`rates` multiply each hazard's ratios, and like `movers` may differ between the spans."""
        shape = people.shape[:-1]
        by_span = np.stack(
            [np.broadcast_to(rates.get(hazard, 1.0), (2, *shape)) for hazard in self._hazards], 1
        )
        lived = np.zeros((2, *people.shape))

        def go(some: Floats, share: float, span: int, years: float) -> None:
            cells = (-1, self._chain.size)
            advance(
                some.reshape(cells),
                (self._arriving * share + movers[span] * (share / years)).reshape(cells),
                years,
                self._edges,
                by_span[span].reshape(len(self._hazards), -1),
                self._ratios.reshape(len(self._hazards), *cells),
                self._chances.reshape(len(self._chances), -1),
                lived[span].reshape(cells),
            )

        younger = np.ascontiguousarray(people * self.span)
        go(younger, self.span, 0, self.span / 2)
        older = np.empty(people.shape)
        older[:, :, 1:] = younger[:, :, :-1]
        older[:, :, -1] += younger[:, :, -1]
        older[:, :, 0] = 0
        women = (people[:, FEMALE] * self._passed + (younger + older)[:, FEMALE] / 2).sum(axis=-1)
        born = (self.demography.fertility * women).sum(axis=-1) * self.span
        male = self.demography.male_share
        older[:, :, 0, 0] = born[:, None] * np.stack([male, 1 - male], axis=1)
        go(older, self.span, 1, self.span / 2)
        if self._passed:
            celebrated = np.ascontiguousarray(people * self._passed)
            go(celebrated, self._passed, 1, self.span)
            older += celebrated

        weighted = np.einsum("hzxas,pzxas->hpzxa", self._ratios, lived)
        exposure = dict(zip(self._hazards, weighted, strict=True))
        fatal = np.zeros(shape)
        for hazard, chance in self._fatal.items():
            fatal += (exposure[hazard] * rates.get(hazard, 1.0)).sum(axis=0) * chance
        return Outcome(older, lived, exposure, fatal)

    def movers(self, lived: Floats) -> Floats:
        """Those who move in during each span, in the states in which they left."""
        if self.demography.network is None:
            return np.zeros(lived.shape)
        weighted = lived * self._ratios[self._hazards.index("move_out")]
        return np.array(
            [
                np.stack([self.demography.moving_in(it) for it in np.moveaxis(span, -1, 0)], -1)
                for span in weighted
            ]
        )
