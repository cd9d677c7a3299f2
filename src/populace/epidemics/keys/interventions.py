"""Interventions against infectious diseases."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from populace.epidemics.keys.values import Setting
from populace.errors import InputError
from populace.model.keys.durations import Days, Distribution
from populace.model.keys.interventions import AimedIntervention, Count, WholeDays
from populace.model.keys.values import (
    ONE_OR_SEVERAL,
    ScenarioPath,
    Share,
)

_Settings = Annotated[tuple[Setting, ...], ONE_OR_SEVERAL, Field(min_length=1)]


class EpidemicIntervention(AimedIntervention):
    """A kind against infectious diseases."""


class VaccinationIntervention(EpidemicIntervention):
    """A campaign in which nobody gets more than one dose."""

    REACHES = "{}_dose"

    kind: Literal["vaccination"]
    disease: str | None = None
    """It may be left out if there is only one."""
    programme: str | None = None
    """One of `[[vaccinations]]`. The campaign then gives its next dose, with its efficacy, to those
    who are behind, and they count in its coverage."""
    coverage: Share | None = None
    """The share who are vaccinated as it begins. With `doses`, the share who are willing."""
    doses: Count | ScenarioPath | None = None
    """The doses given each day, or a table of their `count` by `date`."""
    efficacy: Share = 1.0
    """Against infection."""
    protection: Literal["all-or-nothing", "leaky"] = "all-or-nothing"
    """Whether `efficacy` is the share who are fully protected, or of contacts that fail."""
    delay_days: Days = 0.0
    """From the dose to its protection."""
    waning: Distribution | None = None
    """The days that protection lasts. Without it, for life."""

    ALTERNATIVES = (("programme", "efficacy"), ("programme", "protection"), ("programme", "waning"))

    @model_validator(mode="after")
    def _check_amount(self) -> Self:
        if self.coverage is None and self.doses is None:
            raise InputError("nobody is vaccinated", "Add coverage or doses.")
        return self


class ClosureIntervention(EpidemicIntervention):
    """People keep away from these settings."""

    kind: Literal["closure"]
    settings: _Settings
    """Any but the household."""

    @model_validator(mode="after")
    def _check_settings(self) -> Self:
        if "household" in self.settings:
            raise InputError("households cannot close", 'Use kind = "fewer_contacts".')
        return self


class FewerContactsIntervention(EpidemicIntervention):
    """Distancing, masks or whatever else thins the contacts that could infect."""

    kind: Literal["fewer_contacts"]
    reduction: Share
    """The share of contacts that no longer happen."""
    settings: _Settings | None = None
    """Without it, all but the household."""


class LessTravelIntervention(EpidemicIntervention):
    """For a society with `[society.travel]`."""

    kind: Literal["less_travel"]
    reduction: Share
    """The share of long-distance journeys that are not made."""


class StayHomeIntervention(EpidemicIntervention):
    """More of those with symptoms stay at home."""

    kind: Literal["stay_home"]
    disease: str | None = None
    """Without it, for the symptoms of any disease."""
    share: Share
    """It replaces the disease's own `stay_home` where it is higher."""


class QuarantineIntervention(EpidemicIntervention):
    """When somebody shows symptoms, their whole household stays at home from the next day."""

    kind: Literal["quarantine"]
    disease: str | None = None
    """Without it, for the symptoms of any disease."""
    share: Share = 1.0
    """Of households, those that comply."""
    days: WholeDays
    """How long it lasts."""


EpidemicKinds = (
    VaccinationIntervention
    | ClosureIntervention
    | FewerContactsIntervention
    | LessTravelIntervention
    | StayHomeIntervention
    | QuarantineIntervention
)
