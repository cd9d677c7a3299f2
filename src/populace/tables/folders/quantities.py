"""The files of one quantity as a sorted frame."""

import datetime
import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from populace.tables import words
from populace.tables.data import MEASURES, place_columns
from populace.tables.grid import Codes, coded_grids, open_sheets
from populace.tables.layouts.ages import UNKNOWN
from populace.tables.layouts.cells import Dimension, combined, concatenated
from populace.tables.layouts.inquiry import Inquiry
from populace.tables.layouts.periods import Period
from populace.tables.layouts.reading import Figures, read_figures
from populace.tables.layouts.structure.unstacking import HEADINGS
from populace.tables.spellings import Layout
from populace.tables.text import path_text

_PIECE = 100_000
_ALL_AGES = (None, None)


@dataclass
class Part:
    """One file of a quantity."""

    path: Path
    layout: Layout
    figures: Figures

    @property
    def has_qx(self) -> bool:
        headings = (one for one in self.figures.cells.dimensions if one.name == HEADINGS)
        return any(
            re.search(r"q\W?x\b", str(label).lower()) for one in headings for label in one.labels
        )


def read_part(inquiry: Inquiry, *, find_sums: bool) -> Part:
    path, layout = inquiry.path, inquiry.layout
    figures = read_figures(
        coded_grids(open_sheets(path, encoding=layout.encoding, sheets=layout.sheets), path),
        inquiry,
        find_sums=find_sums,
    )
    inquiry.notes[:0] = figures.cells.origins[0].notes
    figures = _without_empty_cells(_without_unknowns(figures), inquiry)
    _check_coded_ages(figures)
    return Part(inquiry.path, inquiry.layout, figures)


def _without_unknowns(figures: Figures) -> Figures:
    """Offices list a row for unknown age or sex even when it counts nobody."""
    for role in ("age", "sex"):
        if UNKNOWN in (axis := figures.axis(role)).labels:
            is_unknown = axis.where(lambda label: label == UNKNOWN)
            if (counted := is_unknown & (np.abs(figures.values) > 0)).any():
                raise figures.cells.error(
                    int(counted.argmax()),
                    f"this row has people of unknown {role}, who cannot be simulated",
                    "Spread them over the others, as `populace import` does for ages, "
                    "or remove the row.",
                )
            figures = figures.take(~is_unknown)
    return figures


def _without_empty_cells(figures: Figures, inquiry: Inquiry) -> Figures:
    is_filled, measure = ~np.isnan(figures.values), figures.axis("measure")
    if len(measure.labels) > 1 and not figures.cells.is_wide:
        rows = figures.cells.rows.astype(np.int64) * len(figures.cells.origins)
        _, row = np.unique(rows + figures.cells.sheets.codes, return_inverse=True)
        if (odd := np.bincount(row, is_filled)[row] != 1).any():
            measures = " and ".join(sorted(measure.labels, key=MEASURES.index))
            raise figures.cells.error(
                int(odd.argmax()),
                f"a row needs exactly one of {measures}",
                "Remove the column that you do not want to use.",
            )
    elif not (is_filled.all() or inquiry.layout.absent_is_zero) and figures.cells.with_role("age"):
        _check_covered(figures, inquiry)
    return figures.take(is_filled)


def _check_covered(figures: Figures, inquiry: Inquiry) -> None:
    """A wide table has empty cells where age groups change. Any other would be read as 0."""
    roles = ("year", "region", "origin", "destination", "sex", *inquiry.attributes)
    ages, filled = figures.axis("age"), pl.when("filled")
    first, end = pl.col("age_from"), pl.col("age_to").fill_null(words.OPEN_END)
    cells = pl.DataFrame(
        {
            "series": combined(map(figures.axis, roles), len(figures.values)),
            "filled": ~np.isnan(figures.values),
            **_age_columns(ages),
        }
    )
    lost = (
        cells.with_row_index()
        .drop_nulls("age_from")
        .sort("series", "age_from")
        .filter(
            ~pl.col("filled"),
            pl.col("filled").any().over("series"),
            filled.then(end).fill_null(0).cum_max().over("series") <= first,
            filled.then(first).backward_fill().fill_null(words.OPEN_END).over("series") >= end,
        )
    )
    if len(lost):
        index = lost["index"].sort()[0]
        year, *others = (axis.labels[axis.codes[index]] for axis in map(figures.axis, roles))
        age = words.age_label(*ages.labels[ages.codes[index]])
        where = ", ".join(str(one) for one in (year and year.year, *others, age) if one)
        raise figures.cells.error(
            index,
            f"the cell for {where} is empty",
            "Fill it in. If empty cells are 0, state absent_is_zero = true under [tables].",
        )


def _check_coded_ages(figures: Figures) -> None:
    """Some offices number their age groups, with 0 for all of them."""
    ages = figures.axis("age", _ALL_AGES)
    if 5 < len(ages.labels) < 30 and set(ages.labels) == {
        (at, at + 1) for at in range(len(ages.labels))
    }:
        zero = figures.values[ages.codes == ages.labels.index((0, 1))].sum()
        # Two cohorts of one size are no sign of it.
        is_spread = len(set(ages.codes[figures.values > 0].tolist())) > 5
        if is_spread and zero and abs(2 * zero - figures.values.sum()) < 1:
            raise figures.cells.error(
                ages.first((0, 1)),
                "age 0 is the sum of all others, so these look like the codes of age groups",
                'State them under [tables]: ages = { "0" = "total", "1" = "0-4", ... }.',
            )


def years_of(part: Part) -> set[int]:
    periods = filter(None, part.figures.axis("year").labels)
    return {period.year + more for period in periods for more in range(period.years)}


