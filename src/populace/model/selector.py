"""Who: the one way to name a group of people."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from populace.engine.arrays import Array, Flags, Floats
from populace.engine.group import Group
from populace.engine.model import Model
from populace.engine.table import SEXES, Table
from populace.engine.world import World
from populace.errors import InputError, ModuleError, blaming
from populace.model.ages import AGES
from populace.tables import words

_IN_MONTHS = re.compile(r"(.*?)\s*months?", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class Selector:
    """The people who meet every condition that is given.

    `Selector(ages="50-74", sex="female", regions=["3"], states={"smoking": ["current"]})`

    Ages are completed years, or months as in "6-11 months", and both ends count. Regions are at any
    level of the hierarchy. `states` names any state columns, attributes among them.
    """

    ages: str | None = None
    sex: str | None = None
    regions: Sequence[str] = ()
    states: Mapping[str, Sequence[str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.sex not in (None, *SEXES):
            raise InputError(f"{self.sex!r} is not a sex", 'Write "male" or "female".')
        months_of(self.ages)
        object.__setattr__(self, "regions", _several(self.regions))
        object.__setattr__(self, "states", {name: _several(it) for name, it in self.states.items()})

    def holds(self, people: Group) -> Flags:
        """Which of these people are meant, at their present moment."""
        flags = np.ones(len(people), bool)
        if not self.in_whole_years:
            first, end = months_of(self.ages)
            flags &= (people.exact_age * 12 >= first) & (people.exact_age * 12 < end)
        elif self.ages:
            flags &= self.by_age.take(people.age, mode="clip")
        if self.sex:
            flags &= people.sex == SEXES.index(self.sex)
        if self.regions:
            flags &= people.lives_in(*self.regions)
        for column, states in self.states.items():
            flags &= people.is_in(column, *states)
        return flags

    @cached_property
    def in_whole_years(self) -> bool:
        return all(end == math.inf or end % 12 == 0 for end in months_of(self.ages))

    @cached_property
    def by_age(self) -> Flags:
        """The ages at which anybody is meant."""
        (first, end), months = months_of(self.ages), np.arange(AGES) * 12
        return (months + 12 > first) & (months < end)

    @property
    def share_by_sex_and_age(self) -> Floats:
        """Of each year of age, the part that is meant."""
        (first, end), months = months_of(self.ages), np.arange(AGES) * 12
        inside = np.clip(np.minimum(months + 12, end) - np.maximum(months, first), 0, 12) / 12
        return np.outer([self.sex in (None, sex) for sex in SEXES], inside)

    @property
    def is_personal(self) -> bool:
        """Whether region and completed age are not enough to tell."""
        return bool(self.sex or self.states or not self.in_whole_years)

    def check(self, model: Model, place: str) -> None:
        """Refuse regions, columns and states that the run does not have."""
        with blaming(f"{place}.regions"):
            model.regions_within(self.regions)
        for column, states in self.states.items():
            try:
                model.states(column, *states)
            except ModuleError as error:
                raise InputError(str(error), place=place) from None

    def limit(self, table: Table, model: Model, *, rest: float) -> Table:
        """A parameter's table for these people, with the value `rest` for all others."""
        arguments = table.arguments
        values, axes = np.asarray(arguments["values"]), list(table.by)
        for column, states in self.states.items():
            chosen = np.isin(model.states(column), model.states(column, *states))
            if column not in axes:
                values = np.expand_dims(values, -3)
                axes.insert(-2, column)
            after = len(axes) - 1 - axes.index(column)
            values = np.where(chosen.reshape(-1, *[1] * after), values, rest)
        values = np.where(self.share_by_sex_and_age > 0, values, rest)
        # The regions outside get one more row.
        rows = table.rows_of_regions(len(model.regions))
        return Table(
            np.concatenate([values, np.full_like(values[:, :1], rest)], axis=1),
            by=axes,
            first_year=table.first_year,
            region_rows=np.where(model.regions_within(self.regions), rows, values.shape[1]),
        )

    def holds_in(self, world: World, rows: Array | slice) -> Flags:
        """For compiled code: by the raw columns, and so also for rows that hold nobody."""
        birth = world.column("birth")[rows]
        flags = np.ones(len(birth), bool)
        if self.ages:
            (first, end), months = months_of(self.ages), (world.time - birth) * 12
            flags &= (months >= first) & (months < end)
        if self.sex:
            flags &= world.column("sex")[rows] == SEXES.index(self.sex)
        if self.regions:
            flags &= world.regions_within(self.regions)[world.column("region")[rows]]
        for column, states in self.states.items():
            chosen = np.isin(world.states(column), world.states(column, *states))
            flags &= chosen[world.column(column)[rows]]
        return flags


def months_of(ages: str | None) -> tuple[float, float]:
    """The exact ages, in months, from which and up to which a label reaches."""
    in_months = _IN_MONTHS.fullmatch(str(ages))
    first, end = words.parse_age(
        in_months[1] if in_months else "total" if ages is None else str(ages)
    )
    length = 1 if in_months else 12
    return (first or 0) * length, math.inf if end is None else end * length


def _several(value: str | Sequence[str]) -> tuple[str, ...]:
    return (value,) if isinstance(value, str) else tuple(map(str, value))
