"""From a publisher's rows to one clean run of age groups for each series.

Publishers list single ages beside groups, subtotals and a total. The finest groups that cover the
most ages are kept, and the others serve as a check on them.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from populace.errors import InputError
from populace.formats.harmonisation.notes import Key, Notes
from populace.formats.source import REMAINING_AGES, UNKNOWN_AGE, Block
from populace.tables.grid import Grid
from populace.tables.words import OPEN_END, age_label

EXACT = 0.5
"""Counts this close are equal, for some are published with decimals."""
NEAR = 0.01
"""Parts within this share of their total are taken to be complete."""

_ALL = (0, OPEN_END)
_UNKNOWN, _REMAINING = (UNKNOWN_AGE, OPEN_END), (REMAINING_AGES, OPEN_END)
_UNDEFINED = np.full(OPEN_END + 1, np.nan)
_MOTHERS = (16, 45)
# Many times more than the groups beside it, a remainder is more likely of unknown age.
_BELIEVABLE = 10
_VERY_OLD = 85
_OLDEST = 100


class Group(NamedTuple):
    first: int
    end: int
    value: float


Running = NDArray[np.float64]
"""How many are below each age, with NaN where that lies inside a group."""


@dataclass(frozen=True, eq=False)
class Profile:
    bounds: NDArray[np.int32]
    """The first age of each group, and the end of the last. A total is from 0 to `OPEN_END`."""
    values: NDArray[np.float64]
    grid: Grid
    row: int

    @classmethod
    def of(cls, groups: Sequence[Group], grid: Grid, row: int) -> "Profile":
        """From groups in order and without gaps."""
        bounds = np.array([groups[0].first, *(group.end for group in groups)], np.int32)
        return cls(bounds, np.array([group.value for group in groups], np.float64), grid, row)

    def running(self) -> Running:
        below, totals = _UNDEFINED.copy(), self.values.cumsum()
        below[0] = below[self.bounds[0]] = 0
        below[self.bounds[1:]] = totals
        below[OPEN_END] = totals[-1]
        return below

    def error(self, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, file=self.grid.path, place=self.grid.place(self.row))


def profiles(block: Block, notes: Notes) -> Iterator[tuple[Key, Profile]]:
    rows = block.rows.with_columns(
        pl.col("age_from").fill_null(0), pl.col("age_to").fill_null(OPEN_END)
    )
    series = rows.group_by("year", "region", "sex", maintain_order=True).agg(
        "age_from", "age_to", "value", pl.col("row").min(), pl.len()
    )
    firsts, ends, values = (
        series[name].explode().to_numpy() for name in ("age_from", "age_to", "value")
    )
    plans: dict[bytes, _Plan | None] = {}
    stop = 0
    for year, region, sex, row, size in series.select(
        "year", "region", "sex", "row", "len"
    ).iter_rows():
        key, own = (
            Key(block.quantity, block.measure, year, region, sex),
            slice(stop, stop := stop + size),
        )
        if (shape := firsts[own].tobytes() + ends[own].tobytes()) not in plans:
            groups_ = list(zip(firsts[own].tolist(), ends[own].tolist(), strict=True))
            if len(set(groups_)) < size:
                _refuse_doubles(rows, block)
            plans[shape] = (
                _plan(groups_) if key.measure == "count" and key.quantity != "births" else None
            )
        if (plan := plans[shape]) and (kept := plan.apply(values[own])) is not None:
            yield key, Profile(plan.bounds, kept, block.grid, row)
            continue
        ages = zip(firsts[own].tolist(), ends[own].tolist(), strict=True)
        cells = dict(zip(ages, values[own].tolist(), strict=True))
        if _REMAINING in cells:
            last = max((end for _, end in cells if end != OPEN_END), default=None)
            remaining = cells.pop(_REMAINING)
            cells |= {(last, OPEN_END): remaining} if last else {}
        groups = (_counts if key.measure == "count" else _rates)(key, cells, notes)
        if groups:
            closed = _closed(groups) if key.quantity == "births" else groups
            yield key, Profile.of(closed, block.grid, row)


class _Plan(NamedTuple):
    """Most series have all ages once, and agree with their total. Those need no settling."""

    bounds: NDArray[np.int32]
    parts: NDArray[np.intp]
    total: int | None
    unknown: int | None

    def apply(self, values: NDArray[np.float64]) -> NDArray[np.float64] | None:
        parts = values[self.parts]
        if self.unknown is not None and values[self.unknown]:
            return None
        return parts if self.total is None or values[self.total] == parts.sum() else None


def _plan(ages: list[tuple[int, int]]) -> _Plan | None:
    groups = sorted(one for one in ages if one not in (_ALL, _UNKNOWN))
    bounds = [0, *(end for _, end in groups)]
    if [first for first, _ in groups] != bounds[:-1] or bounds[-1] != OPEN_END:
        return None
    total, unknown = (ages.index(one) if one in ages else None for one in (_ALL, _UNKNOWN))
    return _Plan(np.array(bounds, np.int32), np.array([*map(ages.index, groups)]), total, unknown)


def _refuse_doubles(rows: pl.DataFrame, block: Block) -> None:
    cell = pl.struct("year", "region", "sex", "age_from", "age_to")
    for row in rows.filter(~cell.is_first_distinct()).head(1).iter_rows(named=True):
        key = Key(block.quantity, block.measure, row["year"], row["region"], row["sex"])
        ages = (row["age_from"], None if row["age_to"] == OPEN_END else row["age_to"])
        age = f", age {age_label(*ages)}" if ages[0] >= 0 and ages != (0, None) else ""
        raise InputError(
            f"a duplicate: {key.describe()}{age} is given twice",
            "No column tells the two apart. Remove one, or download the file again.",
            file=block.grid.path,
            place=block.grid.place(row["row"]),
        )


def _finest(cells: Mapping[tuple[int, int], float]) -> list[Group]:
    """Groups that do not overlap, and cover the most years of age with the most groups."""
    groups = [Group(*ages, value) for ages, value in sorted(cells.items())]
    if all(one.end <= other.first for one, other in itertools.pairwise(groups)):
        return groups
    ending = defaultdict(list)
    for group in groups:
        ending[group.end].append(group)
    best: dict[int, tuple[int, int, tuple[Group, ...]]] = {}
    so_far: tuple[int, int, tuple[Group, ...]] = (0, 0, ())
    for age in sorted({age for ages in cells for age in ages}):
        for group in ending[age]:
            years, number, chosen = best[group.first]
            so_far = max(so_far, (years + age - group.first, number + 1, (*chosen, group)))
        best[age] = so_far
    return list(so_far[2])


def _counts(key: Key, cells: dict[tuple[int, int], float], notes: Notes) -> list[Group]:
    total, unknown = cells.pop(_ALL, None), cells.pop(_UNKNOWN, 0)
    groups = _finest(cells)
    known = sum(group.value for group in groups)
    whole = [] if total is None else [Group(*_ALL, total)]
    if not groups or (not known and (total or unknown)):
        return whole
    gap = _largest_gap(groups, cells)
    if total is not None and (rest := _remainder(key, groups, total - known - unknown)):
        notes.add(key, "ages that have no value are given what is left of the total")
        groups, known = sorted([*groups, rest]), known + rest.value
    gap = gap if total is None else max(gap, abs(total - known - unknown))
    # Ages without a value are known to be 0 only if the rest make up the total.
    proven = total is not None and gap <= EXACT
    if not proven and (gap > NEAR * known or not _is_complete(key, groups)):
        outcome = "only the total is kept" if whole else "they are left out"
        notes.add(key, f"the ages are incomplete or do not add up, so {outcome}")
        return whole
    if key.quantity == "births" and total is not None and total - known - unknown >= 1:
        # They are mostly those of the youngest and oldest mothers, whom tables leave out.
        unknown, gap = total - known, _largest_gap(groups, cells)
    if gap >= 1:
        notes.add(key, "the ages are kept, and differ from a total or subtotal by up to {}", gap)
    if unknown:
        notes.add(key, "people of unknown age (up to {} at once) are spread over the ages", unknown)
        groups = _spread(groups, unknown)
    return _without_gaps(groups, everyone=key.quantity != "births")


def _largest_gap(groups: Sequence[Group], cells: Mapping[tuple[int, int], float]) -> float:
    """Between a subtotal and the groups that it spans."""
    if len(groups) == len(cells):
        return 0
    running = itertools.accumulate(group.value for group in groups)
    below = {groups[0].first: 0.0} | dict(zip((g.end for g in groups), running, strict=True))
    return max(
        abs(below[end] - below[first] - value)
        for (first, end), value in cells.items()
        if first in below and end in below
    )


def _remainder(key: Key, groups: Sequence[Group], rest: float) -> Group | None:
    """The one span of ages without a value, if the rest of the total is believable there."""
    edges = [Group(0, 0, 0), *groups, Group(OPEN_END, OPEN_END, 0)]
    holes = [(one, other) for one, other in itertools.pairwise(edges) if one.end < other.first]
    if len(holes) != 1 or rest <= EXACT or key.quantity == "births":
        return None
    before, after = holes[0]
    is_believable = rest <= _BELIEVABLE * max(before.value, after.value, 1)
    return Group(before.end, after.first, rest) if is_believable else None


def _is_complete(key: Key, groups: Sequence[Group]) -> bool:
    youngest, oldest = _MOTHERS if key.quantity == "births" else (0, _OLDEST)
    joined = all(one.end == other.first for one, other in itertools.pairwise(groups))
    return joined and groups[0].first <= youngest and groups[-1].end >= oldest


def _spread(groups: Sequence[Group], unknown: float) -> list[Group]:
    """In proportion to the known ages. Whole numbers stay whole, by largest remainders."""
    values = np.array([group.value for group in groups])
    shares = values * unknown / values.sum()
    if unknown == round(unknown) and not (values % 1).any():
        remainders, shares = np.modf(shares)
        shares[np.argsort(-remainders, kind="stable")[: round(unknown - shares.sum())]] += 1
    return [g._replace(value=v) for g, v in zip(groups, (values + shares).tolist(), strict=True)]


def _without_gaps(groups: Sequence[Group], *, everyone: bool) -> list[Group]:
    filled = []
    age = 0 if everyone else groups[0].first
    for group in groups:
        filled += [Group(age, group.first, 0.0), group] if group.first > age else [group]
        age = group.end
    return [*filled, Group(age, OPEN_END, 0.0)] if everyone and age < OPEN_END else filled


def _rates(key: Key, cells: dict[tuple[int, int], float], notes: Notes) -> list[Group]:
    # A total here is a total fertility rate or a crude rate, and no rate of one person.
    groups = _finest({ages: rate for ages, rate in cells.items() if ages not in (_ALL, _UNKNOWN)})
    if key.quantity != "births" and groups:
        groups = _up_to_the_oldest(key, groups, notes)
    if not groups or not _is_complete(key, groups):
        notes.add(key, "some ages have no rate, so the rest are left out")
        return []
    return groups


def _up_to_the_oldest(key: Key, groups: Sequence[Group], notes: Notes) -> list[Group]:
    """Where hardly anyone is left, rates are missing or 0, and a last 0 would make immortals."""
    kept = [groups[0]]
    for group in groups[1:]:
        if group.first > kept[-1].end:
            break
        kept.append(group)
    useless = (0, 1) if key.measure == "probability" else (0,)
    while len(kept) > 1 and kept[-1].first > _VERY_OLD and kept[-1].value in useless:
        kept.pop()
    if kept[-1].end < _VERY_OLD:
        return kept
    if len(kept) < len(groups) or kept[-1].end != OPEN_END:
        notes.add(key, f"the last usable {key.measure} stands for all older ages too")
    return [*kept[:-1], kept[-1]._replace(end=OPEN_END)]


def _closed(groups: Sequence[Group]) -> list[Group]:
    """The youngest and oldest mothers, in groups as wide as those next to them."""
    groups = list(groups)
    if len(groups) > 2:
        (_, end, value), beside = groups[0], groups[1]
        if groups[0].first == 0:
            groups[0] = Group(max(0, end - (beside.end - beside.first)), end, value)
        (first, _, value), beside = groups[-1], groups[-2]
        if groups[-1].end == OPEN_END:
            groups[-1] = Group(first, min(OPEN_END, first + beside.end - beside.first), value)
    return groups
