"""The parts of a run. The demography founds them, and each other capability adds its own."""

import datetime
import functools
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeAlias, TypeVar

import polars as pl

from populace.demography import building
from populace.demography.inputs import Demography
from populace.demography.keys import DemographyKeys
from populace.demography.life_events import life_events
from populace.engine.ledger import Ledger
from populace.engine.model import Module
from populace.model.kept import Built, Kept
from populace.model.regions import RunRegions
from populace.results.provenance import Provenance

Keys = TypeVar("Keys", bound=DemographyKeys, covariant=True)
Given = TypeVar("Given", bound=DemographyKeys)
Kind = TypeVar("Kind", bound=Module)
Finisher: TypeAlias = Callable[[Mapping[str, pl.DataFrame]], Mapping[str, pl.DataFrame]]


@dataclass
class Assembly(Generic[Keys]):
    """Each capability that the scenario uses adds to this in its `extend`."""

    scenario: Keys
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

    @functools.cached_property
    def regions(self) -> RunRegions:
        return RunRegions(self.demography.regions, self.demography.hierarchy)

    def find(self, kind: type[Kind], name: str | None = None) -> Kind | None:
        """The first module of a kind that an earlier section has added."""
        found = (module for module in self.modules if isinstance(module, kind))
        return next((module for module in found if name in (None, module.name)), None)

    def once(self, part: Hashable, key: object, build: Callable[[Provenance], Built]) -> Built:
        """Something that depends on the demography and on `key` alone, and that no run changes."""
        return self.kept.get(part, (_demography_key(self.scenario), key), build, self.provenance)


def begin(scenario: Given, kept: Kept) -> Assembly[Given]:
    provenance = Provenance()
    build = functools.partial(building.build, scenario)
    demography = kept.get("demography", _demography_key(scenario), build, provenance)
    assembly = Assembly(scenario, demography, provenance, kept)
    if (model := scenario.demography.model) == "agents":
        assembly.modules += life_events(demography)
    else:
        from populace.demography import aggregate_models

        assembly.aggregate_model = functools.partial(aggregate_models.solve, demography, model)
    return assembly


def _demography_key(scenario: DemographyKeys) -> object:
    return scenario.start, scenario.end, scenario.tables, scenario.demography
