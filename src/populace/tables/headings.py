"""Headings that are years, sexes or ages, and headers that stack them in several rows.

Rows are joined only where their cells prove how they belong together, so an empty cell is never
just taken to continue its neighbour.
"""

import itertools
import re
from collections.abc import Callable, Mapping, Sequence

from populace.errors import InputError
from populace.tables import dates, words
from populace.tables.spellings import Spellings

JOINT = " / "
"""Between the parts of a heading that stood in several rows."""
MOST_ROWS = 4

_TOTALS = {"sex": "both sexes", "age": "all ages"}
_KEYS = ("year", "date", "region", "origin", "destination", "sex", "age")

Row = Sequence[str | None]


def meanings(text: str, spellings: Spellings) -> dict[str, str]:
    """Which of `sex`, `year` and `age` a heading could be, each with its value there."""
    year = re.sub(r"^[XxYy](?=\d{4}$)", "", text)  # R puts X before a numeric heading
    found = {}
    if words.known_sex(text) or _is_mapped(text, spellings.sexes):
        found["sex"] = text
    if _parses(lambda date: dates.parse_date(date, order="day-first"), year):
        found["year"] = year
    if _is_mapped(text, spellings.ages) or _parses(words.parse_age, text):
        found["age"] = text
    return found


def joined(rows: Sequence[Row], names: Mapping[str, str], spellings: Spellings) -> Row | None:
    """One heading for each column, or None if these rows are not a header together.

    On the left, a column is named in one of the rows. Further right, each row holds years, sexes
    or ages, or only says which of them are below it.
    """

    def name(cell: str | None) -> str | None:
        return names.get(words.fold(cell or ""))

    labelled = (
        at
        for at, column in enumerate(zip(*rows, strict=True))
        if any(cell and meanings(cell, spellings) for cell in column)
    )
    if not (left := next(labelled, 0)):
        return None
    kinds = [_kind(row[left:], spellings) for row in rows]
    levels = {kind: row[left:] for kind, row in zip(kinds, rows, strict=True) if kind}
    captions = {
        cell for kind, row in zip(kinds, rows, strict=True) if not kind for cell in row[left:]
    }
    if len(levels) != sum(map(bool, kinds)) or any(
        cell and name(cell) not in levels for cell in captions
    ):
        return None
    # pandas writes the name of a row of labels at its start.
    named = [
        [None if kind and name(cell) == kind else cell for cell in row[:left]]
        for kind, row in zip(kinds, rows, strict=True)
    ]
    keys = [set(filter(None, column)) for column in zip(*named, strict=True)]
    if not levels or any(len(texts) > 1 for texts in keys) or _may_be_values(rows, left):
        return None
    header = [min(texts, default=None) for texts in keys]
    # Beside one row of labels, any other word is a title.
    is_titled = len(levels) == 1 and not all(name(cell) in _KEYS for cell in header)
    if is_titled or any(name(cell) in levels for cell in header):
        return None
    labels = _stacked(levels)
    return None if labels is None else [*header, *map(JOINT.join, labels)]


def _kind(cells: Row, spellings: Spellings) -> str | None:
    """What all of these cells are."""
    kinds = ["sex", "year", "age"]
    for cell in filter(None, cells):
        possible = meanings(cell, spellings)
        if not (kinds := [kind for kind in kinds if kind in possible]):
            return None
    return kinds[0] if any(cells) else None


def _may_be_values(rows: Sequence[Row], left: int) -> bool:
    """Whether the last row could be numbers that lack their label, under a whole header."""
    *_, above, last = rows
    is_whole = all(above[left:]) and len(set(above[left:])) == len(above[left:])
    has_words = any(re.search(r"[^\d., ]", cell or "") for cell in last[left:])
    return is_whole and not any(last[:left]) and not has_words


def _stacked(levels: Mapping[str, Row]) -> list[tuple[str, ...]] | None:
    """Each column's labels. A merged cell has its text only once, in any of its columns."""
    below: list[tuple[str, ...]] = [() for _ in next(iter(levels.values()))]
    for kind, cells in reversed(list(levels.items())):
        if not all(cells):
            # It spans one round of the labels below it, and all rounds must be alike.
            span = len(set(below))
            rounds = [slice(at, at + span) for at in range(0, len(below), span)]
            texts = [set(filter(None, cells[part])) for part in rounds]
            if any(below[part] != below[:span] for part in rounds) or {*map(len, texts)} != {1}:
                return None
            cells = list(itertools.chain.from_iterable([*text] * span for text in texts))
        labels = [
            _TOTALS.get(kind, cell) if words.is_total(cell) else cell for cell in cells if cell
        ]
        below = [(label, *rest) for label, rest in zip(labels, below, strict=True)]
    return below


def _is_mapped(text: str, mapped: Mapping[str, str]) -> bool:
    return any(words.plain(theirs) == words.plain(text) for theirs in mapped)


def _parses(parse: Callable[[str], object], text: str) -> bool:
    try:
        parse(text[:80])
    except InputError:
        return False
    return True
