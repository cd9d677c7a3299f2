"""Splitting text into cells, with whichever separator it uses."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from populace.errors import InputError
from populace.tables import limits

_SEPARATORS = "\t;|,"
_SAMPLE_LINES = 300
_BATCH_CELLS = 250_000


def split(text: str, path: Path) -> tuple[pl.DataFrame, str]:
    """The cells, beside the line on which each record starts as `row`, and the separator."""
    lines = text.count("\n") + 1
    limits.check_shape(lines, 1, path)
    stated = re.match(r'"?sep=([^"\n])"?.*', text, re.IGNORECASE)
    if stated and stated[1].isascii():
        separator, text = stated[1], text[stated.end() :]
    else:
        separator = _separator(text)
    width = _regular_width(text, separator)
    if width is None:
        return _split_quoted(text, separator, path), separator
    limits.check_shape(lines, width, path)
    cells = pl.read_csv(
        # polars takes the width from the first line.
        (separator * width + "\n" + text).encode(),
        has_header=False,
        separator=separator,
        quote_char='"',
        infer_schema=False,
    )
    return cells.with_row_index("row").slice(1), separator


def _regular_width(text: str, separator: str) -> int | None:
    """The most cells in a line. None if a quotation spans lines, is padded or is out of place."""
    lines = pl.Series([text]).str.split("\n").explode()
    if '"' in text:
        mark = rf"\x{ord(separator):02x}"
        cell = f'(?:"(?:[^"]|"")*"|[^"{mark}]*)'
        if not lines.str.contains(f"^{cell}(?:{mark}{cell})*$").all():
            return None
        lines = lines.str.replace_all('"[^"]*"', "")
    return int(lines.str.count_matches(separator, literal=True).to_numpy().max()) + 1


def _separator(text: str) -> str:
    """The separator that divides most lines alike. A comma, also a decimal mark, loses ties."""
    sample = re.sub(r'"[^"]*"', "", text[:2_000_000]).split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]

    def regularity(separator: str) -> int:
        counts = Counter(line.count(separator) for line in sample if separator in line)
        return max(counts.values(), default=0)

    best = max(_SEPARATORS, key=regularity)
    if best == ",":
        # A title and footnotes with commas can outnumber a few rows, but not double them.
        rival = max(_SEPARATORS[:-1], key=regularity)
        return rival if regularity(rival) > max(1, regularity(",") / 2) else best
    return best if regularity(best) else ","


def _split_quoted(text: str, separator: str, path: Path) -> pl.DataFrame:
    records = _records(text, separator, path)
    batches, size = [], 100
    while batch := list(itertools.islice(records, size)):
        rows, cells = zip(*batch, strict=True)
        width = max(1, *map(len, cells))
        limits.check_shape(rows[-1], width, path)
        columns = {
            str(index): pl.Series(column, dtype=pl.String)
            for index, column in enumerate(itertools.zip_longest(*cells))
        }
        batches.append(pl.DataFrame({"row": pl.Series(rows, dtype=pl.UInt32), **columns}))
        size = _BATCH_CELLS // width
    limits.check_shape(sum(map(len, batches)), max(batch.width for batch in batches), path)
    return pl.concat(batches, how="diagonal")


def _records(text: str, separator: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    # The strict reader refuses padding after a closing quote.
    text = re.sub(rf'" +(?={re.escape(separator)}|\n|$)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    row = 1
    try:
        for cells in reader:
            yield row, cells
            row = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            "a quotation mark opens a cell and does not close it at its end",
            'Close the quotation, and write a mark inside it twice ("").',
            file=path,
            place=f"row {row}",
        ) from error
