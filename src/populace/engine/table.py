"""Numbers that vary by year, region, sex, age and state: rates, multipliers and shares."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from populace.engine.arrays import Floats, Integers
from populace.errors import ModuleError

MALE, FEMALE = 0, 1
SEXES = ("male", "female")

_FIXED_AXES = ("year", "region", "sex", "age")


class Table:
    """An array with named axes, such as `Table(rates, by=["sex", "age"])`.

    An axis is `year`, `region`, `sex` (male, female), `age` (completed years from 0) or the name
    of one state column. The last age holds for all older people, and the first and last years for
    all earlier and later ones. `region_rows` gives each of the run's regions its row, for tables
    by coarser regions.
    """

    def __init__(
        self,
        values: ArrayLike,
        *,
        by: str | Sequence[str] = (),
        first_year: int | None = None,
        region_rows: ArrayLike | None = None,
    ) -> None:
        self.by = (by,) if isinstance(by, str) else tuple(by)
        array = np.asarray(values, np.float64)
        states = [axis for axis in self.by if axis not in _FIXED_AXES]
        if array.ndim != len(set(self.by)) or array.ndim != len(self.by) or not array.size:
            raise ModuleError(f"Values of shape {array.shape} do not fit the axes {self.by}.")
        if len(states) > 1:
            raise ModuleError(f"A table takes one state column, not {states}. Multiply two tables.")
        if ("year" in self.by) != (first_year is not None):
            raise ModuleError("A table needs first_year if, and only if, it has a year axis.")
        if not np.all(np.isfinite(array) & (array >= 0)):
            raise ModuleError("A table's values must be finite and not negative.")
        self.state = states[0] if states else None
        self.first_year = first_year or 0
        self.region_rows = None if region_rows is None else np.asarray(region_rows, np.int64)
        order = ("year", "region", self.state, "sex", "age")
        shape = [array.shape[self.by.index(axis)] if axis in self.by else 1 for axis in order]
        present = [self.by.index(axis) for axis in order if axis in self.by]
        self.arguments = {
            "values": array,
            "by": list(self.by),
            "first_year": first_year,
            "region_rows": self.region_rows,
        }
        self._values = array.transpose(present).reshape(shape)

    def in_year(self, year: int) -> Floats:
        """That year's values by region, state, sex and age; an absent axis has length 1."""
        values: Floats = self._values[min(max(year - self.first_year, 0), len(self._values) - 1)]
        return values

    def rows_of_regions(self, region_count: int) -> Integers:
        if "region" not in self.by:
            return np.zeros(region_count, np.int64)
        return np.arange(region_count) if self.region_rows is None else self.region_rows

    def check(self, *, region_count: int, states: dict[str, tuple[str, ...]]) -> None:
        """Refuse a table that does not fit the run, before compiled code indexes it."""
        _, regions, state_count, sexes, _ = self._values.shape
        if self.state is not None and self.state not in states:
            raise ModuleError(f"The axis {self.state!r} is not a declared state column.")
        if self.state is not None and state_count != len(states[self.state]):
            raise ModuleError(f"A table by {self.state!r} needs a value for each of its states.")
        if "sex" in self.by and sexes != len(SEXES):
            raise ModuleError("A table by sex needs two values: male, then female.")
        if "region" not in self.by:
            return
        rows = self.rows_of_regions(region_count)
        unmapped = self.region_rows is None and regions != region_count
        if unmapped or rows.shape != (region_count,) or rows.min() < 0 or rows.max() >= regions:
            raise ModuleError(f"A table by region needs a row for each of {region_count} regions.")

    def at(self, year: int, position: dict[str, Integers], count: int) -> Floats:
        """The values for `count` people, given their position on each of the other axes."""
        values = self.in_year(year)
        if values.size == 1:
            return np.full(count, values.item())
        region = position.get("region", 0)
        if "region" in self.by and self.region_rows is not None:
            region = self.region_rows[region]
        age = np.minimum(position.get("age", 0), values.shape[-1] - 1)
        found: Floats = values[
            region, position.get(self.state or "", 0), position.get("sex", 0), age
        ]
        return found
