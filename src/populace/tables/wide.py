"""Tables with years across the top, a column for each sex, or a column for each age."""

import dataclasses
import re

import polars as pl

from populace.tables import headings, words
from populace.tables.table import Table


def lengthen(table: Table, *, into: str, keep_empty: bool = False) -> Table:
    """Give each filled cell of a wide table a row, with its value in the column `into`.

    The headings become the columns `year`, `sex` or `age`. A heading may hold a sex and one of
    the others, as "male 2020" does, or all that stood above it in several rows. Any other table is
    returned as it is.
    """
    labels = {heading: _labels(table, heading) for heading in table.columns}
    across = {heading: label for heading, label in labels.items() if label}
    if all(words.is_total(heading) for heading in across):
        totals = dict.fromkeys(list(across)[:1], into)
        return dataclasses.replace(table, cells=table.cells.rename(totals))
    kinds = {kind for label in across.values() for kind in label}
    if "year" in kinds:
        across = {heading: label for heading, label in across.items() if "year" in label}
    if len(kinds) > 1 and any(label.keys() != kinds for label in across.values()):
        across = {heading: label for heading, label in across.items() if label.keys() != {"sex"}}
        kinds = {kind for label in across.values() for kind in label}
    kept = table.cells.drop(across)
    for heading in kept.columns:
        # A year with a footnote mark, or an age group that became a date, must not vanish.
        if re.match(r"\d", heading):
            raise table.error(
                None,
                f"the heading {heading!r} is not a {' or '.join(sorted(kinds))} like the others",
                "Correct it, or remove the column.",
            )
    parts = [
        kept.with_columns(
            *(pl.lit(label.get(kind, "total")).alias(kind) for kind in sorted(kinds)),
            table.cells[heading].alias(into),
            table.rows.alias("\0row"),
        )
        for heading, label in across.items()
    ]
    cells = pl.concat(parts).sort("\0row", maintain_order=True)
    cells = cells if keep_empty else cells.drop_nulls(into)
    if not cells[into].count():
        raise table.error(None, "there are no values under the header", "Add some.")
    return dataclasses.replace(table, cells=cells.drop("\0row"), rows=cells["\0row"])


def _labels(table: Table, heading: str) -> dict[str, str]:
    present = {*table.columns, "year" if "date" in table else ""}

    def label(text: str) -> dict[str, str]:
        possible = headings.meanings(text, table.spellings)
        return next(({kind: possible[kind]} for kind in possible if kind not in present), {})

    if whole := label(heading):
        return whole
    parts = heading.split(headings.JOINT, headings.MOST_ROWS)
    if len(stacked := {k: v for part in parts for k, v in label(part).items()}) == len(parts):
        return stacked
    for gap in re.finditer(r"[\s_]+", heading[:80]):
        left, right = label(heading[: gap.start()]), label(heading[gap.end() :])
        if len(left | right) == 2 and "sex" in left | right:
            return left | right
    return {}
