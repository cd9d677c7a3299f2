"""From a scenario to the parts of its run. A capability is imported only if it is used."""

import functools
from collections.abc import Iterable

from populace.engine.model import Module
from populace.results.provenance import Provenance
from populace.scenario.assembly import demography
from populace.scenario.assembly.kept import Kept as Kept
from populace.scenario.assembly.parts import Assembly as Assembly
from populace.scenario.assembly.parts import demography_key
from populace.scenario.schema import Scenario
from populace.scenario.sections.epidemic_interventions import EpidemicIntervention


def assemble(
    scenario: Scenario, modules: Iterable[Module] = (), *, kept: Kept | None = None
) -> Assembly:
    """Runs that are given the same `kept` read their files once."""
    kept, provenance = kept or Kept(), Provenance()
    build = functools.partial(demography.build, scenario)
    built = kept.get("demography", demography_key(scenario), build, provenance)
    assembly = Assembly(scenario, built, provenance, kept)
    demography.extend(assembly)
    if scenario.geography:
        from populace.scenario.assembly import geography

        geography.extend(assembly)
    if scenario.society:
        from populace.scenario.assembly import society

        society.extend(assembly)
    if scenario.conditions or scenario.vaccinations or scenario.health.risks:
        from populace.scenario.assembly import health

        health.extend(assembly)
    if scenario.diseases:
        from populace.scenario.assembly import epidemics

        epidemics.extend(assembly)
    if not all(isinstance(one, EpidemicIntervention) for one in scenario.interventions):
        from populace.scenario.assembly.health import interventions

        interventions.extend(assembly)
    assembly.modules += modules
    return assembly
