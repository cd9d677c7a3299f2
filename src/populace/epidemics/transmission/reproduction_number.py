"""From R0 to the transmission probability that gives it in this very population.

Index cases are drawn at random and followed through ordinary weeks, with everyone else susceptible
and the run's own kernels. Each person whom they meet has a level above which they are infected, so
the probability is an order statistic of those levels: nothing is searched for or approximated.
"""

import datetime
from collections.abc import Callable

import numpy as np

from populace.engine import randomness
from populace.engine.arrays import Array, Floats, Integers, frozen
from populace.engine.world import World
from populace.epidemics import lottery
from populace.epidemics.contacts.interface import Contacts, Day
from populace.epidemics.inputs import Disease
from populace.epidemics.natural_history import progression
from populace.epidemics.records import CASE, CONTACT, joined
from populace.errors import InputError
from populace.model.ages import AGES

INDEX_CASES = 42_000
_PILOT = 700
_WEEK = 7
# The same for every seed, so that replicates on one population share one probability.
_SAMPLE, _CASES, _TIMES = (randomness.name_key("r0", name) for name in ("sample", "case", "time"))

Calendar = Callable[[int, datetime.date], Day]


def transmission_for(
    r0: float, disease: Disease, contacts: Contacts, world: World, calendar: Calendar
) -> float:
    if not r0 or not len(world):
        return 0.0
    sample = lottery.lowest(world, _SAMPLE, INDEX_CASES, None)
    highest = contacts.highest_transmission
    trial = 0.02 * highest
    # Where each case infects many, fewer cases give the same precision.
    for cases in (_PILOT, INDEX_CASES if r0 < 4 else INDEX_CASES // 2):
        rows, wanted = np.resize(sample, cases), max(round(r0 * cases), 1)
        while len(levels := _levels(rows, trial, disease, contacts, world, calendar)) < wanted:
            if trial < highest:
                trial = min(trial * min(1.3 * wanted / (len(levels) + 1), 50), highest)
            elif cases == _PILOT:
                break
            else:
                raise InputError(
                    f"an R0 of {r0:g} is out of reach: if every contact transmits, a case "
                    f"infects {len(levels) / cases:.2f}",
                    "Lower r0, or give more contacts or a longer infectious time.",
                    place=f"diseases.{disease.name}.r0",
                )
        else:
            found = float(np.partition(levels, wanted - 1)[wanted - 1])
            trial = min(1.2 * found, highest)
    return found


def _levels(
    rows: Integers,
    transmission: float,
    disease: Disease,
    contacts: Contacts,
    world: World,
    calendar: Calendar,
) -> Floats:
    """For each pair of an index case and somebody whom they infect, the lowest level."""
    paths, births = disease.course.paths, world.column("birth")
    nobody = frozen(np.zeros(len(births), np.uint8))
    persons, zones = progression.Persons.of(world), np.zeros(len(world.regions), int)
    shares = np.full((1, AGES), disease.stay_home)
    staying = progression.Staying(shares, zones, disease.per_departure, disease.stay_home > 0)
    cases, day = np.empty(0, CASE), 0
    pairs: list[Array] = []
    levels: list[Array] = []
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
            met = contacts.on(world, today, disease, nobody, None)(spells, transmission)
            ages = np.minimum(world.time - births[met["target"]], AGES - 1).astype(np.int64)
            level = met["level"] / np.maximum(disease.susceptibility[ages], 1e-300)
            pairs.append((met["key"] + met["target"].astype(np.uint64))[level < transmission])
            levels.append(level[level < transmission])
        day += 1
    if not sum(map(len, pairs)):
        return np.zeros(0)
    pair = np.concatenate(pairs)
    order = np.argsort(pair)
    firsts = np.flatnonzero(np.append(True, np.diff(pair[order]) != 0))
    return np.asarray(np.minimum.reduceat(np.concatenate(levels)[order], firsts))
