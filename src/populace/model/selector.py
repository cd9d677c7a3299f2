"""Who: the one way to name a group of people."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from populace.engine.arrays import Flags
from populace.engine.group import Group
from populace.engine.model import Model
from populace.engine.table import SEXES, Table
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
    def by_sex_and_age(self) -> Flags:
        return np.outer([self.sex in (None, sex) for sex in SEXES], self.by_age)

    def check(self, model: Model, place: str) -> None:
        """Refuse regions, columns and states that the run does not have."""
        with blaming(f"{place}.regions"):
            model.regions_within(self.regions)
        for column, states in self.states.items():
            try:
                model.states(column, *states)
            except ModuleError as error:
                raise InputError(str(error), place=place) from None

    def table(self, model: Model) -> Table:
        """1 in the cells in which anybody is meant, and 0 elsewhere."""
        cells = self.by_sex_and_age
        for column, states in reversed(list(self.states.items())):
            chosen = np.isin(model.states(column), model.states(column, *states))
            cells = np.multiply.outer(chosen, cells)
        return Table(
            [np.zeros_like(cells), cells],
            by=("region", *self.states, "sex", "age"),
            region_rows=model.regions_within(self.regions),
        )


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
