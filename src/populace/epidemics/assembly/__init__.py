"""From `[[diseases]]` and the sections around it to the modules of a run."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import polars as pl

from populace.demography.assembly import Assembly
from populace.epidemics.assembly.contacts import holidays, meetings
from populace.epidemics.assembly.diseases import disease
from populace.epidemics.assembly.interventions import check_known, policy
from populace.epidemics.assembly.sources import Sources
from populace.epidemics.contacts.places import AllTogether, InSociety, Places
from populace.epidemics.inputs import Grouping
from populace.epidemics.keys import EpidemicKeys
from populace.epidemics.keys.interventions import VaccinationIntervention
from populace.epidemics.measures import declared
from populace.epidemics.measures.tables import Finisher
from populace.epidemics.module import Epidemics, Preparation
from populace.errors import blaming
from populace.health.vaccination import Vaccination
from populace.model.measures.output import Output
from populace.results.provenance import Provenance
from populace.society.module import Society

_WORKING_BYTES_PER_AGENT = 20


def extend(assembly: Assembly[EpidemicKeys]) -> None:
    scenario, sources, society = assembly.scenario, Sources(assembly), assembly.find(Society)
    sections = scenario.epidemic_interventions
    diseases = [
        disease(one, sources) for one in sorted(scenario.diseases, key=lambda its: its.name)
    ]
    with blaming("epidemics.transmissions"):
        for name in scenario.epidemics.transmissions:
            check_known(name, diseases)
    places: Places = InSociety(society) if society else AllTogether()
    contacts = meetings(sources, places, society)
    policies = []
    for section in sections:
        with blaming(f"interventions.{section.name}"):
            policies.append(policy(section, sources, diseases, contacts.settings))
    for section in sections:
        if isinstance(section, VaccinationIntervention) and section.programme:
            programme = assembly.find(Vaccination, f"health.vaccinations.{section.programme}")
            assert programme is not None
            programme.campaigns[section.name] = section.delay_days
    areas, area_of_region = assembly.regions.grouped(scenario.epidemics.region_level)
    first_ages = np.unique([0, *scenario.epidemics.age_groups])
    grouping = Grouping(first_ages=first_ages, areas=list(areas), area_of_region=area_of_region)
    epidemics = Epidemics(
        diseases,
        contacts=contacts,
        places=places,
        holidays=holidays(sources),
        policies=policies,
        grouping=grouping,
        society=society,
        after=[f"health.vaccinations.{programme.name}" for programme in scenario.vaccinations],
    )
    assembly.modules += [epidemics, Preparation(epidemics)]
    assembly.extra_bytes_per_agent += _WORKING_BYTES_PER_AGENT
    codes = assembly.demography.regions
    finisher = Finisher(diseases, grouping, codes, scenario.scale, bool(policies))
    output = Output(
        measures=declared.MEASURES,
        listings=["epidemic_transmissions"],
        finish=finisher,
        outcomes=[one for it in scenario.diseases for one in declared.outcomes_of(it.name)],
        took_off=partial(declared.took_off, scenario.start, scenario.scale),
    )
    assembly.outputs += [output, Output(finish=partial(_note_the_unseeded, assembly.provenance))]


def _note_the_unseeded(
    provenance: Provenance, tables: Mapping[str, pl.DataFrame]
) -> dict[str, pl.DataFrame]:
    for name in tables["epidemic_summary"].filter(infections=0)["disease"]:
        note = f"Nobody caught {name}: no seed found a susceptible resident without protection."
        provenance.add(notes=[note])
    return {}
