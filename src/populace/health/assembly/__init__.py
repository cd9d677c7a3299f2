"""Adding all conditions, risks and vaccinations to a run."""

import functools
from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from populace.demography.assembly import Assembly
from populace.engine import calendar
from populace.engine.calendar import years_of
from populace.errors import InputError, suggest
from populace.health import risks
from populace.health.assembly import reading
from populace.health.assembly.published_coverage import filled_in
from populace.health.assembly.sources import distances_of, expected_homes, find_distance
from populace.health.baseline import solving
from populace.health.burden import Denominators, LifeTable
from populace.health.course import Course
from populace.health.inputs import EVENTS, Condition, Risk
from populace.health.keys import HealthKeys
from populace.health.measures import MEASURES, outcomes_of
from populace.health.summaries import Summaries
from populace.health.vaccination import Origins, Programme, Vaccination
from populace.model.measures.output import Output
from populace.model.measures.strata import Strata
from populace.model.parameters import units
from populace.model.parameters.reading import Reader

_MOST_ROWS = 20_000_000


def extend(assembly: Assembly[HealthKeys]) -> None:
    scenario, reader, strata = assembly.scenario, assembly.reader, _strata(assembly)
    conditions = {it.name: reading.read_condition(it, reader) for it in scenario.conditions}
    factors = [reading.read_risk(it, reader, conditions) for it in scenario.health.risks]
    _add_conditions(assembly, strata, conditions, factors)
    programmes = _add_vaccinations(assembly, strata, reader)
    subjects: list[Condition | Programme] = [*conditions.values(), *programmes]
    if invented := ", ".join(it.name for it in subjects if it.illustrative):
        note = (
            f"The parameters of {invented} are illustrative, not estimates. "
            "Do not quote or plan with these results."
        )
        assembly.provenance.add(notes=[note])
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


def _add_conditions(
    assembly: Assembly[HealthKeys],
    strata: Strata,
    conditions: Mapping[str, Condition],
    factors: Sequence[Risk],
) -> None:
    demography, scenario = assembly.demography, assembly.scenario
    for name, condition in conditions.items():
        for key, part in (("stay", condition.stay), ("unit", condition.unit)):
            if part and part.facilities:
                find_distance(assembly, part.facilities, f"conditions.{name}.{key}.facilities")
    health, years = scenario.health, years_of(scenario.start, scenario.end)
    matched = {"death"} & {*demography.exits} if health.match_life_table else set()
    matched |= {
        it.named("onset")
        for it in conditions.values()
        if health.match_incidence or not it.incidence
    }
    foreseen = [risk for risk in factors if _can_foresee(risk, assembly, conditions)]
    expected = _baseline(assembly, conditions, foreseen, matched)
    assembly.provenance.add(notes=expected.notes)
    for hazard, factor in expected.factors.items():
        table = factor.table(years)
        assembly.modules.append(risks.Multiplier(f"health.baseline.{hazard}", hazard, table))

    life_table = LifeTable(demography, health.discount_rate) if conditions else None
    for name, condition in conditions.items():
        assert life_table is not None
        course = Course(
            condition,
            strata=strata,
            life_table=life_table,
            at_entry=condition.prevalence and solving.at_entry(condition.prevalence, demography),
            derived_onset=expected.onsets.get(name),
            deadly_risks=[it for it in factors if (it.condition, it.hazard) == (name, "death")],
            distances=distances_of(assembly),
        )
        assembly.modules.append(course)
    assembly.modules += [Denominators(strata)] if conditions else []

    for risk in factors:
        unforeseen = risk.hazard in matched and not any(risk is it for it in foreseen)
        if risk.condition:
            assembly.modules.append(risks.of_condition(risk, conditions, years))
        elif risk.event:
            _add_past_event(assembly, risk, unforeseen=unforeseen)
        else:
            assembly.modules.append(risks.ColumnRisk(risk, centred=unforeseen))


def _can_foresee(
    risk: Risk, assembly: Assembly[HealthKeys], conditions: Mapping[str, Condition]
) -> bool:
    """Whether the baseline's chain has both the factor and the hazard."""
    demography = assembly.demography
    own = {it.named(event) for it in conditions.values() for event in EVENTS[:3]}
    if risk.hazard not in {*own, *demography.exits, "move_out"}:
        return False
    if risk.column:
        return not risk.states and any(
            risk.column == it.name for it in distances_of(assembly).values()
        )
    return risk.event is None or risk.event in {*own, *demography.arrivals}


def _baseline(
    assembly: Assembly[HealthKeys],
    conditions: Mapping[str, Condition],
    foreseen: list[Risk],
    matched: set[str],
) -> solving.Baseline:
    changed = {risk.hazard for risk in foreseen}
    changed |= {"death" for condition in conditions.values() if condition.fatality}
    linked = changed | {name for risk in foreseen for name in (risk.condition, risk.event) if name}
    followed = [
        it
        for it in conditions.values()
        if it.fatality or not it.incidence or linked & {it.name, *map(it.named, EVENTS)}
    ]
    if not matched & changed and all(condition.incidence for condition in followed):
        return solving.Baseline()
    return solving.solve(
        assembly.demography,
        assembly.scenario.end,
        followed,
        foreseen,
        matched=matched & changed,
        distances=distances_of(assembly),
        homes=functools.cache(lambda: expected_homes(assembly)),
    )


def _add_past_event(assembly: Assembly[HealthKeys], risk: Risk, *, unforeseen: bool) -> None:
    assembly.modules.append(risks.PastEvent(risk))
    if unforeseen:
        note = (
            f"{risk.place}: the baseline cannot foresee {risk.event}, "
            f"so this risk changes the total of {risk.hazard}."
        )
        assembly.provenance.add(notes=[note])

    # Any module may record any event, so a mistyped name shows only at the end.
    def check(tables: Mapping[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
        seen = tables["events"]["event"].unique().sort().to_list()
        if risk.event not in seen:
            hint = suggest(risk.event or "", seen)
            note = f"{risk.place} had no effect: the event {risk.event!r} never happened. {hint}"
            assembly.provenance.add(notes=[note.strip()])
        return {}

    assembly.outputs.append(Output(finish=check))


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
