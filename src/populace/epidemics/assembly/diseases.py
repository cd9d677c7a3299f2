"""From an entry of `[[diseases]]` to a disease."""

import numpy as np

from populace.engine.arrays import Floats
from populace.epidemics.assembly import library
from populace.epidemics.assembly.sources import Sources, quantiles
from populace.epidemics.inputs import AgeMatrix, Disease, Seed
from populace.epidemics.keys.diseases import DiseaseSection, SeedSection, StateSection
from populace.epidemics.keys.interventions import VaccinationIntervention
from populace.epidemics.keys.values import Matrix
from populace.epidemics.natural_history.course import Course, Stage, lasting
from populace.epidemics.stride.diseases import read_disease
from populace.errors import InputError, blaming
from populace.model.keys.values import check_period
from populace.model.parameters.parameter import Parameter


def disease(section: DiseaseSection, sources: Sources) -> Disease:
    key, scenario = f"diseases.{section.name}", sources.scenario
    r0, transmission, in_routine = (
        section.r0,
        section.transmission,
        scenario.contacts.method == "routine",
    )
    if section.file:
        strides = sources.once(read_disease, section.file)
        course = strides.course
        if section.r0_from == "file" and r0 is not None:
            transmission = strides.transmission(r0)
    else:
        course = _course(section.states or _built_in_states(section, sources), sources, key)
    with blaming(key):
        _check_effects(section, course, in_routine=in_routine)
        has_rates = section.per_minute is not None or section.built_in == "influenza"
        if r0 is None and transmission is None:
            if in_routine and has_rates:
                transmission = 1.0
            elif section.built_in:
                r0 = library.DISEASES[section.built_in]["r0"]
                sources.provenance.add(
                    notes=[f"The R0 of {section.name}, {r0:g}, is illustrative."]
                )
            else:
                raise InputError("nothing says how well it spreads", "Add r0.")
    with blaming(f"{key}.seeds"):
        seeds = [_seed(seed, sources) for seed in section.seeds]
    return Disease(
        name=section.name,
        course=course,
        seeds=seeds,
        transmission=transmission,
        r0=r0,
        per_minute=_per_minute(section, sources) if in_routine else None,
        susceptibility=sources.by_age(section.susceptibility, f"{key}.susceptibility"),
        immunity=sources.shares(section.immunity, f"{key}.immunity"),
        immunising_events=_immunising_events(section.name, sources),
        waning=None if section.waning is None else quantiles(section.waning),
        amplitude=section.seasonality.amplitude if section.seasonality else 0.0,
        peak_day=section.seasonality.peak_day if section.seasonality else 0.0,
        stay_home=section.stay_home,
        per_departure=section.stay_home_per == "departure",
        lists_transmissions=section.name in scenario.epidemics.transmissions,
    )


def _immunising_events(name: str, sources: Sources) -> list[str]:
    programmes = sources.programmes_against(name)
    doses = [
        f"{programme.name}_dose_{number + 1}"
        for programme in programmes.values()
        for number in range(len(programme.regimen))
    ]
    return doses + [
        f"{one.name}_protection"
        for one in sources.scenario.interventions
        if isinstance(one, VaccinationIntervention) and one.programme in programmes
    ]


def _check_effects(section: DiseaseSection, course: Course, *, in_routine: bool) -> None:
    if section.per_minute is not None and not in_routine:
        raise InputError("per_minute needs a routine", 'Add method = "routine" under [contacts].')
    if not in_routine and (section.transmission or 0) > 1:
        raise InputError("transmission is a probability", "Give at most 1.")
    if in_routine and section.r0_from == "file":
        raise InputError("Stride's polynomial is not for a routine", "Remove r0_from.")
    if section.stay_home and not course.symptoms.any():
        raise InputError("stay_home needs symptoms", "Mark a state with symptoms = true.")
    if not course.paths.infectiousness.any():
        raise InputError("no state is infectious", "Give one infectiousness = 1.")


def _built_in_states(section: DiseaseSection, sources: Sources) -> tuple[StateSection, ...]:
    name = str(section.built_in)
    sources.provenance.add(notes=[library.NOTES[name]])
    return tuple(map(StateSection.model_validate, library.DISEASES[name]["states"]))


def _course(states: tuple[StateSection, ...], sources: Sources, key: str) -> Course:
    stages = []
    for state, listed_next in zip(
        states, [*(one.name for one in states[1:]), "recovered"], strict=True
    ):
        with blaming(f"{key}.states.{state.name}"):
            onward: dict[str, Floats] = {
                name: sources.by_age(share, f"{key}.states.{state.name}.branches.{name}")
                for name, share in sorted(state.branches.items())
            }
            rest = np.asarray(1 - sum(onward.values()))
            if rest.min() < -1e-9:
                raise InputError(
                    f"the branches add up to {1 - rest.min():g}", "Keep them within 1."
                )
        if rest.max() > 1e-9:
            name = state.next or listed_next
            onward[name] = onward.get(name, 0) + np.maximum(rest, 0)
        flags = state.model_dump(include={"infectiousness", "symptoms", "hospital"})
        shares = {name: Parameter.by_age(share, 1) for name, share in onward.items()}
        stages.append((lasting(state.name, quantiles(state.days), shares), Stage(**flags)))
    with blaming(f"{key}.states"):
        return Course.of(stages)


def _per_minute(section: DiseaseSection, sources: Sources) -> AgeMatrix:
    if section.per_minute is not None:
        return sources.matrix(section.per_minute)
    if section.built_in == "influenza":
        return sources.matrix(Matrix.model_validate(library.INFLUENZA_PER_MINUTE))
    return AgeMatrix.uniform(library.EVEN_PER_MINUTE)


def _seed(section: SeedSection, sources: Sources) -> Seed:
    scenario = sources.scenario
    first = sources.day(section.start or scenario.start)
    if not 0 <= first < sources.days:
        raise InputError(
            f"{section.start} is outside the run",
            f"Seed from {scenario.start} to before {scenario.end}.",
        )
    check_period(section.start or scenario.start, section.end)
    days = range(first, sources.day(section.end) if section.end else first + 1)
    if 0 < (section.count or 0) * scenario.scale < 1:
        note = f"At this scale the smallest seed is one agent: {1 / scenario.scale:g} residents."
        sources.provenance.add(notes=[note])
    return Seed(count=section.count, share=section.share, days=days, who=sources.who(section))
