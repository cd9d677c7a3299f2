"""A run's tables as arrays, with the variance that chance gives each cell."""

import datetime
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from populace.interface import Floats, time_of
from populace.model.ages import AGES

EVENTS = {
    "births": "birth",
    "deaths": "death",
    "immigration": "immigration",
    "emigration": "emigration",
    "moves_in": "move_in",
    "moves_out": "move_out",
}
_ARRIVALS = ("immigration", "adjustment_in")
_ROUNDING = 1 / 6  # The mean variance, in agents, of rounding one cell at random.


@dataclass(frozen=True, kw_only=True)
class Simulated:
    """By region, sex and age."""

    quantity: str
    date: datetime.date
    counts: Floats
    variance: Floats
    variance_of_whole: Floats
    """Without what moves between regions add, since that cancels in a sum over all of them."""


class Run:
    def __init__(
        self, population: pl.DataFrame, events: pl.DataFrame, *, weight: float, regions: list[str]
    ) -> None:
        """`weight` is the residents that one agent stands for, or 0 for a model without chance."""
        self._population = population.partition_by("date", as_dict=True)
        self._events = events.partition_by("start", as_dict=True)
        self._weight, self._regions = weight, regions

    def tables(self, dates: list[datetime.date]) -> Iterator[Simulated]:
        """The population on each date, and the events of each whole calendar year."""
        stock = self._array(self._population.get((dates[0],)))
        variances = np.zeros((2, *stock.shape))
        if self._weight > 1:
            variances += (stock > 0) * self._weight**2 * _ROUNDING / 5
        yield self._stock(dates[0], stock, variances)
        year: dict[str, Floats] = {}
        year_began: datetime.date | None = None
        for start, end in itertools.pairwise(dates):
            rows = self._events.get((start,), pl.DataFrame({"event": []}))
            parts = rows.partition_by("event", as_dict=True)
            flows = {event: self._array(part) for (event,), part in parts.items()}
            earlier, stock = stock, self._array(self._population.get((end,)))
            years = [math.floor(time_of(date) - time_of(dates[0]) + 0.5) for date in (start, end)]
            variances = self._later(variances, flows, (earlier + stock) / 2, years[1] - years[0])
            variances = np.minimum(variances, (stock + self._weight) * self._weight)
            yield self._stock(end, stock, variances)

            if (start.month, start.day) == (1, 1):
                year, year_began = {}, start
            year |= {event: counts + year.get(event, 0) for event, counts in flows.items()}
            if year_began and end == year_began.replace(year=year_began.year + 1):
                for quantity, event in EVENTS.items():
                    counts = year.get(event, np.zeros(stock.shape))
                    variance = self._variance(event, counts)
                    yield Simulated(
                        quantity=quantity,
                        date=year_began,
                        counts=counts,
                        variance=variance,
                        variance_of_whole=variance,
                    )

    def _later(
        self, variances: Floats, flows: dict[str, Floats], stock: Floats, years: int
    ) -> Floats:
        """Each event adds to its cohort's variance, and exits wear away what was there.

        That mothers pass their surplus on to their children is left out.
        """
        later = np.empty(variances.shape)
        exits = ("death", "emigration", "adjustment_out")
        for index, moves in enumerate((("move_out", "move_in"), ())):
            added, leaving = np.zeros((2, *stock.shape))
            for event in flows.keys() & {*exits, *_ARRIVALS, *moves}:
                added += self._variance(event, flows[event])
            for event in flows.keys() & {*exits, *moves[:1]}:
                leaving += flows[event]
            kept = np.exp(-leaving / np.maximum(stock, 1e-9))
            born = flows.get("birth", np.zeros(1)).sum(axis=-1) * self._weight
            later[index] = _older(variances[index] * kept**2, years)
            later[index] += (_older(added * kept, years) + added * kept) / 2
            later[index][..., : max(years, 1)] += np.asarray(born)[..., None] / max(years, 1)
        return later

    def _variance(self, event: str, counts: Floats) -> Floats:
        variance = counts * self._weight
        # Arrivals are counts that are only rounded.
        return np.minimum(variance, self._weight**2 * _ROUNDING) if event in _ARRIVALS else variance

    @staticmethod
    def _stock(date: datetime.date, counts: Floats, variances: Floats) -> Simulated:
        return Simulated(
            quantity="population",
            date=date,
            counts=counts,
            variance=variances[0],
            variance_of_whole=variances[1],
        )

    def _array(self, rows: pl.DataFrame | None) -> Floats:
        shape = (len(self._regions), 2, AGES)
        if rows is None:
            return np.zeros(shape)
        region = pl.col("region").cast(pl.Enum(self._regions)).to_physical().cast(pl.Int64)
        cell = (region * 2 + (pl.col("sex") == "female")) * AGES + pl.col("age").clip(0, AGES - 1)
        cells = rows.select(cell).to_series().to_numpy()
        counts = np.bincount(cells, rows["count"].to_numpy(), math.prod(shape))
        return counts.astype(np.float64).reshape(shape)


def _older(values: Floats, years: int) -> Floats:
    return np.pad(values, ((0, 0), (0, 0), (years, 0)))[..., :AGES]