def by_single_years(part: Part, every: Sequence[int]) -> Part:
    """Rates hold in each year of their period, and with no period in `every` year."""
    figures, axis = part.figures, part.figures.axis("year")
    spans = [range(one.year, one.year + one.years) if one else every for one in axis.labels]
    if all(one and one.years == 1 for one in axis.labels):
        return part
    lengths = np.array([len(span) for span in spans])
    repeats = lengths[axis.codes]
    index = np.repeat(np.arange(len(repeats)), repeats)
    within = np.arange(len(index)) - np.repeat(repeats.cumsum() - repeats, repeats)
    periods = [Period(year) for span in spans for year in span]
    codes = (lengths.cumsum() - lengths)[axis.codes][index] + within
    years = axis.but(labels=periods, codes=codes, role="year").relabelled(periods)
    cells = figures.cells.take(index).put(years)
    return Part(
        part.path,
        part.layout,
        Figures(cells=cells, values=figures.values[index], hierarchy=figures.hierarchy),
    )


def sorted_frame(parts: list[Part], quantity: str, attributes: Sequence[str]) -> pl.DataFrame:
    """With `pl.Enum` for text, and `series` to number the runs of ages. The parts are used up."""

    def axis(
        role: str, absent: Hashable = None, order: Callable[[Any], Any] = _text_order
    ) -> Dimension:
        return _in_order(concatenated([part.figures.axis(role, absent) for part in parts]), order)

    attributes = [one for one in attributes if any(p.figures.cells.with_role(one) for p in parts)]
    dates = concatenated([_dates(part.figures.axis("year")) for part in parts])
    dates = _in_order(dates, lambda date: date)
    texts = {role: axis(role) for role in (*place_columns(quantity), "sex", *attributes)}
    ages = axis("age", _ALL_AGES, lambda ends: [-1 if end is None else end for end in ends])
    measures, files = axis("measure"), _in_order(concatenated([*map(_files, parts)]), _text_order)
    values = _joined([part.figures.values for part in parts])
    rows = _joined([part.figures.cells.rows for part in parts])
    parts.clear()
    order = _order(combined([dates, *texts.values(), ages], len(values)))
    values, rows = values[order], rows[order]

    def ordered(dimension: Dimension) -> Dimension:
        return (
            dimension if len(dimension.labels) == 1 else dimension.but(codes=dimension.codes[order])
        )

    dates, ages = ordered(dates), ordered(ages)
    texts = {role: ordered(dimension) for role, dimension in texts.items()}
    series = combined([dates, *texts.values()], len(values))
    columns = {
        "date": pl.Series(dates.labels, dtype=pl.Date).gather(dates.codes),
        **{role: _enum(dimension) for role, dimension in texts.items()},
        **_age_columns(ages),
        "measure": _enum(ordered(measures)),
        "value": values,
        "file": _enum(ordered(files)),
        "row": rows.astype(np.int32, copy=False),
        "series": series,
    }
    return pl.DataFrame(columns)


def _order(key: Codes) -> Codes | slice:
    if (key[1:] >= key[:-1]).all():
        return slice(None)
    return np.argsort(key, kind="stable").astype(np.int32)


def _joined(arrays: Sequence[Any]) -> Any:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def _text_order(label: str | None) -> tuple[bool, str]:
    return label is not None, label or ""


def _in_order(dimension: Dimension, order: Callable[[Any], Any]) -> Dimension:
    labels = sorted(dimension.labels, key=order)
    if labels == dimension.labels:
        return dimension
    positions = {label: at for at, label in enumerate(labels)}
    codes = np.array([positions[one] for one in dimension.labels], np.min_scalar_type(len(labels)))
    return dimension.but(labels=labels, codes=codes[dimension.codes])


def _dates(years: Dimension) -> Dimension:
    dates: list[datetime.date] = [period.date for period in years.labels]
    return years.relabelled(dates)


def _files(part: Part) -> Dimension:
    cells, name = part.figures.cells, path_text(part.path)
    sheets = [cells.origins[at].sheet for at in cells.sheets.labels]
    is_several = len(cells.origins) > 1
    return cells.sheets.but(
        labels=[f"{name}, sheet {one!r}" if is_several else name for one in sheets]
    )


def _enum(dimension: Dimension) -> pl.Series:
    kind = pl.Enum([label for label in dimension.labels if label is not None])
    return pl.Series(dimension.labels, dtype=kind).gather(dimension.codes)


def _age_columns(ages: Dimension) -> dict[str, pl.Series]:
    return {
        name: pl.Series([ends[at] for ends in ages.labels], dtype=pl.Int32).gather(ages.codes)
        for at, name in enumerate(("age_from", "age_to"))
    }


def finished(frame: pl.DataFrame, quantity: str) -> pl.DataFrame:
    """In the columns and types of `populace.tables.data`. The frame is used up."""
    frame.drop_in_place("series")
    usual = ["date", *place_columns(quantity), "sex", "age_from", "age_to", "measure", "value"]
    usual += ["file", "row"]
    result = pl.DataFrame({"year": frame["date"].dt.year()})
    for name in (*usual, *(name for name in frame.columns if name not in usual)):
        column = frame.drop_in_place(name)
        if not isinstance(column.dtype, pl.Enum):
            result = result.with_columns(column)
        elif len(column.dtype.categories) == (0 if column.has_nulls() else 1):
            # A literal takes no memory for each row.
            result = result.with_columns(pl.lit(column[0], pl.String).alias(name))
        else:
            # In pieces, which fit into the memory that the reading has just given back.
            labels, codes = column.dtype.categories.alias(name), column.to_physical()
            pieces = (labels.gather(codes[at : at + _PIECE]) for at in range(0, len(codes), _PIECE))
            result = result.hstack([pl.concat(pieces, rechunk=False)])
    return result
