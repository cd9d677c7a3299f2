"""From a scenario to the parts of its run. A capability is imported only if it is used."""

from collections.abc import Iterable
from functools import partial

from populace.demography.assembly import Assembly, begin
from populace.engine.model import Module
from populace.health.keys.interventions import HealthKinds
from populace.model.kept import Kept
from populace.model.keys.interventions import GeneralKinds
from populace.scenario.schema import Scenario


def assemble(
    scenario: Scenario, modules: Iterable[Module] = (), *, kept: Kept | None = None
) -> Assembly[Scenario]:
    """Runs that are given the same `kept` read their files once."""
    kept = kept or Kept()
    if scenario.geography:
        from populace.geography import assembly as geography

        divide = partial(geography.divide, scenario, kept) if scenario.geography.provinces else None
        assembly = begin(scenario, kept, divide)
        geography.extend(assembly)
    else:
        assembly = begin(scenario, kept)
    assembly.base = scenario.as_fitted()
    assembly.attributes = {it.name: it.labels for it in scenario.attributes}
    if scenario.society:
        from populace.society import assembly as society

        society.extend(assembly)
    if assembly.aggregate_model:
        _add_economics(assembly)  # First, since the expected course is made for its needs.
    is_general = any(isinstance(it, GeneralKinds) for it in scenario.interventions)
    if scenario.attributes or is_general or assembly.followers or assembly.demography.exact_ages:
        from populace.demography.attributes import assembly as attributes

        attributes.extend(assembly)
    if scenario.has_health:
        from populace.health import assembly as health

        health.extend(assembly)
    if scenario.diseases:
        from populace.epidemics import assembly as epidemics

        epidemics.extend(assembly)
    if any(isinstance(it, HealthKinds) for it in scenario.interventions):
        from populace.health.assembly import interventions

        interventions.extend(assembly)
    if not assembly.aggregate_model:
        assembly.modules += map(assembly.intervention, scenario.interventions)
        _add_economics(assembly)
    if scenario.modules:
        from populace.model import user_modules

        assembly.modules += [user_modules.load(it, assembly.provenance) for it in scenario.modules]
    assembly.modules += modules
    return assembly


def _add_economics(assembly: Assembly[Scenario]) -> None:
    if assembly.scenario.economics:
        from populace.economics import assembly as economics

        economics.extend(assembly)
