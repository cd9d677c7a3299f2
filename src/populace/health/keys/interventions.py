"""Interventions on facilities and care. None of them enters the expected baseline."""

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


HealthKinds = FacilitiesIntervention | UnitIntervention
