"""Adding up the counts of a population's shards."""

from collections.abc import Sequence

import polars as pl

from populace.demography.assembly import Assembly
from populace.engine.state import State
from populace.engine.table import SEXES
from populace.errors import InputError
from populace.execution import columns, runs
from populace.execution.runs import Counts
from populace.scenario.schema import Scenario

MOST_SHARDS = 100_000


def counts_of(assembly: Assembly[Scenario], state: State) -> Counts:
    """Refuses tables that cannot be added up."""
    counts = runs.counts_of(assembly, state)
    for name, table in counts.tables.items():
        if name != "people":
            _check_additive(name, table)
    return counts


def add(so_far: Counts | None, more: Counts, regions: Sequence[str]) -> Counts:
    """Whole numbers, so the order of the shards cannot matter."""
    if so_far is None:
        return more
    tables = so_far.tables | more.tables
    for name in so_far.tables.keys() & more.tables.keys():
        both = pl.concat([so_far.tables[name], more.tables[name]], how="vertical_relaxed")
        tables[name] = both.sort("id") if name == "people" else _summed(name, both, regions)
    order = ["population", "events", *sorted(tables.keys() - {"people"}), "people"]
    return Counts(
        {name: tables[name] for name in order if name in tables}, so_far.effects | more.effects
    )


def _summed(name: str, table: pl.DataFrame, regions: Sequence[str]) -> pl.DataFrame:
    labels = columns.labels_of(table, finished=False)
    summed = table.group_by(labels, maintain_order=True).sum().select(table.columns)
    if name not in ("population", "events"):
        return summed.sort("date", maintain_order=True)
    in_order = {"region": pl.Enum(regions), "sex": pl.Enum(SEXES)}
    return summed.sort(
        pl.col(label).cast(in_order[label]) if label in in_order else label for label in labels
    )


def _check_additive(name: str, table: pl.DataFrame) -> None:
    labels = columns.labels_of(table, finished=False)
    fractional = [column for column, kind in table.schema.items() if kind.is_float()]
    if fractional or not columns.has_distinct_rows(table, labels):
        reason = (
            f"its column {fractional[0]} is not in whole numbers"
            if fractional
            else f"several of its rows have the same {', '.join(labels)}"
        )
        raise InputError(
            f"the table {name} cannot be added up over shards: {reason}",
            "Report whole numbers with labels as text, or leave out --shards.",
        )
