"""From a scenario to the parts of its run."""

import copy
import datetime
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias, TypeVar

import polars as pl

from populace.demography.inputs import Demography
from populace.engine.ledger import Ledger
from populace.engine.model import Module
from populace.results.provenance import Provenance

if TYPE_CHECKING:
    from populace.scenario.schema import Scenario

Kind = TypeVar("Kind", bound=Module)
Finisher: TypeAlias = Callable[[Mapping[str, pl.DataFrame]], Mapping[str, pl.DataFrame]]


@dataclass
class Assembly:
    """Each section that is present adds to this in its `extend`, in the schema's order."""

    scenario: "Scenario"
    demography: Demography
    provenance: Provenance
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


def assemble(
    scenario: "Scenario",
    modules: Iterable[Module] = (),
    *,
    built: tuple[Demography, Provenance] | None = None,
) -> Assembly:
    """`built` is what `demography.build` gave before, for runs that share their demography."""
    provenance = copy.deepcopy(built[1]) if built else Provenance()
    demography = built[0] if built else scenario.demography.build(scenario, provenance)
    assembly = Assembly(scenario, demography, provenance)
    for _, value in scenario:
        for section in value if isinstance(value, tuple) else [value]:
            if hasattr(section, "extend"):
                section.extend(assembly)
    assembly.modules += modules
    return assembly
