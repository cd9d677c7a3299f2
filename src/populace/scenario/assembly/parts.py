"""The parts of a run, as they are gathered."""

import contextlib
import datetime
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias, TypeVar

import polars as pl

from populace.demography.inputs import Demography
from populace.engine.ledger import Ledger
from populace.engine.model import Module
from populace.errors import InputError
from populace.results.provenance import Provenance
from populace.scenario.assembly.kept import Built, Kept
from populace.scenario.schema import Scenario

Kind = TypeVar("Kind", bound=Module)
Finisher: TypeAlias = Callable[[Mapping[str, pl.DataFrame]], Mapping[str, pl.DataFrame]]


@dataclass
class Assembly:
    """Each capability that the scenario uses adds to this in its `extend`."""

    scenario: Scenario
    demography: Demography
    provenance: Provenance
    kept: Kept = field(default_factory=Kept)
    modules: list[Module] = field(default_factory=list)
    extra_bytes_per_agent: int = 0
    """Memory that modules need beyond their columns."""
    finishers: list[Finisher] = field(default_factory=list)
    """Each is given the tables at the end of the run, and returns tables to add or replace."""
    aggregate_model: Callable[[list[datetime.date]], Ledger] | None = None
    """Takes the agents' place: from the dates of the results to a ledger in residents."""

    def find(self, kind: type[Kind]) -> Kind | None:
        """The first module of a kind that an earlier section has added."""
        return next((module for module in self.modules if isinstance(module, kind)), None)

    def once(self, part: Hashable, key: object, build: Callable[[Provenance], Built]) -> Built:
        """Something that depends on the demography and on `key` alone, and that no run changes."""
        return self.kept.get(part, (demography_key(self.scenario), key), build, self.provenance)


def demography_key(scenario: Scenario) -> object:
    return scenario.start, scenario.end, scenario.tables, scenario.demography


@contextlib.contextmanager
def blaming(key: str) -> Iterator[None]:
    """Gives a mistake that names no file or key this one."""
    try:
        yield
    except InputError as error:
        if error.file or error.place:
            raise
        raise InputError(error.cause, error.remedy, place=key) from None
