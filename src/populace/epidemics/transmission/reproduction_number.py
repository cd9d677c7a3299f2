"""From R0 to the transmission probability that gives it in this very population.

Index cases are drawn at random and followed through ordinary weeks, with everyone else susceptible
and the run's own kernels. Each person whom they meet has a level above which they are infected, so
the probability is an order statistic of those levels. Counted by the two age groups, the same pairs
give the next-generation matrix.
"""

import bisect
import datetime
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from populace.epidemics import lottery
from populace.epidemics.contacts.interface import Contacts, Day
from populace.epidemics.inputs import Disease
from populace.epidemics.natural_history import progression
from populace.epidemics.natural_history.course import FIRST
from populace.epidemics.records import CASE, CONTACT, chosen, joined
from populace.epidemics.transmission import heterogeneity
from populace.errors import InputError
from populace.interface import Array, Floats, Integers, World, frozen, randomness
from populace.model.ages import AGES

INDEX_CASES = 42_000
_PILOT, _TO_MEASURE = 700, 7000
_GROUPS, _GROUP_YEARS = 17, 5
_WEEK = 7
# The same for every seed, so that replicates on one population share one probability.
_SAMPLE, _CASES, _TIMES = (randomness.name_key("r0", name) for name in ("sample", "case", "time"))

Calendar = Callable[[int, datetime.date], Day]


class Spreading(NamedTuple):
    """What a transmission probability comes to if everyone is susceptible."""

    transmission: float
    index_case: float
    next_generation: float
    intervals: Floats
    """Of the contacts that could infect, the share on each day from that of one's own infection."""


class _Sample(NamedTuple):
    """Some index cases, and whom they would infect."""

    cases: Integers
    """By age group."""
    levels: Floats
    """For each pair of an index case and somebody whom they infect, the lowest level."""
    cells: Integers
    """The pair's place in the next-generation matrix."""
    contact_levels: Floats
    contact_days: Array

    def eigenvalue(self, transmission: float) -> float:
        counts = np.bincount(self.cells[self.levels <= transmission], minlength=_GROUPS**2)
        matrix = counts.reshape(_GROUPS, _GROUPS) / np.maximum(self.cases, 1)[:, None]
        return float(np.abs(np.linalg.eigvals(matrix)).max())

    def level_for(self, r0: float, by_next_generation: bool) -> float | None:
        """None if it is higher than any in the sample."""
        wanted = max(round(r0 * int(self.cases.sum())), 1)
        if by_next_generation:
            levels = np.sort(self.levels)
            at = bisect.bisect_left(levels, r0, key=self.eigenvalue)
            return float(levels[at]) if at < len(levels) else None
        if len(self.levels) < wanted:
            return None
        return float(np.partition(self.levels, wanted - 1)[wanted - 1])

    def at(self, transmission: float) -> Spreading:
        days = np.bincount(self.contact_days[self.contact_levels <= transmission])
        index_case = float(np.count_nonzero(self.levels <= transmission) / self.cases.sum())
        intervals = days / max(days.sum(), 1)
        return Spreading(transmission, index_case, self.eigenvalue(transmission), intervals)


def spreading_at(
    transmission: float, disease: Disease, contacts: Contacts, world: World, calendar: Calendar
) -> Spreading:
    if not transmission or not len(world):
        return Spreading(transmission, 0.0, 0.0, np.zeros(0))
    rows = np.resize(lottery.lowest(world, _SAMPLE, _TO_MEASURE, None), _TO_MEASURE)
    return _follow(rows, transmission, disease, contacts, world, calendar).at(transmission)


