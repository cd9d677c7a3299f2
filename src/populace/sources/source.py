"""The declaration of something that can be fetched."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

from populace.errors import InputError
from populace.sources.countries import Country

Topic: TypeAlias = Literal["demography", "geography", "society", "health"]
Check: TypeAlias = Callable[[Path], object]
"""Raises an InputError or another ValueError if a file's layout is not the one that we read."""

TOPICS: tuple[Topic, ...] = ("demography", "geography", "society", "health")


class Remote(NamedTuple):
    """One file of a source."""

    name: str
    """What it is stored and recorded as. Unique within its source."""
    url: str
    sha256: str | None = None
    """Known where the URL is pinned to a commit."""
    check: Check | None = None


@dataclass(frozen=True, kw_only=True)
class Source:
    """A run uses a source for a country only if all of its files for that country are there."""

    name: str
    """Also its folder. Another edition of the data needs another name."""
    topic: Topic
    title: str
    credit: str
    files: Callable[[Country], Sequence[Remote]]
    """Files that countries share are fetched once. There are none if it lacks the country."""
    patience: float = 10
    """The seconds for which its server may stay silent."""


@cache
def checksums_in(listing: Path) -> dict[str, str]:
    """By name, from a file as sha256sum writes it."""
    text = listing.read_text(encoding="ascii")
    return {name: digest for digest, name in re.findall(r"(\w+)  (\S+)", text)}


def has_columns(*columns: str, separator: str = ",", skipped_lines: int = 0) -> Check:
    """The check that a text table's header has these columns."""

    def check(path: Path) -> None:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            header = [file.readline(100_000) for _ in range(skipped_lines + 1)][-1]
        found = {cell.strip().strip('"') for cell in header.split(separator)}
        if missing := [column for column in columns if column not in found]:
            raise InputError(f"it has no column {missing[0]!r}")

    return check
