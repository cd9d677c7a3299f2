"""The expected course of a chain through one year, for given rates.

Everyone is taken to have their birthday halfway through the year, so that a year is two spans of
constant rates. That is exact to the second order, like the trapezoid rule. In a cohort of one
exact age the birthday is at the year's end, and nothing is approximate.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from populace.demography.expected.zones import Zones
from populace.interface import FEMALE, Floats
from populace.model.ages import AGES
from populace.model.state_machines.chain import GONE, Chain, Chance, Hazards, Way, advance
from populace.model.state_machines.definition import STAYS

NEXT_AGE = np.minimum(np.arange(AGES) + 1, AGES - 1)
BIRTH = "birth"


@dataclass(frozen=True)
class Passage:
    """Arrays are by zone, sex, age and joint state."""

    people: Floats
    """At the next New Year."""
    lived: Floats
    """By the span before and after the birthday first."""
    rates: Mapping[str, Floats]
    """Those from outside, which multiply each hazard's own."""
    turning: dict[str, Floats] = field(default_factory=dict)
    """For each transition on a birthday or at the end of a cycle, those who were there for it."""


def hazards_of(chain: Chain, exits: Iterable[str]) -> Hazards:
    ways = [way for event in exits for way in chain.ways(event, leaves=True)]
    ways += [*chain.ways(BIRTH), *map(chain.tick, chain.clocks)]
    for event, (_, transition) in chain.transitions.items():
        if transition.is_hazard or transition.days is not None:
            ways += chain.ways(event)
        if transition.days is not None:
            ways.append(chain.between_phases(event))
    return Hazards(ways)


