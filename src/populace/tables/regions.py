"""The hierarchy of regions."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from populace.errors import InputError, suggest
from populace.tables.words import fold, plain

WHOLE = "all"
"""The code of the whole territory, where no region stands for it."""


@dataclass(frozen=True, kw_only=True)
class Regions:
    """A forest of codes, in which None stands for the whole territory above the roots.

    It holds every region of the `regions` tables, whether or not it has data. Without such a
    table it holds the codes that the data use, all as roots, and may be empty.
    """

    parents: Mapping[str, str | None] = field(default_factory=dict)
    names: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def codes(self) -> tuple[str, ...]:
        return tuple(sorted(self.parents))

    @cached_property
    def leaves(self) -> tuple[str, ...]:
        return tuple(code for code in self.codes if code not in self._children)

    def name(self, code: str) -> str:
        return self.names.get(code, code)

    def children(self, code: str | None) -> tuple[str, ...]:
        return tuple(self._children.get(code, ()))

    def ancestors(self, code: str) -> tuple[str, ...]:
        """From the parent up to the root."""
        line = []
        parent = self.parents[code]
        while parent is not None:
            line.append(parent)
            parent = self.parents[parent]
        return tuple(line)

    def line(self, code: str) -> tuple[str, ...]:
        """From the top down to the region itself, so that a region level is a place in it."""
        return (*reversed(self.ancestors(code)), code)

    def within(self, codes: Iterable[str]) -> tuple[str, ...]:
        """These regions and all of their descendants."""
        tops = set(codes)
        return tuple(code for code in self.codes if tops & {code, *self.ancestors(code)})

    def holding(self, codes: Iterable[str]) -> "Regions":
        """Only these regions and those above them. One that is not listed here becomes a root."""
        lines = [
            (code, *self.ancestors(code)) if code in self.parents else (code,) for code in codes
        ]
        parents = {code: self.parents.get(code) for line in lines for code in line}
        return Regions(parents=parents, names=self.names)

    def find(self, label: str) -> str:
        """The one code that a label can mean: itself, its name, or the code without its zeros."""
        if label in self.parents:
            return label
        # Punctuation does not tell names apart, but 1.1 is not the code 11.
        loosely = "" if fold(label).isdigit() else fold(label)
        meant = self._meanings.get(plain(label)) or self._meanings.get(loosely, set())
        if len(meant) == 1:
            return min(meant)
        if meant:
            codes = ", ".join(sorted(meant)[:10])
            raise InputError(f"{label!r} could be several regions", f"Give a code: {codes}.")
        listed = f"Use codes such as: {', '.join(self.codes[:10])}."
        known = (*self.codes, *map(self.name, self.codes))
        raise InputError(f"there is no region {label!r}", suggest(label, known, otherwise=listed))

    @cached_property
    def _meanings(self) -> dict[str, set[str]]:
        meanings = defaultdict(set)
        for code in self.codes:
            name = self.names.get(code, "")
            for spelling in filter(None, (code, code.lstrip("0"), name, fold(name))):
                meanings[plain(spelling)].add(code)
        return meanings

    @cached_property
    def _children(self) -> dict[str | None, list[str]]:
        children: dict[str | None, list[str]] = {}
        for code in self.codes:
            children.setdefault(self.parents[code], []).append(code)
        return children
