"""The `[society]` section: households, schools, work and travel."""

import itertools
from typing import Annotated, Self

from pydantic import Field, model_validator

from populace.errors import InputError
from populace.geography.keys import GeographyKeys
from populace.model.keys.section import Section, preset
from populace.model.keys.values import Number, RegionCodes, ScenarioPath, Share, WholeNumber
from populace.society.keys.places import (
    BusesSection,
    CollegeSection,
    SchoolSection,
    TravelSection,
    VenueSection,
    WorkSection,
)
from populace.tables import words

MeanSize = Annotated[Number, Field(ge=1, le=15)]
_Rate = Annotated[Number, Field(ge=0, le=1)]
_Year = Annotated[int, Field(ge=1000, le=3999)]


class HouseholdsSection(Section):
    mean_size: MeanSize | Annotated[dict[_Year, MeanSize], Field(min_length=1)] | None = None
    """The target, or its course: `{ 2020 = 2.2, 2050 = 2.0 }`. Without it, what `sizes` or
    `reference` give, or else a household for each 1.85 adults (illustrative)."""
    sizes: ScenarioPath | None = None
    """A table: `size` with `count`, `share` or `people`, or `mean_size`; optionally by `region`."""
    reference: ScenarioPath | None = None
    """Households to draw from, as their members' ages. Without it, families from age gaps."""
    major_reference: ScenarioPath | None = None
    """The same for `major_cities`."""
    leaving_home: _Rate = 0.07
    """The yearly rate at its peak age, before it is tuned to the mean size. Illustrative."""
    pairing: _Rate = 0.12
    """The same for single people who look for a partner."""
    parting: _Rate = 0.03
    """The same for couples who part."""


class ProfileSection(Section):
    population: Annotated[Number, Field(gt=0, le=2e10)] | None = None
    """Residents at the start. The data then give only their shares by place, sex and age."""
    mean_size: MeanSize | None = None
    """Of households, at the start."""
    reference: ScenarioPath | None = None
    """In place of `households.reference`."""
    major_reference: ScenarioPath | None = None
    """In place of `households.major_reference`."""
    daycare: Share | None = None
    """In place of `daycare.participation`."""
    preschool: Share | None = None
    """In place of `preschool.participation`."""
    college: Share | None = None
    """In place of `college.participation`."""
    work: Share | None = None
    """In place of `work.participation` and `work.employment`."""
    college_commuters: Share | None = None
    """In place of `college.commuters`."""
    work_commuters: Share | None = None
    """In place of `work.commuters`."""


class SocietySection(Section):
    """The defaults are illustrative, but for Poland's radii of primary, secondary and college."""

    households: HouseholdsSection = preset(HouseholdsSection)
    """Who lives with whom."""
    daycare: SchoolSection = preset(
        SchoolSection, ages="0-2", participation=0.3, mean_size=30, class_size=12, radius_km=7
    )
    """Groups of mixed ages."""
    preschool: SchoolSection = preset(
        SchoolSection, ages="3-5", participation=0.9, mean_size=60, class_size=22, radius_km=7
    )
    """Groups of mixed ages."""
    primary: SchoolSection = preset(
        SchoolSection, ages="6-11", participation=1, mean_size=200, class_size=25, radius_km=7
    )
    """Classes of one cohort, which move up together."""
    secondary: SchoolSection = preset(
        SchoolSection, ages="12-17", participation=1, mean_size=400, class_size=28, radius_km=7
    )
    """Classes of one cohort, which move up together."""
    college: CollegeSection = preset(
        CollegeSection,
        ages="18-24",
        participation=0.35,
        mean_size=3000,
        class_size=100,
        radius_km=30,
    )
    """Students, who do not also work."""
    school_year_month: Annotated[WholeNumber, Field(ge=1, le=12)] = 9
    """The school year begins on the first day of this month."""
    work: WorkSection = preset(WorkSection)
    """Who works, and where."""
    community: VenueSection = preset(VenueSection, mean_size=2000, radius_km=5)
    """Pools of neighbouring households."""
    leisure: VenueSection = preset(VenueSection, mean_size=2000, radius_km=10)
    """Each household's usual venue."""
    buses: BusesSection | None = None
    """Lines for those whose school or work is in another region."""
    travel: TravelSection | None = None
    """Daily journeys between large cities."""
    profiles: dict[str, ProfileSection] = Field(default_factory=dict)
    """By the code of a region at any level. What one leaves out falls through to those above."""
    major_cities: RegionCodes = ()
    """The codes of the regions that draw from a `major_reference`."""
    places: ScenarioPath | None = None
    """In place of `[geography]`, a table with one point for each region: `region`, `lon`, `lat`."""
    from_saved: ScenarioPath | None = None
    """Start from the people and pools in this folder, which `populace society` wrote."""

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        levels = {name: its for name, its in self if isinstance(its, SchoolSection)}
        ages = {name: age_range(its.ages) for name, its in levels.items() if its.participation}
        for one, other in itertools.combinations(ages, 2):
            if shared := set(ages[one]) & set(ages[other]):
                raise InputError(
                    f"age {min(shared)} is in both {one} ({levels[one].ages}) and {other} "
                    f"({levels[other].ages})",
                    "Set the ages of both, so that they do not overlap.",
                )
        profiles = self.profiles.values()
        commuters = [(its.college_commuters, its.work_commuters) for its in profiles]
        if (self.college.commuters or any(map(any, commuters))) and not self.work.commuting:
            raise InputError("shares of commuters do nothing without flows", "Add work.commuting.")
        major = self.households.major_reference or any(its.major_reference for its in profiles)
        if bool(major) != bool(self.major_cities):
            raise InputError("major_cities and major_reference need each other", "Give both.")
        return self


def age_range(label: str) -> range:
    first, end = words.parse_age(label)
    return range(first or 0, end or words.OPEN_END)


class SocietyKeys(GeographyKeys):
    society: SocietySection | None = None
    """Gives everyone a household, and a school or workplace."""

    NEEDING_AGENTS = ("society", *GeographyKeys.NEEDING_AGENTS)
