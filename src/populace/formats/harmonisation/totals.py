"""Settling totals against their parts: both sexes against each sex, a region against its own.

Parts that make up their total replace it, unless it has finer ages. Parts that are incomplete, or
far from their total, are left out, so that nobody is lost or counted twice.
"""

import functools
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from populace.formats.harmonisation.notes import Key, Notes
from populace.formats.harmonisation.profiles import EXACT, NEAR, Profile, Running
from populace.tables.regions import Regions
from populace.tables.words import OPEN_END

_SEXES = ("male", "female")


@dataclass
class _Branch:
    """What is kept of one region and those inside it, in one year."""

    kept: dict[Key, Profile] = field(default_factory=dict)
    running: dict[str | None, Running] = field(default_factory=dict)
    """All that they say about the region as a whole, by sex. Empty for rates."""


def settle(
    profiles: Mapping[Key, Profile],
    regions: Regions,
    notes: Notes,
    *,
    level: int | None = None,
    lone: Collection[str] = (),
) -> dict[Key, Profile]:
    """Regions below `level` are added up into those at it, and 0 is the whole territory.

    The quantities in `lone` are kept even if all their figures are for one sex.
    """
    settled: dict[Key, Profile] = {}
    for quantity, measure in dict.fromkeys(key[:2] for key in profiles):
        own: dict[str | None, dict[int, dict[Key, Profile]]] = defaultdict(dict)
        for key, profile in profiles.items():
            if key[:2] == (quantity, measure):
                own[key.region].setdefault(key.year, {})[key] = profile
        sexes = {key.sex for key in profiles if key.quantity == quantity}
        is_lone = quantity in lone and len(sexes) == 1 and None not in sexes
        tree = _Tree(Key(quantity, measure, 0), own, regions, notes, level, is_lone)
        for branch in tree.settle(None, 0).values():
            settled |= branch.kept
    return settled


def gap(one: Running, other: Running) -> float:
    """The largest difference at an age that both have."""
    return float(np.fmax.reduce(np.abs(one - other)))


@dataclass
class _Tree:
    kind: Key
    own: Mapping[str | None, Mapping[int, dict[Key, Profile]]]
    regions: Regions
    notes: Notes
    level: int | None
    is_lone: bool

    def settle(self, region: str | None, depth: int) -> dict[int, _Branch]:
        """By year."""
        key = self.kind._replace(region=region)
        wholes = {
            year: branch
            for year, given in self.own.get(region, {}).items()
            if (branch := self._sexes(key._replace(year=year), given)).kept
        }
        is_last = self.level is not None and depth >= self.level
        children: dict[int, dict[str, _Branch]] = defaultdict(dict)
        for child in self.regions.children(region):
            for year, branch in self.settle(child, depth + 1).items():
                children[year][child] = branch
        expected = _current(children, wholes)
        settled = dict(wholes)
        for year, present in children.items():
            dated, whole = key._replace(year=year), wholes.get(year)
            if is_last and (whole or key.measure != "count"):
                continue
            if not expected <= present.keys():
                self.notes.add(dated, f"its regions are incomplete or redrawn, {_outcome(whole)}")
                continue
            parts = _added([present[child] for child in sorted(expected)])
            if is_last:
                parts = _as_one(dated, parts)
            settled[year] = self._choose(dated, whole, parts, "regions") if whole else parts
        return settled

    def _sexes(self, key: Key, given: dict[Key, Profile]) -> _Branch:
        branches = {
            one.sex: _Branch({one: profile}, {one.sex: profile.running()})
            if key.measure == "count"
            else _Branch({one: profile})
            for one, profile in given.items()
        }
        whole = branches.pop(None, None)
        if self.is_lone:
            (only,) = branches.values()
            for running in list(only.running.values()):
                only.running[None] = running
            return only
        if len(branches) < len(_SEXES):
            if branches:
                self.notes.add(key, f"only one sex is given, {_outcome(whole)}")
            return whole or _Branch()
        male, female = (branches[sex] for sex in _SEXES)
        parts = _Branch(male.kept | female.kept, male.running | female.running)
        if not parts.running:
            return parts
        parts.running[None] = _sum(parts.running.values())
        return self._choose(key, whole, parts, "sexes") if whole else parts

    def _choose(self, key: Key, whole: _Branch, parts: _Branch, what: str) -> _Branch:
        if key.measure != "count":
            return _Branch(whole.kept | parts.kept)
        shared = whole.running.keys() & parts.running.keys()
        largest = max(gap(whole.running[sex], parts.running[sex]) for sex in shared)
        if largest <= EXACT:
            running = whole.running | parts.running
            for sex in shared:
                running[sex] = np.where(np.isnan(running[sex]), whole.running[sex], running[sex])
            is_finer = running.keys() != parts.running.keys() or any(
                len(_ages(running[sex])) > len(_ages(parts.running[sex])) for sex in shared
            )
            return _Branch(whole.kept | parts.kept, running) if is_finer else parts
        total = whole.running[None][OPEN_END]
        loses_ages = len(_ages(parts.running[None])) == 2 < len(_ages(whole.running[None]))
        if largest > NEAR * total or loses_ages:
            self.notes.add(key, f"its {what} do not add up, {_outcome(whole)}")
            return whole
        if (difference := abs(total - parts.running[None][OPEN_END])) >= 1:
            text = f"its {what} are kept, and differ from their total by up to {{}}"
            self.notes.add(key, text, difference)
        return parts


def _outcome(whole: _Branch | None) -> str:
    return "so only the total is kept" if whole else "so it is left out"


def _current(
    children: Mapping[int, Mapping[str, _Branch]], wholes: Mapping[int, _Branch]
) -> set[str]:
    """The regions that last made up their parent. Files also hold the codes that those replaced."""
    for year in sorted(children.keys() & wholes.keys(), reverse=True):
        if not wholes[year].running:
            break
        total = wholes[year].running[None][OPEN_END]
        parts = sum(branch.running[None][OPEN_END] for branch in children[year].values())
        if abs(parts - total) <= EXACT:
            return set(children[year])
    return {child for present in children.values() for child in present}


def _sum(parts: Iterable[Running]) -> Running:
    return functools.reduce(np.add, parts)


def _ages(running: Running) -> NDArray[np.int32]:
    return np.flatnonzero(~np.isnan(running)).astype(np.int32)


def _added(branches: Sequence[_Branch]) -> _Branch:
    return _Branch(
        {key: profile for branch in branches for key, profile in branch.kept.items()},
        {
            sex: _sum(branch.running[sex] for branch in branches)
            for sex in branches[0].running
            if all(sex in branch.running for branch in branches)
        },
    )


def _as_one(key: Key, parts: _Branch) -> _Branch:
    """The sum of some regions, in the age groups that they share."""
    model = next(iter(parts.kept.values()))
    running = dict(parts.running)
    sexes = [sex for sex in _SEXES if sex in running]
    if sexes and all(len(_ages(running[sex])) == len(_ages(running[None])) for sex in sexes):
        del running[None]
    kept = {
        key._replace(sex=sex): Profile(
            _ages(below), np.diff(below[_ages(below)]).round(6), model.grid, model.row
        )
        for sex, below in running.items()
    }
    return _Branch(kept, parts.running)
