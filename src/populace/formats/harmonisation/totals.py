"""Settling totals against their parts: both sexes against each sex, a region against its own.

Parts that make up their total replace it, unless it has finer ages. Parts that are incomplete, or
far from their total, are left out, so that nobody is lost or counted twice.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from populace.formats.harmonisation.notes import Key, Notes
from populace.formats.harmonisation.profiles import EXACT, NEAR, Group, Profile
from populace.tables.regions import Regions
from populace.tables.words import OPEN_END

_SEXES = ("male", "female")

Running = dict[int, float]


@dataclass
class _Branch:
    """What is kept of one region and those inside it, in one year."""

    kept: dict[Key, Profile] = field(default_factory=dict)
    running: dict[str | None, Running] = field(default_factory=dict)
    """All that they say about the region as a whole, by sex. Empty for rates."""


def settle(
    profiles: Mapping[Key, Profile], regions: Regions, notes: Notes, *, level: int | None = None
) -> dict[Key, Profile]:
    """Regions below `level` are added up into those at it, and 0 is the whole territory."""
    settled: dict[Key, Profile] = {}
    for quantity, measure in dict.fromkeys(key[:2] for key in profiles):
        own: dict[str | None, dict[int, dict[Key, Profile]]] = defaultdict(dict)
        for key, profile in profiles.items():
            if key[:2] == (quantity, measure):
                own[key.region].setdefault(key.year, {})[key] = profile
        tree = _Tree(Key(quantity, measure, 0), own, regions, notes, level)
        for branch in tree.settle(None, 0).values():
            settled |= branch.kept
    return settled


def gap(one: Running, other: Running) -> float:
    """The largest difference at an age that both have."""
    return max(abs(one[age] - other[age]) for age in one.keys() & other.keys())


@dataclass
class _Tree:
    kind: Key
    own: Mapping[str | None, Mapping[int, dict[Key, Profile]]]
    regions: Regions
    notes: Notes
    level: int | None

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
            running = {
                sex: whole.running.get(sex, {}) | parts.running.get(sex, {})
                for sex in whole.running | parts.running
            }
            return parts if running == parts.running else _Branch(whole.kept | parts.kept, running)
        total = whole.running[None][OPEN_END]
        loses_ages = len(parts.running[None]) == 2 < len(whole.running[None])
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
    first, *others = parts
    return {
        age: below + sum(other[age] for other in others)
        for age, below in first.items()
        if all(age in other for other in others)
    }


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
    if all(sex in running and running[sex].keys() == running[None].keys() for sex in _SEXES):
        del running[None]
    kept = {}
    for sex, below in running.items():
        groups = [Group(a, b, round(below[b] - below[a], 6)) for a, b in pairwise(sorted(below))]
        kept[key._replace(sex=sex)] = Profile(groups, model.grid, model.row)
    return _Branch(kept, parts.running)
