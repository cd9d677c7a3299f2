"""The hierarchy of regions."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property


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

    def within(self, codes: Iterable[str]) -> tuple[str, ...]:
        """These regions and all of their descendants."""
        tops = set(codes)
        return tuple(code for code in self.codes if tops & {code, *self.ancestors(code)})

    @cached_property
    def _children(self) -> dict[str | None, list[str]]:
        children: dict[str | None, list[str]] = {}
        for code in self.codes:
            children.setdefault(self.parents[code], []).append(code)
        return children
