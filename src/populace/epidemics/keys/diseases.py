"""The `[[diseases]]` section, and `[epidemics]`, which has what they share."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from populace.epidemics.keys.values import Amount, MatrixSource
from populace.errors import InputError, suggest
from populace.model.keys.durations import Distribution
from populace.model.keys.section import Section
from populace.model.keys.selector import SelectorKeys
from populace.model.keys.values import (
    ONE_OR_SEVERAL,
    AgeGroups,
    Date,
    Name,
    Number,
    RegionLevel,
    ScenarioPath,
    Share,
    Shares,
    check_distinct,
)

BUILT_IN = ("influenza", "measles")
ENDS = ("recovered", "susceptible", "dead")


class StateSection(Section):
    name: Name
    """For `next`, `branches` and the results."""
    days: Distribution
    """How long it lasts: a number or a distribution."""
    infectiousness: Amount = 0.0
    """Multiplies the transmission probability."""
    symptoms: StrictBool = False
    """People in it have symptoms, and may stay at home."""
    hospital: StrictBool = False
    """Patients are in hospital, where they meet nobody."""
    branches: dict[str, Shares] = Field(default_factory=dict)
    """The share who go on to each of these states, or to recovered, susceptible or dead."""
    next: str | None = None
    """Where the rest go. Without it, to the state listed next, and from the last to recovered."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.name in (*ENDS, "immune"):
            raise InputError(f"every disease already has {self.name!r}", "Remove or rename it.")
        if self.hospital and self.infectiousness:
            raise InputError("people in hospital meet nobody", "Remove infectiousness.")
        return self


class SeedSection(SelectorKeys):
    name: str | None = None
    """For `--set`."""
    count: Annotated[Number, Field(ge=0, le=1e10)] | None = None
    """Susceptible residents who are infected from outside."""
    share: Share | None = None
    """In place of `count`, a share of all residents."""
    start: Date | None = None
    """The day of their infection. Without it, the start of the run."""
    end: Date | None = None
    """With it, the infections are spread evenly from `start` up to this day."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.count is None) == (self.share is None):
            raise InputError("a seed has a count or a share", "Give one of them.")
        return self


class SeasonalitySection(Section):
    amplitude: Share
    """Transmission swings by this share above and below its yearly mean, as a cosine."""
    peak_day: Annotated[Number, Field(ge=1, le=366)] = 15.0
    """The day of the year on which it is highest."""


class DiseaseSection(Section):
    name: Name
    """The names influenza and measles bring their own states."""
    like: Literal["influenza", "measles"] | None = None
    """The built-in disease to start from, if this one has another name."""
    file: ScenarioPath | None = None
    """A disease file of Stride's, in place of `states`."""
    states: Annotated[tuple[StateSection, ...], Field(max_length=100)] = ()
    """The course of an infection, which begins in the first state."""
    r0: Annotated[Number, Field(ge=0, le=100)] | None = None
    """How many a case drawn at random infects, if everyone else is susceptible."""
    r0_from: Literal["population", "file"] = "population"
    """Whether `r0` is reached on this population, or converted by the polynomial in `file`."""
    transmission: Amount | None = None
    """In place of `r0`, the probability per contact. In a routine, a factor on `per_minute`."""
    per_minute: MatrixSource | None = None
    """For a daily routine: the rate of transmission in a minute of contact, by the two ages."""
    susceptibility: Shares = 1.0
    """Multiplies the chance of being infected."""
    seasonality: SeasonalitySection | None = None
    """Without it, transmission is the same all year."""
    immunity: Shares = 0.0
    """The share who are immune when the epidemic starts, and of immigrants after that."""
    waning: Distribution | None = None
    """The days that immunity lasts. Without it, for life."""
    stay_home: Share = 0.0
    """The share of those with symptoms who stay at home."""
    stay_home_per: Literal["person", "departure"] = "person"
    """Whether they decide once for the illness, or each time that they would leave."""
    seeds: Annotated[tuple[SeedSection, ...], Field(min_length=1, max_length=1000)]
    """The first cases, and later importations."""

    ALTERNATIVES = (("r0", "transmission"), ("like", "file", "states"))

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.built_in or self.file or self.states):
            raise InputError(
                f"{self.name!r} is not built in",
                f"{suggest(self.name, BUILT_IN)} Give states, a file of Stride's, "
                'or like = "influenza" or "measles".'.lstrip(),
            )
        if self.r0_from == "file" and (self.file is None or self.r0 is None):
            raise InputError('r0_from = "file" needs file and r0', "Add them, or remove it.")
        check_distinct((state.name for state in self.states), "states")
        return self

    @property
    def built_in(self) -> str | None:
        return self.like or (self.name if self.name in BUILT_IN else None)


class EpidemicsSection(Section):
    age_groups: AgeGroups = (0, 5, 15, 25, 45, 65)
    """The first age of each group in the epidemic tables."""
    region_level: RegionLevel | None = None
    """Of the regions in those tables, where 1 is the top. Without it, the finest level that has
    at most 200."""
    transmissions: Annotated[tuple[str, ...], ONE_OR_SEVERAL] = ()
    """The diseases for which to list who infected whom, where and when."""
