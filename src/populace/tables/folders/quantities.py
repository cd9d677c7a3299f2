"""One file of a data folder as a tidy frame."""

from pathlib import Path

import polars as pl

from populace.tables import words
from populace.tables.data import MEASURES, place_columns
from populace.tables.finding import read_table
from populace.tables.spellings import Spellings
from populace.tables.table import Table
from populace.tables.text import path_text
from populace.tables.wide import lengthen

_ALWAYS_COUNTS = ("population", "immigration")
_COUNT_NAMES = {
    "population": ("pop", "residents", "bevölkerung", "einwohner", "value", "obs value", "wert"),
    "immigration": ("immigrants", "zuzüge", "value", "obs value", "wert"),
    "emigration": ("emigrants", "wegzüge"),
    "births": ("live births", "geburten", "geborene", "lebendgeborene"),
    "deaths": ("gestorbene", "sterbefälle"),
}
_LARGEST_COUNT = 2e10
# Far above any rate per person, and below the peak of a schedule per 1,000.
_LARGEST_RATE = {"births": 10.0}
_LARGEST_OTHER_RATE = 100.0


def read_quantity(
    path: Path, quantity: str, spellings: Spellings
) -> tuple[pl.DataFrame, list[str]]:
    """The rows of one file, with region codes as they are written, and notes for the user."""
    places = place_columns(quantity)
    wanted = ("year", "date", *places, "sex", "age", *MEASURES)
    columns = {name: words.COLUMNS[name] for name in wanted}
    columns["count"] += (quantity, *_COUNT_NAMES.get(quantity, ()))
    table = read_table(path, columns=columns, spellings=spellings)
    if not any(measure in table for measure in MEASURES):
        table = _lengthened(table, quantity)
    table = _without_empty_unknowns(table)
    if quantity == "moves":
        table.require(*places)
    frame = pl.DataFrame({"row": table.rows, "date": _dates(table, quantity)}).with_columns(
        *(_places(table, place) for place in places),
        *(table.ages() if "age" in table else _nulls(pl.Int32(), "age_from", "age_to")),
        *([table.sexes()] if "sex" in table else _nulls(pl.String(), "sex")),
        *_values(table, quantity),
        file=pl.lit(path_text(path)),
    )
    notes = list(table.grid.notes)
    if unused := [repr(name[:40]) for name in table.columns if name not in wanted]:
        notes.append(f"{path}: these columns are not used: {', '.join(unused[:20])}.")
    tidy = ("date", *places, "sex", "age_from", "age_to", "measure", "value", "file", "row")
    return frame.select(pl.col("date").dt.year().alias("year"), *tidy), notes


def _nulls(kind: pl.DataType, *names: str) -> list[pl.Expr]:
    return [pl.lit(None, kind).alias(name) for name in names]


def _lengthened(table: Table, quantity: str) -> Table:
    table = lengthen(table, into="count", keep_empty=True)
    if "count" in table and table.cells["count"].has_nulls():
        table = _without_empty_cells(table, quantity)
    if quantity in _ALWAYS_COUNTS:
        table.require("count")
        return table
    remedy = "Give the values one column, named count, rate or probability."
    if "count" not in table:
        found = ", ".join(repr(name[:40]) for name in table.columns[:12])
        raise table.error(None, f"no column among {found} says what the values are", remedy)
    values = table.numbers("count", minimum=0)
    values = values.filter(values > 0)
    if (values < 1).sum() > len(values) / 2:
        raise table.error(None, "a wide table holds counts, and these look like rates", remedy)
    return table


def _without_empty_cells(table: Table, quantity: str) -> Table:
    """A wide table has empty cells where age groups change. Any other would be read as 0."""
    is_filled = table.cells["count"].is_not_null()
    if "age" in table and not table.spellings.absent_is_zero:
        table.require("date" if "date" in table else "year")
        keys = [name for name in ("year", "date", *place_columns(quantity), "sex") if name in table]
        # A heading between the rows has no values, and need not have an age.
        table = table.filter(is_filled | table.rows.is_in(table.rows.filter(is_filled).implode()))
        table = _without_empty_unknowns(table)
        is_filled = table.cells["count"].is_not_null()
        first, end = pl.col("age_from"), pl.col("age_to").fill_null(words.OPEN_END)
        cells = (
            table.cells.select(*keys, filled=is_filled)
            .with_columns(table.ages())
            .with_row_index()
            .drop_nulls("age_from")
            .sort(*keys, "age_from")
        )
        filled = pl.when("filled")
        lost = cells.filter(
            ~pl.col("filled"),
            pl.col("filled").any().over(keys),
            filled.then(end).fill_null(0).cum_max().over(keys) <= first,
            filled.then(first).backward_fill().fill_null(words.OPEN_END).over(keys) >= end,
        )
        if len(lost):
            index = lost["index"].sort()[0]
            where = ", ".join(str(table.cells[name][index]) for name in (*keys, "age"))
            raise table.error(
                index,
                f"the cell for {where} is empty",
                "Fill it in. If empty cells are 0, state absent_is_zero = true under [tables].",
            )
    return table.filter(is_filled)


def _without_empty_unknowns(table: Table) -> Table:
    """Offices list a row for unknown age or sex even when it counts nobody."""
    for column in ("age", "sex"):
        if column in table and "count" in table:
            labels = table.cells[column].drop_nulls().unique().head(1000)
            if unknown := [label for label in labels if words.is_unknown(label)]:
                empty = table.cells[column].is_in(unknown) & (
                    table.cells["count"].fill_null("0") == "0"
                )
                table = table.filter(~empty.fill_null(False))
    return table


def _dates(table: Table, quantity: str) -> pl.Series:
    if quantity == "population":
        return table.dates("date" if "date" in table else "year")
    years = table.years("date" if "date" in table and "year" not in table else "year")
    return years.to_frame().select(pl.date(pl.first(), 1, 1)).to_series()


def _places(table: Table, column: str) -> pl.Series | pl.Expr:
    if column not in table:
        return pl.lit(None, pl.String).alias(column)
    codes = table.codes(column)
    totals = [code for code in codes.unique() if code.isalpha() and words.is_total(code)]
    return codes.replace(totals, [None] * len(totals)) if totals else codes


def _values(table: Table, quantity: str) -> pl.DataFrame:
    measures = [measure for measure in MEASURES if measure in table]
    if quantity in _ALWAYS_COUNTS and measures != ["count"]:
        raise table.error(
            None,
            f"{quantity} is always a count, and this table has a {measures[-1]}",
            "Give numbers of people, in a column named count.",
        )
    values = pl.DataFrame(
        table.numbers(
            measure,
            minimum=0,
            maximum=_LARGEST_COUNT if measure == "count" else float("inf"),
            optional=len(measures) > 1,
        )
        for measure in measures
    )
    table.refuse(
        values.select(pl.sum_horizontal(pl.all().is_not_null()) != 1).to_series(),
        measures[0],
        f"a row needs exactly one of {' and '.join(measures)}",
        "Remove the column that you do not want to use.",
    )
    largest = {"probability": 1, "rate": _LARGEST_RATE.get(quantity, _LARGEST_OTHER_RATE)}
    for measure in measures:
        if measure in largest:
            table.refuse(
                values[measure] > largest[measure],
                measure,
                f"{measure} {{}} is above {largest[measure]:g}",
                "Give it per person, not per 100 or 1,000.",
            )
    return values.select(
        measure=pl.coalesce(
            pl.when(pl.col(measure).is_not_null()).then(pl.lit(measure)) for measure in measures
        ),
        value=pl.coalesce(measures),
    )
