"""Summaries of everyone's distance to a facility, by area and age."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from populace.interface import Array, Floats, Integers, kernel


class Distances:
    """Sorted once, so that each grouping's exact quantiles take one pass."""

    def __init__(self, km: Floats, *, quantiles: Sequence[float], limits: Sequence[float]) -> None:
        self._order = np.argsort(km)
        self._km = km[self._order]
        self._quantiles = sorted(set(quantiles) - {1})
        self._limits = sorted(set(limits))

    def sort(self, values: Array) -> Array:
        """Any column of the same people, in the order that `summarise` needs."""
        return values[self._order]

    def summarise(self, groups: Array) -> pl.DataFrame:
        """A row for each group with people. A quantile is the least distance that covers it."""
        counts = np.bincount(groups, minlength=1)
        shares = np.array([*self._quantiles, 1.0])
        ranks = np.maximum(np.ceil(counts[:, None] * shares - 1e-9), 1).astype(np.int64)
        found = _at_ranks(self._km, groups.astype(np.int64, copy=False), ranks)
        names = [*(f"p{100 * share:g}_km" for share in self._quantiles), "max_km"]
        sizes = np.maximum(counts, 1)
        columns = {
            "group": np.arange(len(counts)),
            "count": counts,
            "mean_km": np.bincount(groups, self._km, len(counts)) / sizes,
            **dict(zip(names, found.T, strict=True)),
        }
        for limit in self._limits:
            beyond = groups[np.searchsorted(self._km, limit, side="right") :]
            columns[f"share_beyond_{limit:g}km"] = (
                np.bincount(beyond, minlength=len(counts)) / sizes
            )
        return pl.DataFrame(columns).filter(pl.col("count") > 0)


@kernel
def _at_ranks(km: Floats, groups: Integers, ranks: Integers) -> Floats:
    found = np.zeros(ranks.shape)
    seen, wanted = np.zeros(len(ranks), np.int64), np.zeros(len(ranks), np.int64)
    for person in range(len(km)):
        group = groups[person]
        seen[group] += 1
        while wanted[group] < ranks.shape[1] and ranks[group, wanted[group]] == seen[group]:
            found[group, wanted[group]] = km[person]
            wanted[group] += 1
    return found
