"""Hospitals that fill. It acts on a day that has been worked out, before that is written."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from populace.epidemics.contacts.interface import Day
from populace.epidemics.inputs import Beds, Disease
from populace.epidemics.natural_history import progression
from populace.epidemics.records import among
from populace.interface import PRESENT, Array, World


class Patients(NamedTuple):
    """One disease's cases at midnight, and the day's changes. Both are changed in place."""

    disease: Disease
    cases: Array
    changes: Sequence[Array]


def allocate(world: World, day: Day, beds: Beds, diseases: Sequence[Patients]) -> None:
    """Nobody loses a bed. The day's arrivals draw lots for those that are free at midnight."""
    others, occupied, arrivals, lots = _taken_by_others(world, beds), 0, [], []
    for disease, cases, _ in diseases:
        course = disease.course
        needs, states = np.isin(course.states, beds.states), course.paths.state[cases["stage"]]
        held = np.flatnonzero(needs[states] & beds.regions[cases["region"]])
        at_dawn = world.column(f"{disease.name}_state")[cases["row"][held]]
        can_wait = np.isin(course.states, list(disease.without_bed))
        arrivals.append(held[~needs[at_dawn] & can_wait[states[held]]])
        lots.append(world.uniform(f"{beds.name} beds", cases["key"][arrivals[-1]]))
        occupied += len(held)
    available, lot = (
        math.floor(beds.count * world.scale + 0.5),
        np.sort(np.concatenate([[], *lots])),
    )
    excess = min(max(occupied + others - available, 0), len(lot))
    for patients, positions, own in zip(diseases, arrivals, lots, strict=True) if excess else ():
        _turn_away(day.number, patients, positions[own <= lot[excess - 1]])
    world.report(
        "epidemic_beds",
        date=np.datetime64(day.date),
        beds=beds.name,
        available=available,
        occupied=occupied - excess,
        others=others,
        turned_away=excess,
    )


def _taken_by_others(world: World, beds: Beds) -> int:
    if not beds.others:
        return 0
    taken = np.any([who.holds_in(world, slice(None)) for who in beds.others], axis=0)
    return int(np.count_nonzero(taken & (world.column("status") == PRESENT)))


def _turn_away(day: int, patients: Patients, positions: Array) -> None:
    """Their last change leads to the state `without_bed` instead."""
    disease, cases, changes = patients
    course, shift = disease.course, np.zeros(len(disease.course.states), np.int16)
    for state, instead in disease.without_bed.items():
        shift[course.states.index(state)] = course.stage_of(instead) - course.stage_of(state)
    positions = positions[np.argsort(cases["row"][positions])]
    own = cases.take(positions)
    own["stage"] += shift[course.paths.state[own["stage"]]]
    times = np.full(len(own), np.nan)
    for part in reversed(changes):
        at = among(part["row"], own["row"][np.isnan(times)])[::-1]
        rows, last = np.unique(part["row"][at], return_index=True)
        which = own["row"].searchsorted(rows)
        part["after"][at[last]] = course.paths.state[own["stage"][which]]
        times[which] = part["time"][at[last]]
    own["until"] = day + np.maximum(times + progression.lengths_of(own, course.paths), 1)
    cases[positions] = own
