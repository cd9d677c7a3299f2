"""Tables that no other section draws, such as those of a user's own modules."""

import polars as pl

from populace.report import words
from populace.report.parts import Chart, Listing, Section
from populace.report.source import Source, long

_MOST_SERIES = 8
_MOST_POINTS = 20_000
_FIRST_ROWS, _FIRST_COLUMNS, _LONGEST_TEXT = 8, 12, 80


def build(source: Source) -> Section | None:
    section = Section("tables", "Other tables")
    for name, table in source.tables.items():
        if name not in source.drawn and not table.is_empty():
            if table.schema.get("region") == pl.String:
                table = table.with_columns(pl.col("region").replace(source.names))
            section.add(_chart(name, table) or preview(words.label(name), table, name))
    return section


def _chart(name: str, table: pl.DataFrame) -> Chart | None:
    """Only if each row is a point of its own: what a sum would mean is unknown."""
    numbers = [column for column, kind in table.schema.items() if kind.is_numeric()]
    labels = [column for column in table.columns if column not in ("date", *numbers)]
    if table.schema.get("date") != pl.Date or not 0 < len(table) * len(numbers) <= _MOST_POINTS:
        return None
    if any(table.schema[column] not in (pl.String, pl.Boolean) for column in labels):
        return None
    if table.select("date", *labels).is_duplicated().any() or table["date"].n_unique() < 2:
        return None
    # By position, since polars would read a name such as "^a.*$" as a pattern.
    texts = [pl.lit(table[column]).cast(pl.String).fill_null("") for column in labels]
    series = pl.Series([""] * len(table))
    if texts:
        series = pl.select(pl.concat_str(texts, separator=", ")).to_series()
    if series.n_unique() > _MOST_SERIES:
        return None
    plain = pl.DataFrame({"date": table["date"], "series": series})
    views = (
        long(plain, "date", {"": pl.lit(table[column])}).with_columns(
            series=series, view=pl.lit(column)
        )
        for column in numbers
    )
    return Chart(
        name=f"table-{name}",
        title=f"{words.label(name)} over time",
        unit=f"From the table {name}",
        data=pl.concat(views),
        series=", ".join(labels),
        view="column",
    )


def preview(title: str, table: pl.DataFrame, name: str, most: int = _FIRST_ROWS) -> Listing:
    shown = table[:most, :_FIRST_COLUMNS]
    cut = shown.shape != table.shape
    return Listing(
        title,
        [words.label(column) for column in shown.columns],
        [[_cell(value) for value in row] for row in shown.rows()],
        note=f"The beginning of {len(table):,} rows in {name}.parquet." * cut,
        text_columns=next(
            (at for at, kind in enumerate(shown.dtypes) if kind.is_numeric()), shown.width
        ),
    )


def _cell(value: object) -> str:
    if isinstance(value, float):
        return words.number(value)
    return "" if value is None else str(value)[:_LONGEST_TEXT]
