"""From the interventions against infectious diseases to the policies of a run."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from populace.demography.assembly import Assembly
from populace.epidemics import inputs
from populace.epidemics.assembly.sources import Sources, quantiles
from populace.epidemics.inputs import HOUSEHOLD, SETTINGS, Disease, Policy
from populace.epidemics.keys import EpidemicKeys
from populace.epidemics.keys import interventions as kinds
from populace.epidemics.natural_history.course import DEAD
from populace.errors import InputError, suggest
from populace.model.keys.interventions import TriggerSection
from populace.model.parameters.units import Unit
from populace.tables import COLUMNS

_DOSES = Unit({"count": (*COLUMNS["count"], "doses", "dosen")}, 1e10)


def policy(
    section: kinds.EpidemicIntervention,
    assembly: Assembly[EpidemicKeys],
    sources: Sources,
    diseases: Sequence[Disease],
    settings: Collection[int],
) -> Policy:
    first = min(disease.first_day for disease in diseases)
    doses = None
    if isinstance(section, kinds.VaccinationIntervention) and isinstance(section.doses, Path):
        by_date = assembly.reader.series(section.doses, _DOSES)
        doses = {sources.day(date): count for date, count in by_date.items()}
        first = min(doses, default=first)
    intervention = assembly.intervention(section, first)
    intervention.is_driven, days = True, intervention.switch.days
    common: dict[str, Any] = {"intervention": intervention}
    if not days:
        sources.provenance.add(
            notes=[f"The intervention {section.name} falls outside the epidemic."]
        )
    if doses and (lost := sum(n for day, n in doses.items() if day not in days)):
        note = f"{section.name}: {lost:,.0f} doses fall outside its dates or the run's."
        sources.provenance.add(notes=[note])
    match section:
        case kinds.VaccinationIntervention():
            named = _named(section.disease, diseases)
            if len(named) > 1:
                raise InputError("there are several diseases", 'Say which: disease = "...".')
            if intervention.switch.is_graded:
                raise InputError(
                    "a campaign is in force or not", "Use levels of 0 and 1, or a table of doses."
                )
            _check_programme(section, named[0].name, sources)
            return inputs.Vaccination(
                **common,
                disease=named[0].name,
                programme=section.programme,
                coverage=1.0 if section.coverage is None else section.coverage,
                doses=doses if isinstance(section.doses, Path) else section.doses,
                efficacy=section.efficacy,
                leaky=section.protection == "leaky",
                delay=section.delay_days,
                waning=None if section.waning is None else quantiles(section.waning),
            )
        case kinds.StayHomeIntervention():
            names = _with_symptoms(section.disease, diseases)
            return inputs.Isolation(**common, diseases=names, share=section.share)
        case kinds.QuarantineIntervention():
            if sources.scenario.society is None:
                raise InputError("quarantine needs households", "Add [society].")
            names = _with_symptoms(section.disease, diseases)
            return inputs.Quarantine(
                **common, diseases=names, share=section.share, length=section.days
            )
        case kinds.ClosureIntervention():
            closed = _settings(section.settings, settings)
            return inputs.Reduction(**common, settings=closed, share=1.0, closes=True)
        case kinds.FewerContactsIntervention() if section.settings is None:
            reduced = sorted(set(settings) - {HOUSEHOLD})
        case kinds.FewerContactsIntervention():
            reduced = _settings(section.settings or (), settings)
        case _:
            assert isinstance(section, kinds.LessTravelIntervention)
            reduced = _settings(["travel"], settings)
    return inputs.Reduction(**common, settings=reduced, share=section.reduction, closes=False)


def _check_programme(
    section: kinds.VaccinationIntervention, disease: str, sources: Sources
) -> None:
    fitting = sources.programmes_against(disease)
    if section.programme is None and fitting:
        name = next(iter(fitting))
        note = (
            f"{section.name} gives doses whatever people have had, and shows in no coverage table. "
            f'To reach those whom {name} has missed, add programme = "{name}".'
        )
        sources.provenance.add(notes=[note])
    if section.programme is not None and section.programme not in fitting:
        raise InputError(
            f"no programme {section.programme!r} protects against {disease}",
            suggest(
                section.programme,
                fitting,
                otherwise="Name an entry of [[vaccinations]] that lists it.",
            ),
        )


def _named(name: str | None, diseases: Sequence[Disease]) -> list[Disease]:
    if name is not None:
        check_known(name, diseases)
    return [disease for disease in diseases if name in (None, disease.name)]


def check_known(name: str, diseases: Sequence[Disease]) -> None:
    if name not in (names := [disease.name for disease in diseases]):
        remedy = suggest(name, names, otherwise=f"The diseases are: {', '.join(names)}.")
        raise InputError(f"there is no disease {name!r}", remedy)


def _with_symptoms(name: str | None, diseases: Sequence[Disease]) -> list[str]:
    if names := [one.name for one in _named(name, diseases) if one.course.symptoms.any()]:
        return names
    raise InputError("nobody ever has symptoms", "Mark a state with symptoms = true.")


def check_trigger(section: TriggerSection, diseases: Sequence[Disease]) -> None:
    named = _named(section.disease, diseases)
    if section.on == "onsets":
        _with_symptoms(section.disease, diseases)
    if section.on in ("admissions", "in_hospital") and not any(
        disease.course.hospital.any() for disease in named
    ):
        raise InputError("nobody ever goes to hospital", "Mark a state with hospital = true.")
    if section.on == "deaths" and not any(DEAD in one.course.paths.destination for one in named):
        raise InputError("nobody ever dies of it", "Give a state a branch to dead.")


def _settings(names: Sequence[str], held: Collection[int]) -> list[int]:
    for name in names:
        if SETTINGS.index(name) not in held:
            raise InputError(
                f"this run has no contacts in the setting {name!r}",
                f"Its settings are: {', '.join(SETTINGS[at] for at in sorted(held))}.",
            )
    return sorted(set(map(SETTINGS.index, names)))
