"""From the rows of one date, on any levels, to an array by place, sex and age."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from populace.demography.folders.fitting import MOST_ROUNDS, fit, layers_of, smoothed
from populace.demography.folders.territory import Place, Tree
from populace.demography.moves import sum_by
from populace.interface import Flags, Floats, Integers
from populace.model.ages import AGES


class Margins:
    """One table's rows on one date, for fitting arrays by `places`, sex and age."""

    def __init__(self, rows: pl.DataFrame, tree: Tree, places: Sequence[Place]) -> None:
        self.measure: str = rows["measure"][0]
        self.file: str = rows["file"][0]
        regions: list[Place] = rows["region"].to_list()
        named = list(dict.fromkeys(regions))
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
        of_rows = np.fromiter(map(numbers.get, regions), np.int64, len(regions))
        self.layers = layers_of(rows, of_rows, levels, holders, AGES)
        self._possible = self._possible_cells(tree, named, lines)[..., None]
        self.by_sex = any(layer.by_sex for layer in self.layers)
        self.by_age = any(layer.by_age for layer in self.layers)
        firsts, ends = (rows[name].to_numpy().astype(float) for name in ("age_from", "age_to"))
        self.open_age = int(firsts[np.isnan(ends) & ~np.isnan(firsts)].min(initial=AGES))
        """The youngest age at which a series has its open group."""

    def counts(self, seed: Floats, *, smooth: bool = True, rounds: int = MOST_ROUNDS) -> Floats:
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
        sexes = np.ones(possible.shape, bool)
        for level in sorted({layer.level for layer in self.layers if layer.by_sex}):
            given = np.any(
                [at.covers() for at in self.layers if at.by_sex and at.level == level], 0
            )
            sexes = np.where(given.any(axis=1, keepdims=True), given, sexes)
        possible &= sexes
        return possible

    def _by_unit(self, values: Floats) -> Floats:
        parts = np.bincount(self._place_of_unit, minlength=self._place_count)
        shared: Floats = (values / np.maximum(parts, 1)[:, None, None])[self._place_of_unit]
        return shared

    def _by_place(self, cells: Floats) -> Floats:
        return sum_by(cells, self._place_of_unit, self._place_count)
