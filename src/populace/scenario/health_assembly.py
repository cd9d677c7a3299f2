"""Adding all conditions, risks and vaccinations to a run."""

import functools
from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from populace.demography.inputs import years_of
from populace.engine import calendar
from populace.errors import InputError, suggest
from populace.geography.residences import Distance, Residences
from populace.health import baseline, risks, units
from populace.health.books import Books
from populace.health.burden import Denominators, LifeTable
from populace.health.course import Course
from populace.health.inputs import EVENTS, Condition, Risk
from populace.health.reach import Reach
from populace.health.reading import Reader
from populace.health.summaries import Summaries
from populace.health.vaccination import Origins, Programme, Vaccination
from populace.scenario import health_reading
from populace.scenario.assembly import Assembly
from populace.scenario.health_values import check_distinct

_MOST_ROWS = 20_000_000


def extend(assembly: Assembly) -> None:
    scenario, reader, books = assembly.scenario, reader_of(assembly), _books(assembly)
    _check_names(assembly)
    conditions = {it.name: health_reading.read_condition(it, reader) for it in scenario.conditions}
    factors = [health_reading.read_risk(it, reader, conditions) for it in scenario.health.risks]
    _add_conditions(assembly, books, conditions, factors)
    programmes = _add_vaccinations(assembly, books, reader)
    subjects: list[Condition | Programme] = [*conditions.values(), *programmes]
    if invented := ", ".join(it.name for it in subjects if it.illustrative):
        note = (
            f"The parameters of {invented} are illustrative, not estimates. "
            "Do not quote or plan with these results."
        )
        assembly.provenance.add(notes=[note])
    assembly.finishers.append(
        Summaries(
            books,
            list(conditions.values()),
            programmes,
            scale=scenario.scale,
            discount_rate=scenario.health.discount_rate,
            has_life_table="death" in assembly.demography.exits,
        )
    )


def reader_of(assembly: Assembly) -> Reader:
    return Reader(assembly.demography, assembly.scenario.tables.spellings(), assembly.provenance)


def reach_of(assembly: Assembly) -> Reach:
    residences = assembly.find(Residences)
    assert residences is not None
    return Reach(assembly.demography, residences.homes)


def find_distance(assembly: Assembly, name: str, key: str) -> Distance:
    distances = _distances(assembly)
    if name not in distances:
        remedy = suggest(name, distances, otherwise="Add them as [[geography.facilities]].")
        raise InputError(f"there are no facilities named {name!r}", remedy, place=key)
    return distances[name]


def _distances(assembly: Assembly) -> dict[str, Distance]:
    found = (module for module in assembly.modules if isinstance(module, Distance))
    return {module.name.removeprefix("km_to_"): module for module in found}


def _check_names(assembly: Assembly) -> None:
    scenario = assembly.scenario
    check_distinct((it.name for it in scenario.conditions), "conditions")
    check_distinct((it.name for it in scenario.health.risks), "risks")
    check_distinct((it.name for it in scenario.vaccinations), "vaccinations")
    diseases = (disease.name for it in scenario.vaccinations for disease in it.diseases)
    check_distinct(diseases, "diseases of vaccinations")
    if scenario.health.refugees is not None and not scenario.vaccinations:
        cause = "this does nothing without vaccinations"
        raise InputError(cause, "Add [[vaccinations]].", place="health.refugees")
    for it in scenario.vaccinations:
        if it.refugees is not None and scenario.health.refugees is None:
            raise InputError(
                "nobody is a refugee",
                "Give their share of immigrants as refugees under [health].",
                place=f"vaccinations.{it.name}.refugees",
            )


def _books(assembly: Assembly) -> Books:
    scenario, demography = assembly.scenario, assembly.demography
    codes, level = list(demography.regions), scenario.health.region_level
    if level is not None and len(codes) > 1:
        codes = [(*demography.hierarchy.ancestors(code)[::-1], code)[:level][-1] for code in codes]
    places, place_of_region = np.unique(codes, return_inverse=True)
    dates = calendar.counting_dates(scenario.output.every, scenario.start, scenario.end)
    first_ages = np.unique([0, *scenario.health.age_groups])
    subjects = len(scenario.conditions) + len(scenario.vaccinations)
    if (rows := len(dates) * subjects * len(places) * 2 * len(first_ages)) > _MOST_ROWS:
        raise InputError(
            f"a health table could have {rows:,} rows, and the limit is {_MOST_ROWS:,}",
            "Set health.region_level, use fewer health.age_groups, or count less often.",
            place="health",
        )
    return Books(
        dates=dates,
        places=tuple(places.tolist()),
        place_of_region=place_of_region,
        first_ages=first_ages,
    )


def _add_conditions(
    assembly: Assembly, books: Books, conditions: Mapping[str, Condition], factors: Sequence[Risk]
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
            books=books,
            life_table=life_table,
            at_entry=condition.prevalence and baseline.at_entry(condition.prevalence, demography),
            derived_onset=expected.onsets.get(name),
            deadly_risks=[it for it in factors if (it.condition, it.hazard) == (name, "death")],
            distances=_distances(assembly),
        )
        assembly.modules.append(course)
    assembly.modules += [Denominators(books)] if conditions else []

    for risk in factors:
        unforeseen = risk.hazard in matched and not any(risk is it for it in foreseen)
        if risk.condition:
            assembly.modules.append(risks.of_condition(risk, conditions, years))
        elif risk.event:
            _add_past_event(assembly, risk, unforeseen=unforeseen)
        else:
            assembly.modules.append(risks.ColumnRisk(risk, centred=unforeseen))


def _can_foresee(risk: Risk, assembly: Assembly, conditions: Mapping[str, Condition]) -> bool:
    """Whether the baseline's chain has both the factor and the hazard."""
    demography = assembly.demography
    own = {it.named(event) for it in conditions.values() for event in EVENTS[:3]}
    if risk.hazard not in {*own, *demography.exits, "move_out"}:
        return False
    if risk.column:
        return not risk.states and any(
            risk.column == it.name for it in _distances(assembly).values()
        )
    return risk.event is None or risk.event in {*own, *demography.arrivals}


def _baseline(
    assembly: Assembly, conditions: Mapping[str, Condition], foreseen: list[Risk], matched: set[str]
) -> baseline.Baseline:
    changed = {risk.hazard for risk in foreseen}
    changed |= {"death" for condition in conditions.values() if condition.fatality}
    linked = changed | {name for risk in foreseen for name in (risk.condition, risk.event) if name}
    followed = [
        it
        for it in conditions.values()
        if it.fatality or not it.incidence or linked & {it.name, *map(it.named, EVENTS)}
    ]
    if not matched & changed and all(condition.incidence for condition in followed):
        return baseline.Baseline()
    return baseline.solve(
        assembly.demography,
        assembly.scenario.end,
        followed,
        foreseen,
        matched=matched & changed,
        distances=_distances(assembly),
        reach=functools.cache(lambda: reach_of(assembly)),
    )


def _add_past_event(assembly: Assembly, risk: Risk, *, unforeseen: bool) -> None:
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

    assembly.finishers.append(check)


def _add_vaccinations(assembly: Assembly, books: Books, reader: Reader) -> list[Programme]:
    scenario = assembly.scenario
    years, refugees = years_of(scenario.start, scenario.end), scenario.health.refugees
    programmes = [health_reading.read_programme(it, reader, years) for it in scenario.vaccinations]
    if programmes:
        share = None if refugees is None else reader.read(refugees, units.SHARE, "health.refugees")
        assembly.modules += [Origins(share), *(Vaccination(it, books) for it in programmes)]
    return programmes
