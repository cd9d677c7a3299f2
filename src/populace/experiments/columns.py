"""Telling a table's labels from its measures, which adding and averaging tables depend on."""

import polars as pl

NUMBERED_LABELS = ("age", "year", "cohort", "doses", "episodes", "size")
"""Whole numbers of these names are labels, except in a table's last column."""


def labels_of(table: pl.DataFrame) -> list[str]:
    """The columns that say what a row is about."""
    return [
        name
        for name, kind in table.schema.items()
        if not kind.is_numeric()
        or (name in NUMBERED_LABELS and kind.is_integer() and name != table.columns[-1])
    ]


def has_distinct_rows(table: pl.DataFrame, labels: list[str]) -> bool:
    return (table.n_unique(labels) if labels else min(len(table), 1)) == len(table)
