"""A course for each variant and each degree of protection, side by side in one set of arrays.

A case is put on its track as it is infected, and stays there. So the kernels know neither variants
nor immunity, and all tracks show the same states.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from populace.epidemics.natural_history.course import DEAD, FIRST, Course, Paths
from populace.errors import InputError
from populace.interface import Array, Flags, Floats

TRACKS = UNPROTECTED, NOT_SEVERE, NO_SYMPTOMS = range(3)
_CERTAIN = 1 - 1e-9


def variant_of(course: Course, stages: Array) -> Array:
    return np.asarray((stages - FIRST) // (course.length * len(TRACKS)))


def first_stage(course: Course, variants: Array | int, tracks: Array | int = UNPROTECTED) -> Array:
    return np.asarray(FIRST + (variants * len(TRACKS) + tracks) * course.length)


def check_avoidable(course: Course, track: int) -> None:
    if course.paths.chance_of(_avoided(course, track))[FIRST].max() > _CERTAIN:
        what = "symptoms" if track == NO_SYMPTOMS else "hospital or death"
        raise InputError(
            f"at some age every infection leads to {what}, so nothing can make that less likely",
            f"Give the course a branch without {what}.",
        )


def as_variant(course: Course, transmission: float, severity: float) -> Course:
    """`severity` multiplies the chance of hospital or death, at each age."""
    paths = course.paths._replace(infectiousness=course.paths.infectiousness * transmission)
    if severity != 1:
        severe = _avoided(course, NOT_SEVERE)
        chance = paths.chance_of(severe)
        if not chance[FIRST].any():
            raise InputError("nobody goes to hospital or dies", "Remove severity.")
        if severity < 1:
            check_avoidable(course, NOT_SEVERE)
        usual = np.clip(chance[FIRST], 1e-12, _CERTAIN)
        wanted = np.minimum(severity * usual, _CERTAIN)
        # Weighting whole paths by an odds ratio leaves all else about them as it was.
        odds = wanted * (1 - usual) / (usual * (1 - wanted))
        weights = (1 - chance + odds * chance)[paths.destination]
        weights[severe[paths.origin]] = 1
        paths = _weighted(paths, weights)
    return replace(course, paths=paths)


def side_by_side(variants: Sequence[Course]) -> Course:
    tracks = [_spared(course, track) for course in variants for track in TRACKS]
    first, branches = tracks[0], len(tracks[0].destination)
    stages, tables = variants[0].length, np.cumsum([0, *(len(it.quantiles) for it in tracks)])

    def by_stage(parts: Sequence[Array]) -> Array:
        return np.concatenate([parts[0][:FIRST], *(part[FIRST:] for part in parts)])

    starts = by_stage([it.first_branch[:-1] + at * branches for at, it in enumerate(tracks)])
    goes_on = first.destination >= FIRST
    paths = Paths(
        state=by_stage([it.state for it in tracks]),
        infectiousness=by_stage([it.infectiousness for it in tracks]),
        symptoms=by_stage([it.symptoms for it in tracks]),
        table=by_stage([it.table + tables[at] for at, it in enumerate(tracks)]),
        quantiles=np.concatenate([it.quantiles for it in tracks]),
        first_branch=np.append(starts, len(tracks) * branches),
        destination=np.concatenate(
            [first.destination + goes_on * at * stages for at in range(len(tracks))]
        ),
        cumulative=np.concatenate([it.cumulative for it in tracks]),
        depth=first.depth,
    )
    return replace(variants[0], paths=paths)


def _avoided(course: Course, track: int) -> Flags:
    """By stage."""
    states = course.hospital | (course.symptoms & (track == NO_SYMPTOMS))
    flags: Flags = states[course.paths.state] | (course.paths.state == DEAD)
    return flags


def _spared(course: Course, track: int) -> Paths:
    """Without the branches that are sure to lead to what the track avoids."""
    paths = course.paths
    if track == UNPROTECTED:
        return paths
    is_open = paths.chance_of(_avoided(course, track)) < _CERTAIN
    return _weighted(paths, is_open[paths.destination].astype(np.float64))


def _weighted(paths: Paths, weights: Floats) -> Paths:
    """A stage whose branches all have the weight 0 is never reached, and keeps them."""
    shares, cumulative = paths.shares * weights, paths.cumulative.copy()
    for stage in range(FIRST, len(paths.state)):
        own = slice(*paths.first_branch[stage : stage + 2])
        running = shares[own].cumsum(axis=0)
        np.divide(running, running[-1], out=cumulative[own], where=running[-1] > 0)
    return paths._replace(cumulative=cumulative)
