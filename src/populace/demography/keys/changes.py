"""The entries of `[[demography.changes]]`."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from populace.errors import InputError
from populace.model.keys.interventions import InterventionKeys
from populace.model.keys.selector import SelectorKeys
from populace.model.keys.values import (
    ONE_OR_SEVERAL,
    Date,
    Name,
    Number,
    WholeNumber,
)

if TYPE_CHECKING:
    from populace.demography.changes import Quantity

Event = Literal[
    "birth",
    "death",
    "immigration",
    "emigration",
    "net_migration",
    "move_out",
    "move_in",
    "adjustment_in",
    "adjustment_out",
]

_HAZARDS = ("birth", "death", "emigration", "move_out", "adjustment_out")
_EVENTS_OF: "dict[Quantity, tuple[str, ...]]" = {
    "ratio": (*_HAZARDS, "immigration", "adjustment_in", "move_in", "net_migration"),
    "rate": _HAZARDS,
    "count": (*_HAZARDS, "immigration", "adjustment_in", "net_migration"),
    "total_fertility": ("birth",),
    "life_expectancy": ("death",),
}


class ChangeSection(SelectorKeys):
    name: str | None = None
    """For messages and `--set`."""
    event: Annotated[tuple[Event, ...], Field(min_length=1), ONE_OR_SEVERAL]
    """The event to change, or a list of them."""
    ratio: Annotated[Number, Field(ge=0, le=1e6)] | None = None
    """A factor on the rate or flow. For `move_in`, on the regions' pull on movers."""
    rate: Annotated[Number, Field(ge=0, le=100)] | None = None
    """Sets the rate per person-year; for births, per woman."""
    count: Annotated[Number, Field(ge=-1e10, le=1e10)] | None = None
    """Sets the expected events in each year, over all the chosen ages, sexes and regions.
    Only that of `net_migration` can be negative."""
    total_fertility: Annotated[Number, Field(ge=0, le=20)] | None = None
    """Scales the birth rates to this many children per woman."""
    life_expectancy: Annotated[Number, Field(ge=10, le=120)] | None = None
    """Scales the death rates to this life expectancy at birth; without `sex`, the sexes' mean."""
    start: Date | None = None
    """The first year. Without it, the start of the run."""
    end: Date | None = None
    """The year after the last. Without it, the change is for good."""
    ramp_years: Annotated[WholeNumber, Field(ge=1, le=1000)] = 1
    """The change grows in equal steps, and is complete in this year of its own."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.who.states or not self.who.in_whole_years:
            raise InputError(
                "the demography's rates are by whole years of age, sex and region only",
                'For attributes, states or months, use an intervention of kind = "hazard".',
            )
        measures = list(filter(self.has, _EVENTS_OF))
        if len(measures) != 1:
            raise InputError(
                f"a change has {' and '.join(measures) or 'no value'}",
                f"Give exactly one of {', '.join(_EVENTS_OF)}.",
            )
        for event in self.event:
            if event not in _EVENTS_OF[measures[0]]:
                fitting = (key for key, events in _EVENTS_OF.items() if event in events)
                raise InputError(f"{event} has no {measures[0]}", f"Use {' or '.join(fitting)}.")
        if (self.count or 0) < 0 and set(self.event) != {"net_migration"}:
            raise InputError(
                f"a count of {self.count:,g} events is less than none",
                'For a net loss of people, write event = "net_migration".',
            )
        if self.sex and "birth" in self.event:
            raise InputError("birth rates are the mothers', and have no sex", "Remove sex.")
        if self.ages and measures[0] in ("total_fertility", "life_expectancy"):
            raise InputError(f"{measures[0]} is over all ages", "Remove ages, or use ratio.")
        for date in filter(None, (self.start, self.end)):
            if (date.month, date.day) != (1, 1):
                raise InputError(
                    f"rates change on 1 January, not on {date}", f"Write {date.year + 1}."
                )
        if self.start and self.end and self.end <= self.start:
            raise InputError(
                f"the end, {self.end.year}, is not after the start, {self.start.year}",
                f"For that one year, write end = {self.start.year + 1}.",
            )
        return self

    @property
    def measure(self) -> "Quantity":
        """The one key that has its value."""
        return next(filter(self.has, _EVENTS_OF))


class DemographyIntervention(ChangeSection, InterventionKeys):
    """Scales or sets a rate or flow of the demography, like an entry of `demography.changes`."""

    kind: Literal["demography"]
    name: Name
    """For messages, the results and `--set`."""
