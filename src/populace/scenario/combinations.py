"""What the sections of a scenario need of each other. No key may be left without an effect."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from populace.errors import InputError
from populace.scenario.sections.epidemic_interventions import EpidemicIntervention
from populace.scenario.sections.values import check_distinct

if TYPE_CHECKING:
    from populace.scenario.schema import Scenario

_NEEDING_AGENTS = (
    *("geography", "society", "conditions", "vaccinations", "health.risks", "diseases"),
    *("interventions", "output.people"),
)


def check(scenario: "Scenario") -> None:
    _check_names(scenario)
    if (model := scenario.demography.model) != "agents":
        for key in filter(scenario.has, _NEEDING_AGENTS):
            raise InputError(
                f"{key} needs agents, and the model is {model!r}",
                f'Remove {key}, or set demography.model = "agents".',
                place="demography.model",
            )
    for key, needed, section in _idle(scenario):
        raise InputError(f"this has no effect without {needed}", f"Add {section}.", place=key)


def _check_names(scenario: "Scenario") -> None:
    programmes, conditions = scenario.vaccinations, [one.name for one in scenario.conditions]
    protections = [disease.name for one in programmes for disease in one.diseases]
    diseases = [one.name for one in scenario.diseases]
    check_distinct(conditions, "conditions", "conditions")
    check_distinct([*diseases, *conditions], "diseases or conditions", "diseases")
    check_distinct((one.name for one in scenario.health.risks), "risks", "health.risks")
    check_distinct((one.name for one in programmes), "vaccinations", "vaccinations")
    check_distinct(protections, "diseases of vaccinations", "vaccinations")
    check_distinct((one.name for one in scenario.interventions), "interventions", "interventions")


def _idle(scenario: "Scenario") -> Iterator[tuple[str, str, str]]:
    """Each key that lacks something, what that is, and the section that gives it."""
    health, conditions, vaccinations = scenario.health, scenario.conditions, scenario.vaccinations
    if not scenario.diseases:
        against = (one for one in scenario.interventions if isinstance(one, EpidemicIntervention))
        keys = [f"interventions.{one.name}" for one in against]
        keys += [key for key in ("contacts", "epidemics") if getattr(scenario, key).stated()]
        yield from ((key, "a disease", "[[diseases]]") for key in keys)
    for key in health.stated():
        place = f"health.{key}"
        if key == "refugees" and not vaccinations:
            yield place, "vaccinations", "[[vaccinations]]"
        if key in ("match_incidence", "discount_rate") and not conditions:
            yield place, "a condition", "[[conditions]]"
        if key == "match_life_table" and not (conditions or health.risks):
            yield place, "a condition or a risk", "[[conditions]] or [[health.risks]]"
        if key in ("age_groups", "region_level") and not (conditions or vaccinations):
            yield place, "a health table", "[[conditions]] or [[vaccinations]]"
    for one in vaccinations:
        if one.refugees is not None and health.refugees is None:
            yield (
                f"vaccinations.{one.name}.refugees",
                "refugees",
                "their share of immigrants as health.refugees",
            )
