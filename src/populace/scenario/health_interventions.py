"""Interventions on hazards, facilities and care. None of them enters the expected baseline."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from populace.errors import InputError
from populace.scenario.health_values import AgeGroup, Values
from populace.scenario.section import ONE_OR_SEVERAL, Date, Number, Section

if TYPE_CHECKING:
    from populace.scenario.assembly import Assembly


class _Dated(Section):
    name: str
    """For messages and `--set`."""
    start: Date | None = None
    """The first day. Without it, the start of the run."""
    end: Date | None = None
    """The day after the last. Without it, the change is for good."""

    @model_validator(mode="after")
    def _check_period(self) -> Self:
        if self.start and self.end and self.end <= self.start:
            raise InputError(
                f"the end, {self.end}, is not after the start, {self.start}", "Choose a later end."
            )
        return self


class HazardIntervention(_Dated):
    """Multiplies any hazard."""

    kind: Literal["hazard"]
    hazard: str
    """Such as "death", "birth" or "stroke_onset"."""
    ratio: Values
    """What to multiply it by: 0.8 takes away a fifth."""
    ages: AgeGroup | None = None
    """Only at these ages, such as "65+"."""
    sex: Literal["male", "female"] | None = None
    """Only for this sex."""
    regions: Annotated[tuple[str, ...], ONE_OR_SEVERAL] = ()
    """Only in these regions, at any level of the hierarchy."""

    def extend(self, assembly: "Assembly") -> None:
        from populace.scenario import health_policies

        health_policies.multiply_hazard(self, assembly)


class Site(Section):
    name: str
    """Of the new facility."""
    lon: Annotated[Number, Field(ge=-180, le=180)]
    """Degrees east."""
    lat: Annotated[Number, Field(ge=-90, le=90)]
    """Degrees north."""


class FacilitiesIntervention(_Dated):
    """Opens and closes hospitals or other facilities."""

    kind: Literal["facilities"]
    facilities: str
    """The name of an entry of `[[geography.facilities]]`."""
    close: Annotated[tuple[str, ...], ONE_OR_SEVERAL] = ()
    """The ids or names of those that close."""
    open: tuple[Site, ...] = ()
    """Those that open."""

    @model_validator(mode="after")
    def _check_effect(self) -> Self:
        if not self.close and not self.open:
            raise InputError("this opens and closes nothing", "Add open or close.")
        return self

    def extend(self, assembly: "Assembly") -> None:
        from populace.scenario import health_policies

        health_policies.change_facilities(self, assembly)


class UnitIntervention(_Dated):
    """Changes how many patients a condition's specialised unit treats."""

    kind: Literal["unit"]
    condition: str
    """The name of a condition that has a `unit`."""
    share: Values
    """In place of the unit's own `share`."""

    def extend(self, assembly: "Assembly") -> None:
        from populace.scenario import health_policies

        health_policies.change_unit(self, assembly)