def spreading_for(
    r0: float, disease: Disease, contacts: Contacts, world: World, calendar: Calendar
) -> Spreading:
    if not r0 or not len(world):
        return spreading_at(0.0, disease, contacts, world, calendar)
    people = lottery.lowest(world, _SAMPLE, INDEX_CASES, None)
    highest, by_matrix = contacts.highest_transmission, disease.by_next_generation
    trial = 0.02 * highest
    # Where each case infects many, fewer cases give the same precision.
    for cases in (_PILOT, INDEX_CASES if r0 < 4 else INDEX_CASES // 2):
        rows, wanted = np.resize(people, cases), max(round(r0 * cases), 1)
        while True:
            sample = _follow(rows, trial, disease, contacts, world, calendar)
            if (found := sample.level_for(r0, by_matrix)) is not None or trial >= highest:
                break
            growth = min(1.3 * wanted / (len(sample.levels) + 1), 50)
            trial = min(trial * (max(growth, 1.3) if by_matrix else growth), highest)
        if found is not None:
            trial = min(1.2 * found, highest)
    if found is None:
        most = sample.at(highest)
        raise InputError(
            f"an R0 of {r0:g} is out of reach: if every contact transmits, a case "
            f"infects {most.next_generation if by_matrix else most.index_case:.2f}",
            "Lower r0, or give more contacts or a longer infectious time.",
            place=f"diseases.{disease.name}.r0",
        )
    return sample.at(found)


def _follow(
    rows: Integers,
    transmission: float,
    disease: Disease,
    contacts: Contacts,
    world: World,
    calendar: Calendar,
) -> _Sample:
    paths, births = disease.course.paths, world.column("birth")
    nobody = frozen(np.zeros(len(births), np.uint8))
    persons, zones = progression.Persons.of(world), np.zeros(len(world.regions), int)
    shares = np.full((1, AGES), disease.stay_home)
    staying = progression.Staying(shares, zones, disease.per_departure, disease.stay_home > 0)
    cases, day = np.empty(0, CASE), 0
    parts: list[Array] = []

    def ages(some: Array) -> Integers:
        return np.asarray(np.minimum(world.time - births[some], AGES - 1), np.int64)

    while day < _WEEK or len(cases):
        cases, _, spells = progression.advance(cases, None, day, paths, staying)
        found = [spells]
        if day < _WEEK:
            part = rows[day::_WEEK]
            # In a small population each person is the index case many times, with another key.
            keys = randomness.derive_keys(
                world.column("key")[part], _CASES, np.arange(len(rows))[day::_WEEK]
            )
            infections = np.zeros(len(part), CONTACT)
            infections["target"], infections["time"] = part, randomness.uniform(keys, _TIMES)
            new, begun, _ = progression.begin(infections, keys, day, persons, paths)
            new, _, spells = progression.advance(new, begun, day, paths, staying)
            found.append(spells)
            cases = joined([cases, new], CASE)
        if len(spells := joined(found, spells.dtype)):
            today = calendar(day, world.date + datetime.timedelta(day))
            heterogeneity.disperse(disease, spells)
            met = contacts.on(world, today, disease, nobody, None)(spells, transmission)
            if disease.varies_by_age:
                met["level"] /= np.maximum(disease.susceptibility[ages(met["target"])], 1e-300)
                met = chosen(met, met["level"] < transmission)
            met["began"] = day - met["began"]
            parts.append(met)
        if not disease.course.can_transmit[FIRST:].all():
            cases = chosen(cases, disease.course.can_transmit[cases["stage"]])
        day += 1

    def groups(some: Array) -> Integers:
        return np.minimum(ages(some) // _GROUP_YEARS, _GROUPS - 1)

    met = joined(parts, CONTACT)
    pair = met["key"] + met["target"].astype(np.uint64)
    order = np.argsort(pair)
    firsts = np.flatnonzero(np.append(len(pair) > 0, np.diff(pair[order]) != 0))
    return _Sample(
        np.bincount(groups(rows), minlength=_GROUPS),
        np.minimum.reduceat(met["level"][order], firsts),
        groups(met["source"][order[firsts]]) * _GROUPS + groups(met["target"][order[firsts]]),
        met["level"],
        met["began"],
    )
