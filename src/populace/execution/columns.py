"""Telling a table's labels from its measures, which adding and averaging tables depend on."""

import polars as pl

_ALWAYS = ("age", "year")
_IN_FINISHED_TABLES = ("cohort", "doses", "episodes", "size", "value")


def labels_of(table: pl.DataFrame, *, finished: bool = True) -> list[str]:
    """The columns that say what a row is about: text, dates, and whole numbers of some names.

    The last column is a measure whatever its name.
    """
    numbered = {*_ALWAYS, *(_IN_FINISHED_TABLES if finished else ())} - {table.columns[-1]}
    return [
        name
        for name, kind in table.schema.items()
        if not kind.is_numeric() or (name in numbered and kind.is_integer())
    ]


def has_distinct_rows(table: pl.DataFrame, labels: list[str]) -> bool:
    return (table.n_unique(labels) if labels else min(len(table), 1)) == len(table)
