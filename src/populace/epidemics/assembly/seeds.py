"""From a disease's `seeds` to whole agents on days."""

from dataclasses import replace

import numpy as np

from populace.epidemics.assembly.sources import Sources, position_of
from populace.epidemics.inputs import ORIGINAL, Seed
from populace.epidemics.keys.diseases import DiseaseSection, SeedSection
from populace.epidemics.natural_history.course import FIRST, Course
from populace.errors import InputError
from populace.model.keys.values import check_period
from populace.model.parameters.units import Unit
from populace.tables import COLUMNS

_CASES = Unit({"count": (*COLUMNS["count"], "cases", "infections")}, 1e10)


def seeds_of(section: DiseaseSection, course: Course, sources: Sources) -> list[Seed]:
    """What rounding leaves over goes to the same variant's next seed, so that its total holds."""
    names, scale = [ORIGINAL, *(it.name for it in section.variants)], sources.scenario.scale
    seeds = [_seed(it, names, course, sources) for it in section.seeds]
    for name in sorted(set(names[1:]) - {names[seed.variant] for seed in seeds}):
        raise InputError(f"no seed brings in {name}", f'Add one with variant = "{name}".')
    wanted, given = np.zeros(len(names)), np.zeros(len(names), int)
    for at, seed in sorted(enumerate(seeds), key=lambda entry: entry[1].days.start):
        if not seed.count:
            continue
        if sources.is_as_released:
            wanted[:], given[:] = 0, 0
        wanted[seed.variant] += seed.count * scale
        agents = int(max(round(wanted[seed.variant]), 1) - given[seed.variant])
        given[seed.variant] += agents
        seeds[at] = replace(seed, agents=agents)
        if seed.count * scale < 1:
            note = f"At this scale the smallest seed is one agent: {1 / scale:g} residents."
            sources.provenance.add(notes=[note])
    return seeds


def _seed(section: SeedSection, variants: list[str], course: Course, sources: Sources) -> Seed:
    scenario, states = sources.scenario, course.states[FIRST:]
    first = sources.day(section.start or scenario.start)
    remedy = f"Seed from {scenario.start} to before {scenario.end}."
    if not 0 <= first < sources.days:
        raise InputError(f"{section.start} is outside the run", remedy)
    check_period(section.start or scenario.start, section.end)
    seed = Seed(
        count=section.count,
        share=section.share,
        days=range(first, sources.day(section.end) if section.end else first + 1),
        who=sources.who(section),
        variant=position_of(section.variant or ORIGINAL, variants, "variant"),
        stage=course.stage_of(states[position_of(section.state or states[0], states, "state")]),
    )
    if section.table is None:
        return seed
    listed = sources.series(section.table, _CASES)
    inside = {day: count for day, count in listed.items() if count and 0 <= day < sources.days}
    if not inside:
        raise InputError("none of its seeds falls in the run", remedy, file=section.table)
    if lost := sum(count for day, count in listed.items() if day not in inside):
        sources.provenance.add(
            notes=[f"{section.table.name}: {lost:,.0f} seeds fall outside the run."]
        )
    days = range(min(inside), max(inside) + 1)
    running = np.cumsum([0, *(inside.get(day, 0) for day in days)])
    return replace(seed, count=float(running[-1]), days=days, running=running / running[-1])
