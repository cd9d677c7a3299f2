"""Turning the values of the epidemic sections, which may be files, into arrays."""

import datetime
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np

from populace.demography.inputs import AGES
from populace.engine.arrays import Flags, Floats
from populace.epidemics import durations, reading
from populace.epidemics.inputs import AgeMatrix, Target
from populace.errors import InputError
from populace.formats.stride.diseases import read_immunity
from populace.formats.stride.markup import is_markup
from populace.scenario.assembly import regions
from populace.scenario.assembly.parts import Assembly
from populace.scenario.sections.epidemic_values import ByAge, Distribution, Matrix
from populace.scenario.sections.vaccinations import VaccinationSection

Read = TypeVar("Read")


def quantiles(days: Distribution) -> Floats:
    return durations.quantiles(days.distribution, days.parameters)


class Sources:
    def __init__(self, assembly: Assembly) -> None:
        self.scenario, self.provenance = assembly.scenario, assembly.provenance
        self.spellings = self.scenario.tables.spellings()
        self._hierarchy = assembly.demography.hierarchy.holding(assembly.demography.regions)
        self._assembly, self._lines = assembly, regions.lines(assembly.demography)
        self.days = (self.scenario.end - self.scenario.start).days

    def day(self, date: datetime.date) -> int:
        return (date - self.scenario.start).days

    def is_strides(self, path: Path) -> bool:
        self.provenance.add(files=[path])
        return is_markup(path)

    def once(self, read: Callable[[Path], Read], path: Path) -> Read:
        self.provenance.add(files=[path])
        return self._assembly.once((read, path), None, lambda _: read(path))

    def programmes_against(self, disease: str) -> dict[str, VaccinationSection]:
        return {
            programme.name: programme
            for programme in self.scenario.vaccinations
            if any(protection.name == disease for protection in programme.diseases)
        }

    def by_age(self, value: ByAge) -> Floats:
        if isinstance(value, dict):
            return reading.by_age(value)
        if not isinstance(value, Path):
            return np.full(AGES, float(value))
        if self.is_strides(value):
            return read_immunity(value)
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

    def target(self, labels: Sequence[str], ages: str | None) -> Target:
        of_age: Flags = np.zeros(AGES, bool)
        of_age[reading.span(ages or "total")] = True
        codes = {self._hierarchy.find(label) for label in labels}
        inside = [not codes or not codes.isdisjoint(line) for line in self._lines]
        return Target(np.array(inside), of_age)
