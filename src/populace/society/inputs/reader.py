"""Reading tables with the scenario's spellings, and keeping what was noted about them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from populace.tables import Spellings, Table, read_table


@dataclass
class Reader:
    spellings: Spellings
    notes: list[str] = field(default_factory=list)

    def table(
        self, path: Path, *, columns: Mapping[str, Iterable[str]], required: Iterable[str] = ()
    ) -> Table:
        table = read_table(path, columns=columns, required=required, spellings=self.spellings)
        self.notes += table.grid.notes
        return table
