"""What a data folder says of the places that a run also has, in the groups that it determines."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from populace.demography.folders.fitting import Layer
from populace.demography.folders.margins import Margins
from populace.demography.folders.territory import Place, Tree
from populace.errors import InputError
from populace.interface import Floats
from populace.model.ages import AGES

_EDGES = range(5, 95, 5)


@dataclass(frozen=True, kw_only=True)
class Observed:
    places: tuple[Place, ...]
    counts: Floats
    """By place, sex and age. Only its sums over the groups below are observations."""
    by_sex: bool
    ages: tuple[int, ...]
    """The first ages of groups; empty if the table has no ages."""
    ages_by_sex: tuple[int, ...]


def observe(rows: pl.DataFrame, tree: Tree, regions: Sequence[Place]) -> Observed:
    """One date's counts, for the finest places that both the rows and the run's regions cover."""
    named = rows["region"].unique().to_list()
    seen, simulated = (
        {above for place in places for above in tree.line(place)} for places in (named, regions)
    )
    places = tree.finest(seen & simulated)
    if places == (None,) and len(seen) > 1 and len(simulated) > 1:
        raise InputError(
            f"none of these regions is in the results, which have codes such as {regions[0]!r}",
            "Validate against data for the run's own territory, with the same codes.",
            file=rows["file"][0],
        )
    if np.any(tree.positions(tree.finest(named), places) < 0):
        # The run covers a part of the folder, so totals of more than that part say nothing.
        inside = np.array(named, object)[tree.positions(named, places) >= 0].tolist()
        rows = rows.filter(pl.col("region").is_in(inside))
    margins = Margins(rows, tree, places)
    aged = [layer for layer in margins.layers if layer.by_age]
    return Observed(
        places=places,
        counts=margins.counts(np.ones((len(places), 2, AGES)), smooth=False),
        by_sex=_covers([layer for layer in margins.layers if layer.by_sex]),
        ages=_first_ages(aged),
        ages_by_sex=_first_ages([layer for layer in aged if layer.by_sex]),
    )


def totals_of_moves(moves: pl.DataFrame, tree: Tree) -> dict[str, pl.DataFrame]:
    """The tables moves_out and moves_in that a table by origin and destination implies."""
    for column in ("origin", "destination"):
        finest = [place for place in tree.finest(moves[column].unique()) if place is not None]
        moves = moves.filter(pl.col(column).is_in(finest))
    moves = moves.filter(pl.col("origin") != pl.col("destination"))
    # Routes may each have their own groups, so only the most detailed kind of row is summed.
    detail = pl.col("age_from").is_not_null() * 2 + pl.col("sex").is_not_null()
    moves = moves.filter(detail == detail.max().over("date", "origin", "destination"))
    return {
        name: moves.group_by("date", "year", "measure", "sex", region=column).agg(
            pl.sum("value"),
            pl.first("file"),
            age_from=pl.lit(None, pl.Int32),
            age_to=pl.lit(None, pl.Int32),
        )
        for name, column in (("moves_out", "origin"), ("moves_in", "destination"))
    }


def _covers(layers: list[Layer]) -> bool:
    return bool(layers) and bool(np.any([at.covers() for at in layers], axis=(0, 2)).all())


def _first_ages(layers: list[Layer]) -> tuple[int, ...]:
    """Groups of five years up to 90+, joined wherever a row reaches across their boundary."""
    layers = [layer for layer in layers if _covers([layer])] or (layers if _covers(layers) else [])
    if not layers:
        return ()
    given = np.flatnonzero(np.any([layer.given.any(axis=0) for layer in layers], axis=0))
    starts = [{age for age in _EDGES if np.all(layer.group[:, age] == age)} for layer in layers]
    edges = set.union(*starts) if _covers(layers[:1]) else set.intersection(*starts)
    # An office's first and last ages often include those beyond them.
    return (0, *sorted(age for age in edges if given[0] < age <= given[-1]))
