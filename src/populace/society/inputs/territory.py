"""What a code in a table stands for: a region of the run, or several of them."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from populace.demography.inputs import Demography
from populace.errors import InputError
from populace.interface import Integers
from populace.tables import Regions, Table, words

WHOLE = ""
"""The code of a row that has no region, or a total."""


class Territory:
    def __init__(self, regions: Iterable[str], hierarchy: Regions) -> None:
        self.regions = tuple(regions)
        # Regions without residents are known too, since a table may list them.
        self._hierarchy = hierarchy.holding([*hierarchy.codes, *self.regions])
        self._depths = {WHOLE: -1} | {
            code: len(self._hierarchy.ancestors(code)) for code in self._hierarchy.codes
        }
        inside: defaultdict[str, list[int]] = defaultdict(list)
        for position, code in enumerate(self.regions):
            for holder in (code, *self._hierarchy.ancestors(code), WHOLE):
                inside[holder].append(position)
        self._inside = {code: np.array(inside[code], np.int64) for code in self._depths}

    @classmethod
    def of(cls, demography: Demography) -> "Territory":
        return cls(demography.regions, demography.hierarchy)

    def known(self, code: str) -> str:
        if code in self._inside:
            return code
        return WHOLE if words.is_total(code) else self._hierarchy.find(code)

    def inside(self, code: str) -> Integers:
        return self._inside[code]

    def depth(self, code: str) -> int:
        """Values for deeper codes take the place of those above them."""
        return self._depths[code]

    def codes(self, table: Table, column: str = "region", *, optional: bool = False) -> list[str]:
        if column not in table:
            return [WHOLE] * len(table)
        given = table.codes(column, optional=optional).fill_null(WHOLE)
        known = {}
        for code in given.unique(maintain_order=True):
            try:
                known[code] = self.known(code)
            except InputError as error:
                raise table.error(
                    (given == code).arg_true()[0], error.cause, error.remedy
                ) from None
        return [known[code] for code in given]


def refuse_repeats(table: Table, labels: Iterable[object], what: str) -> None:
    seen: dict[object, int] = {}
    for index, label in enumerate(labels):
        if seen.setdefault(label, index) != index:
            raise table.error(
                index,
                f"this repeats the {what} of row {table.rows[seen[label]]}",
                "Keep one of them.",
            )


def value_column(table: Table, *names: str) -> str:
    """The one of these columns that a table has."""
    found = [name for name in names if name in table]
    if len(found) > 1:
        raise table.error(None, f"there are both {found[0]} and {found[1]}", "Keep one of them.")
    if not found:
        table.require(names[0])
    return found[0]
