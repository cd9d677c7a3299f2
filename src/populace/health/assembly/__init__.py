"""Adding all conditions, risks and vaccinations to a run."""

import numpy as np

from populace.demography.assembly import Assembly
from populace.demography.attributes.assembly import illustrative
from populace.errors import InputError
from populace.health.assembly import reading
from populace.health.assembly.conditions import add_conditions
from populace.health.assembly.published_coverage import filled_in
from populace.health.inputs import Condition
from populace.health.keys import HealthKeys
from populace.health.measures import MEASURES, outcomes_of
from populace.health.summaries import Summaries
from populace.health.vaccination import Origins, Programme, Vaccination
from populace.interface import calendar, years_of
from populace.model.measures.output import Output
from populace.model.measures.strata import Strata
from populace.model.parameters import units
from populace.model.parameters.reading import Reader

_MOST_ROWS = 20_000_000


def extend(assembly: Assembly[HealthKeys]) -> None:
    scenario, reader, strata = assembly.scenario, assembly.reader, _strata(assembly)
    conditions = add_conditions(assembly, strata)
    programmes = _add_vaccinations(assembly, strata, reader)
    subjects: list[Condition | Programme] = [*conditions.values(), *programmes]
    if invented := ", ".join(it.name for it in subjects if it.illustrative):
        assembly.provenance.add(notes=[illustrative(invented)])
    summaries = Summaries(
        strata,
        list(conditions.values()),
        programmes,
        scale=scenario.scale,
        discount_rate=scenario.health.discount_rate,
        has_life_table="death" in assembly.demography.exits,
    )
    outcomes = [one for condition in conditions.values() for one in outcomes_of(condition)]
    assembly.outputs.append(Output(measures=MEASURES, finish=summaries, outcomes=outcomes))


def _strata(assembly: Assembly[HealthKeys]) -> Strata:
    scenario = assembly.scenario
    places, place_of_region = assembly.regions.grouped(scenario.health.region_level)
    dates = calendar.counting_dates(scenario.output.every, scenario.start, scenario.end)
    first_ages = np.unique([0, *scenario.health.age_groups])
    subjects = len(scenario.conditions) + len(scenario.vaccinations)
    if (rows := len(dates) * subjects * len(places) * 2 * len(first_ages)) > _MOST_ROWS:
        raise InputError(
            f"a health table could have {rows:,} rows, and the limit is {_MOST_ROWS:,}",
            "Set health.region_level, use fewer health.age_groups, or count less often.",
            place="health",
        )
    return Strata(
        dates=dates,
        places=places,
        place_of_region=place_of_region,
        first_ages=first_ages,
    )


def _add_vaccinations(
    assembly: Assembly[HealthKeys], strata: Strata, reader: Reader
) -> list[Programme]:
    scenario = assembly.scenario
    years, refugees = years_of(scenario.start, scenario.end), scenario.health.refugees
    sections = (filled_in(section, assembly) for section in scenario.vaccinations)
    programmes = [reading.read_programme(it, reader, years) for it in sections]
    if programmes:
        share = None if refugees is None else reader.read(refugees, units.SHARE, "health.refugees")
        assembly.modules.append(Origins(share))
    assembly.modules += [Vaccination(programme, strata) for programme in programmes]
    return programmes
