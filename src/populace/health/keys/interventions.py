"""Interventions on facilities, care and risk factors. None of them enters the expected baseline."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from populace.errors import InputError
from populace.model.keys.interventions import AimedIntervention, InterventionKeys
from populace.model.keys.section import Section
from populace.model.keys.values import ONE_OR_SEVERAL, Number, Values


class SiteSection(Section):
    name: str
    """Of the new facility."""
    lon: Annotated[Number, Field(ge=-180, le=180)]
    """Degrees east."""
    lat: Annotated[Number, Field(ge=-90, le=90)]
    """Degrees north."""


class FacilitiesIntervention(InterventionKeys):
    """Opens and closes hospitals or other facilities."""

    kind: Literal["facilities"]
    facilities: str
    """The name of an entry of `[[geography.facilities]]`."""
    close: Annotated[tuple[str, ...], ONE_OR_SEVERAL] = ()
    """The ids or names of those that close."""
    open: tuple[SiteSection, ...] = ()
    """Those that open."""

    @model_validator(mode="after")
    def _check_effect(self) -> Self:
        if not self.close and not self.open:
            raise InputError("this opens and closes nothing", "Add open or close.")
        return self


class UnitIntervention(AimedIntervention):
    """Changes how many patients a condition's specialised unit treats."""

    kind: Literal["unit"]
    condition: str
    """The name of a condition that has a `unit`."""
    share: Values
    """In place of the unit's own `share`."""


class ShiftIntervention(AimedIntervention):
    """Changes a continuous risk factor. Who is meant is settled at each New Year."""

    kind: Literal["shift"]
    factor: str
    """The name of an entry of `[[health.factors]]`."""
    by: Annotated[Number, Field(ge=-1e9, le=1e9)] = 0.0
    """What to add: -5 lowers it by 5."""
    ratio: Annotated[Number, Field(ge=0, le=1000)] = 1.0
    """Or what to multiply it by."""
    above: Annotated[Number, Field(ge=0)] = 0.0
    """Only for those whose value is above this."""

    ALTERNATIVES = (("by", "ratio"),)

    @model_validator(mode="after")
    def _check_effect(self) -> Self:
        if not self.model_fields_set & {"by", "ratio"}:
            raise InputError("this shifts nothing", "Add by or ratio.")
        if self.trigger:
            raise InputError("a shift follows no trigger", "Use start, end or series.")
        return self


HealthKinds = FacilitiesIntervention | UnitIntervention | ShiftIntervention
