"""From the rows of one date to an array by place, sex and age, by iterative proportional fitting.

Rows of one kind (level of the hierarchy, with or without sex, with or without age) never overlap,
so each kind is a layer that can be met in one scaling.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from populace.demography import graduation
from populace.demography.folders.territory import Place, Tree
from populace.demography.inputs import AGES
from populace.demography.moves import sum_by
from populace.engine.arrays import Array, Flags, Floats, Integers

_MOST_ROUNDS = 500
_TOLERANCE = 1e-10


@dataclass(frozen=True, kw_only=True)
class Layer:
    """A series is one place's rows for one sex, or for both. Ages without a row count 0."""

    series: Integers
    """By unit and sex. The last series is for the cells that this layer says nothing about."""
    group: Integers
    """By series and age: the first age of its group."""
    values: Floats
    """By series, at the first age of each group."""
    given: Flags
    """By series and age: whether a row covers it."""
    by_sex: bool
    by_age: bool

    def covers(self) -> Flags:
        """By unit and sex: whether it has a series."""
        return self.series < len(self.group) - 1

    def rows(self) -> Integers:
        """For each cell, its place in the flattened `values`."""
        ages = self.group.shape[1]
        rows: Integers = self.series[..., None] * ages + self.group[self.series]
        return rows.ravel()

    def sums(self, cells: Floats, rows: Integers) -> Floats:
        sums: Array = np.bincount(rows, cells.ravel(), self.values.size)
        return sums.reshape(self.values.shape)

    def factors(self, cells: Floats, rows: Integers) -> Floats:
        sums = self.sums(cells, rows)
        factors: Floats = np.divide(self.values, sums, out=np.ones(sums.shape), where=sums > 0)
        factors[-1] = 1
        return factors


def layers_of(
    rows: pl.DataFrame, holders: Sequence[Integers], place_count: int, ages: int
) -> list[Layer]:
    """`rows` have a `level` and a numbered `place`. `holders` give each unit's place by level."""
    kinds = rows.with_columns(
        by_sex=pl.col("sex").is_not_null(),
        by_age=pl.col("age_from").is_not_null(),
        female=(pl.col("sex") == "female").fill_null(False).cast(pl.Int64),
        first=pl.col("age_from").fill_null(0).cast(pl.Int64),
        end=pl.col("age_to").fill_null(ages).cast(pl.Int64),
    ).partition_by("by_age", "level", "by_sex", as_dict=True)
    layers = []
    for (by_age, level, by_sex), part in sorted(kinds.items()):
        place, female, first, end, value = (
            part[name].to_numpy() for name in ("place", "female", "first", "end", "value")
        )
        used, series = np.unique(place * 2 + female, return_inverse=True)
        # One place more, for the units that have none on this level.
        numbers = np.full((place_count + 1, 2), len(used))
        numbers.ravel()[used] = np.arange(len(used))
        first = np.minimum(first, ages - 1)
        widths = np.maximum(np.minimum(end, ages) - first, 1)
        row = np.repeat(np.arange(len(first)), widths)
        age = first[row] + np.arange(len(row)) - (np.cumsum(widths) - widths)[row]
        group = np.tile(np.arange(ages), (len(used) + 1, 1))
        np.minimum.at(group, (series[row], age), first[row])
        given, values = np.zeros(group.shape, bool), np.zeros(group.shape)
        given[series[row], age] = True
        np.add.at(values, (series, group[series, first]), value)
        of_unit = numbers[holders[level]][:, [0, int(by_sex)]]
        layers.append(
            Layer(
                series=of_unit,
                group=group,
                values=values,
                given=given,
                by_sex=by_sex,
                by_age=by_age,
            )
        )
    return layers


def fit(layers: Sequence[Layer], seed: Floats, rounds: int = _MOST_ROUNDS) -> Floats:
    """The array nearest to `seed` that meets the layers. Where they conflict, the last wins."""
    cells, rows = seed, [layer.rows() for layer in layers]
    for _ in range(rounds if len(layers) > 1 else 1):
        before = cells
        for layer, row in zip(layers, rows, strict=True):
            cells = cells * layer.factors(cells, row).ravel()[row].reshape(seed.shape)
        if np.abs(cells - before).sum() <= _TOLERANCE * cells.sum():
            break
    return cells


def smoothed(layer: Layer, seed: Floats) -> Floats:
    """The seed, bent to the layer's age groups by a curve that has no steps between them."""
    ages = np.arange(seed.shape[-1])
    starts = (layer.group == ages) & layer.given
    wide = (layer.group != ages) & (layer.group != layer.group[:, -1:])
    chosen = np.flatnonzero(wide.any(axis=1)).tolist()
    if not chosen:
        return seed
    factors = layer.factors(seed, layer.rows())
    weights = sum_by(seed.reshape(-1, len(ages)), layer.series.ravel(), len(layer.group))
    curves = np.ones(factors.shape)
    alike: dict[bytes, list[int]] = {}
    for series in chosen:
        alike.setdefault(starts[series].tobytes() + layer.given[series].tobytes(), []).append(
            series
        )
    for members in alike.values():
        covered = np.flatnonzero(layer.given[members[0]])
        inside = slice(covered[0], covered[-1] + 1)
        firsts = np.unique(layer.group[members[0], inside])
        curves[members, inside] = graduation.split_rates(
            factors[members][:, firsts], [*firsts.tolist(), inside.stop], weights[members, inside]
        )
    # Kept positive, since an exact 0 is for the fitting to decide.
    floor = curves.max(axis=1, keepdims=True) * 1e-12 + 1e-100
    bent: Floats = seed * np.maximum(curves, floor)[layer.series]
    return bent