class Year:
    def __init__(self, zones: Zones, hazards: Hazards, time: float) -> None:
        """`time` is the year's 1 January, or the start of the run."""
        self.number = year = int(time)
        self._zones, self._chain, self._hazards = zones, zones.chain, hazards
        self._passed = time - year
        self.span = 1 - self._passed
        self.before = self.span if zones.exact_ages else self.span / 2
        """The years up to the birthday."""
        self.demography = zones.demography(year)
        self._shape = (*zones.shape, zones.chain.size)
        self._chances = zones.chances(year)
        self._weights: dict[str, tuple[Floats, Floats]] = {}
        self.ratios = {
            event: zones.own_rates(event, year)
            * zones.ratios(event, year, aligned=True)
            * zones.ratios(event, year, aligned=False)
            for event in hazards.hazards
        }
        """By hazard: all of it but its rate from outside."""
        self._ratios = np.stack([np.broadcast_to(it, self._shape) for it in self.ratios.values()])
        outcomes = [self._chance(chances) for chances in hazards.outcomes]
        wide = max(chance.shape[-1] for chance in outcomes)
        self._outcomes = np.stack([np.broadcast_to(it, (*zones.shape, wide)) for it in outcomes])
        self.immigrants = zones.entrants(time + self.span / 2, founders=False)
        self._arriving = np.zeros(self._shape)
        for event, counts in self.demography.arrivals.items():
            self._arriving += self._jump(
                self._chain.ways(event), self.immigrants * counts[..., None]
            )

    @property
    def given(self) -> dict[str, Floats]:
        """The demography's rates, by zone, sex and age."""
        fertility = self.demography.fertility
        return {**self.demography.exits, BIRTH: np.stack([0 * fertility, fertility], axis=1)}

    def project(self, people: Floats, rates: Mapping[str, Floats], movers: Floats) -> Passage:
        """`rates` multiply each hazard's ratios, and like `movers` may differ between the spans."""
        shape, hazards = people.shape[:-1], self._hazards.hazards
        by_span = np.stack([np.broadcast_to(rates.get(it, 1.0), (2, *shape)) for it in hazards], 1)
        lived = np.zeros((2, *people.shape))

        def go(some: Floats, share: float, span: int, years: float) -> None:
            cells = (-1, self._chain.size)
            if not years:
                return
            advance(
                some.reshape(cells),
                (self._arriving * share + movers[span] * (share / years)).reshape(cells),
                years,
                self._hazards.edges,
                by_span[span].reshape(len(hazards), -1),
                self._ratios.reshape(len(hazards), *cells),
                self._outcomes.reshape(len(self._outcomes), -1, self._outcomes.shape[-1]),
                lived[span].reshape(cells),
            )

        younger = np.ascontiguousarray(people * self.span)
        go(younger, self.span, 0, self.before)
        older = np.empty(people.shape)
        older[:, :, 1:] = younger[:, :, :-1]
        older[:, :, -1] += younger[:, :, -1]
        older[:, :, 0] = 0
        turning = {}
        for event, (_, transition) in self._chain.transitions.items():
            if transition.ages:
                due = np.isin(np.arange(AGES), transition.ages)[:, None]
                turning[event] = older * due * self._zones.own_rates(event, self.number)
                older = older - turning[event] + self._jump(self._chain.ways(event), turning[event])
        women = people * self._passed + (younger + older) / 2
        fertile = (
            women * self._ratios[hazards.index(BIRTH)] * by_span[1, hazards.index(BIRTH), ..., None]
        )
        born = self._zones.newborns(fertile[:, FEMALE].sum(axis=1) * self.span, self.number)
        male = self.demography.male_share
        older[:, :, 0] = born * np.stack([male, 1 - male], axis=1)[..., None]
        go(older, self.span, 1, self.span - self.before)
        if self._passed:
            celebrated = np.ascontiguousarray(people * self._passed)
            go(celebrated, self._passed, 1, self.span)
            older += celebrated
        for machine in self._chain.machines.values():
            cycles = [it.event for it in machine.transitions if it.every]
            turning |= {event: older * self._chain.open_to(event) for event in cycles}
            for event in cycles:
                older = older - turning[event] + self._jump(self._chain.ways(event), turning[event])
        return Passage(older, lived, rates, turning)

    def at_risk(self, passage: Passage, hazard: str) -> tuple[Floats, Floats]:
        """By span, zone, sex and age: the years at risk, and those times the aligned effects."""
        if hazard not in self._weights:
            own = np.broadcast_to(self._zones.own_rates(hazard, self.number), self._shape)
            highest, anyone = own.max(axis=-1, keepdims=True), self._chain.open_to(hazard)
            weights = np.where(highest > 0, own / np.where(highest > 0, highest, 1), anyone)
            effects = self._zones.ratios(hazard, self.number, aligned=True)
            self._weights[hazard] = weights, weights * effects
        plain, weighted = ((passage.lived * it).sum(axis=-1) for it in self._weights[hazard])
        return plain, weighted

    def flows(self, passage: Passage) -> Iterator[tuple[Way, Floats]]:
        """Each way of the machines' own hazards, durations and birthdays, and those who took it."""
        for event in self._chain.transitions:
            if event in passage.turning:
                events = passage.turning[event]
            elif event in self.ratios:
                rates = np.broadcast_to(passage.rates.get(event, 1.0), passage.lived.shape[:-1])
                events = (passage.lived * rates[..., None]).sum(axis=0) * self.ratios[event]
            else:
                continue
            for way in self._chain.ways(event):
                yield way, events * way.sources * self._chance(way.chances)

    def events(self, passage: Passage) -> dict[str, Floats]:
        """Exits, births and the transitions that agents record, by the state that people were in.

        The first axis says when: in the course of the year, on the birthday, or at its end.
        """
        counts: dict[str, Floats] = {}

        def add(event: str, when: int, more: Floats) -> None:
            counts.setdefault(event, np.zeros((3, *self._shape)))[when] += more

        for event in self.given:
            rates = np.broadcast_to(passage.rates[event], passage.lived.shape[:-1])
            add(event, 0, (passage.lived * rates[..., None]).sum(axis=0) * self.ratios[event])
        for way, taken in self.flows(passage):
            transition = self._chain.transitions[way.event][1]
            when = 2 if transition.every else 1 if transition.ages else 0
            if transition.recorded and (transition.gate or (way.event, STAYS) not in way.chances):
                add(way.event, when, taken)
            if (way.targets == GONE).any():
                add("death", when, taken * (way.targets == GONE))
        return counts

    def deaths(self, passage: Passage, *, aligned_only: bool) -> Floats:
        """Those that transitions cause."""
        deaths, transitions = np.zeros(self._shape), self._chain.transitions
        for way, events in self.flows(passage):
            if transitions[way.event][1].aligned or not aligned_only:
                deaths += events * (way.targets == GONE)
        return deaths

    def movers(self, passage: Passage) -> Floats:
        """Those who move in during each span, in the states in which they left."""
        if self.demography.network is None:
            return np.zeros(passage.lived.shape)
        given = self.demography.exits["move_out"]
        factor = np.divide(
            passage.rates["move_out"], given, out=np.ones(given.shape), where=given > 0
        )
        weighted = passage.lived * self.ratios["move_out"] * factor[..., None]
        return np.array(
            [
                np.stack([self.demography.moving_in(it) for it in np.moveaxis(span, -1, 0)], -1)
                for span in weighted
            ]
        )

    def _chance(self, chances: tuple[Chance, ...]) -> Floats:
        return math.prod((self._chances[chance] for chance in chances), start=np.ones(1))

    def _jump(self, ways: Iterable[Way], people: Floats) -> Floats:
        """Where an event that happens to all these people at once leaves them."""
        after = np.zeros(people.shape)
        for way in ways:
            going = np.flatnonzero(way.sources & (way.targets != GONE))
            moved = np.moveaxis(people * self._chance(way.chances), -1, 0)
            np.add.at(np.moveaxis(after, -1, 0), way.targets[going], moved[going])
        return after
