"""Turning the values of the epidemic sections, which may be files, into arrays."""

import contextlib
import datetime
import functools
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from populace.demography.inputs import AGES
from populace.engine.arrays import Flags, Floats
from populace.epidemics import durations, reading
from populace.epidemics.inputs import AgeMatrix, Target
from populace.errors import InputError, suggest
from populace.formats import stride_epidemics
from populace.scenario.epidemic_values import ByAge, Distribution, Matrix
from populace.tables import words

if TYPE_CHECKING:
    from populace.scenario.assembly import Assembly

Read = TypeVar("Read")


@contextlib.contextmanager
def blaming(key: str) -> Iterator[None]:
    """Gives a mistake that names no file or key this one."""
    try:
        yield
    except InputError as error:
        if error.file or error.place:
            raise
        raise InputError(error.cause, error.remedy, place=key) from None


def quantiles(days: Distribution) -> Floats:
    return durations.quantiles(days.distribution, days.parameters)


class Sources:
    def __init__(self, assembly: "Assembly") -> None:
        self.scenario, self.provenance = assembly.scenario, assembly.provenance
        self.spellings = self.scenario.tables.spellings()
        self.hierarchy = assembly.demography.hierarchy
        self.lines = [
            (
                *reversed(self.hierarchy.ancestors(code) if code in self.hierarchy.parents else ()),
                code,
            )
            for code in assembly.demography.regions
        ]
        """For each of the run's regions, the codes from the top down to it."""
        self.days = (self.scenario.end - self.scenario.start).days

    def day(self, date: datetime.date) -> int:
        return (date - self.scenario.start).days

    def is_strides(self, path: Path) -> bool:
        self.provenance.add(files=[path])
        return stride_epidemics.is_markup(path)

    def once(self, read: Callable[[Path], Read], path: Path) -> Read:
        """Replicates assemble the same scenario again and again."""
        self.provenance.add(files=[path])
        if not path.is_file():
            return read(path)
        found: Read = _remembered(read, path, path.stat().st_mtime_ns, path.stat().st_size)
        return found

    def by_age(self, value: ByAge) -> Floats:
        if isinstance(value, dict):
            return reading.by_age(value)
        if not isinstance(value, Path):
            return np.full(AGES, float(value))
        if self.is_strides(value):
            return stride_epidemics.read_immunity(value)
        return reading.read_shares(value, self.spellings)

    def matrix(self, value: float | Path | Matrix) -> AgeMatrix:
        if isinstance(value, Matrix):
            return AgeMatrix(np.array(value.age_groups), np.array(value.values, np.float64))
        if not isinstance(value, Path):
            return AgeMatrix.uniform(value)
        if self.is_strides(value):
            raise InputError(
                "this is not a table", "Name Stride's XML as contacts.file.", file=value
            )
        return reading.read_matrices(value, self.spellings)[""]

    def target(self, regions: Sequence[str], ages: str | None) -> Target:
        of_age: Flags = np.zeros(AGES, bool)
        of_age[reading.span(ages or "total")] = True
        codes = {self._code(label) for label in regions}
        inside = [not codes or not codes.isdisjoint(line) for line in self.lines]
        return Target(np.array(inside), of_age)

    def _code(self, label: str) -> str:
        codes = sorted({code for line in self.lines for code in line})
        named = [one for one in codes if words.fold(self.hierarchy.name(one)) == words.fold(label)]
        if label in codes or len(named) == 1:
            return label if label in codes else named[0]
        raise InputError(
            f"{label!r} is not one of this run's regions, nor above them",
            suggest(label, codes, otherwise=f"Use codes such as: {', '.join(codes[:10])}."),
        )


@functools.lru_cache(maxsize=8)
def _remembered(read: Callable[[Path], Any], path: Path, *_version: int) -> Any:
    return read(path)