class Margins:
    """One table's rows on one date, for fitting arrays by `places`, sex and age."""

    def __init__(self, rows: pl.DataFrame, tree: Tree, places: Sequence[Place]) -> None:
        self.measure: str = rows["measure"][0]
        self.file: str = rows["file"][0]
        named: list[Place] = rows["region"].unique().to_list()
        # Rows finer than the places are fitted on their own level, and then summed.
        units = tree.finest([*places, *named])
        held = tree.positions(units, places)
        units = tuple(unit for unit, place in zip(units, held, strict=True) if place >= 0)
        self._place_of_unit, self._place_count = held[held >= 0], len(places)
        lines = [tree.line(unit) for unit in units]
        numbers = {place: number for number, place in enumerate(named)}
        levels = np.array([len(tree.line(place)) - 1 for place in named])
        holders = [
            np.array([numbers.get(line[level], -1) if level < len(line) else -1 for line in lines])
            for level in range(levels.max() + 1)
        ]
        place = rows["region"].replace_strict(
            {code: number for code, number in numbers.items() if code is not None},
            default=numbers.get(None, -1),
            return_dtype=pl.Int64,
        )
        rows = rows.with_columns(place=place, level=pl.Series(levels[place.to_numpy()]))
        if self.measure != "count":
            rows = rows.filter(pl.col("age_from").fill_null(0) < AGES)
        self.layers = layers_of(rows, holders, len(named), AGES)
        self._possible = self._possible_cells(tree, named, lines)[..., None]
        self.by_sex: bool = rows["sex"].is_not_null().any()
        self.by_age: bool = rows["age_from"].is_not_null().any()
        open_ages = rows.filter(pl.col("age_to").is_null())["age_from"].drop_nulls().to_numpy()
        self.open_age = int(open_ages.min(initial=AGES))
        """The youngest age at which a series has its open group."""

    def counts(self, seed: Floats, *, smooth: bool = True, rounds: int = _MOST_ROUNDS) -> Floats:
        """Counts that meet every row, and otherwise follow the seed, which must be positive."""
        cells = self._by_unit(seed) * self._possible
        for layer in self.layers if smooth else ():
            cells = smoothed(layer, cells)
        return self._by_place(fit(self.layers, cells, rounds))

    def events(self, exposure: Floats, *, at_risk: Floats | None = None) -> Floats:
        """From rows that are rates: the events that they give with this positive exposure.

        For births, `exposure` is shared between the child's sexes, and `at_risk` is not.
        """
        cells = self._by_unit(exposure)
        whole = cells if at_risk is None else self._by_unit(at_risk)
        layers = [
            replace(at, values=at.values * at.sums(whole if at.by_sex else cells, at.rows()))
            for at in self.layers
        ]
        return self._by_place(fit(layers, cells * self._possible, 30))

    def rows_of_cells(self) -> list[tuple[Integers, Floats]]:
        """For places that are as fine as the rows: each layer's row by cell or -1, and values."""
        order = np.argsort(self._place_of_unit)
        found = []
        for layer in self.layers:
            rows = layer.rows().reshape(len(order), -1)[order].ravel()
            found.append((np.where(rows < layer.values[:-1].size, rows, -1), layer.values.ravel()))
        return found

    def _possible_cells(
        self, tree: Tree, named: list[Place], lines: list[tuple[Place, ...]]
    ) -> Flags:
        """By unit and sex. A place or sex without rows is 0 if its siblings have them."""
        covered = np.any([layer.covers() for layer in self.layers], axis=0)
        if self.measure != "count":
            return np.asarray(covered)
        seen = {above for place in named for above in tree.line(place)}
        divided = {above for place in named for above in tree.line(place)[:-1]}
        lowest = ([place for place in line if place in seen][-1] for line in lines)
        possible: Flags = covered & np.array([[place not in divided] for place in lowest])
        sexes = [at.covers() for at in self.layers if at.by_sex]
        if sexes:
            either = np.any(sexes, axis=0)
            possible &= either | ~either.any(axis=1, keepdims=True)
        return possible

    def _by_unit(self, values: Floats) -> Floats:
        parts = np.bincount(self._place_of_unit, minlength=self._place_count)
        shared: Floats = (values / np.maximum(parts, 1)[:, None, None])[self._place_of_unit]
        return shared

    def _by_place(self, cells: Floats) -> Floats:
        return sum_by(cells, self._place_of_unit, self._place_count)
