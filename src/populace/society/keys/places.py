"""The subsections of `[society]` for the places that people go to."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field, StrictBool

from populace.errors import InputError
from populace.model.keys.section import Section
from populace.model.keys.values import AgeGroup, Number, ScenarioPath, Share, WholeNumber
from populace.tables import words


def _not_total(label: str) -> str:
    if words.parse_age(label)[0] is None:
        raise InputError(f"{label!r} is not an age group", 'Write one such as "6-11".')
    return label


Ages = Annotated[AgeGroup, AfterValidator(_not_total)]
Size = Annotated[Number, Field(ge=1, le=1e10)]
Kilometres = Annotated[Number, Field(gt=0, le=2000)]


class VenueSection(Section):
    mean_size: Size | None = None
    """The mean number of people at a site, which decides how many are placed by density."""
    count: Annotated[Number, Field(ge=1, le=5e6)] | None = None
    """The number of sites to place by density, in place of `mean_size`."""
    sites: ScenarioPath | None = None
    """In place of both, a table: `lon` and `lat`, or `region` and `count`; optionally `size`."""
    radius_km: Kilometres | None = None
    """People go to a site at random inside this distance from home, or else to the nearest."""
    within_region: StrictBool = False
    """In place of a radius: to a site in their own region, or else to the nearest."""

    ALTERNATIVES = (("mean_size", "count", "sites"), ("radius_km", "within_region"))


class SchoolSection(VenueSection):
    ages: Ages
    """On the first day of the school year, both ends included."""
    participation: Share | None = None
    """The share of those ages who attend. Without it, the country's if that has been fetched."""
    class_size: Annotated[WholeNumber, Field(ge=1, le=1_000_000)] | None = None
    """The most pupils that a new class has. Latecomers can add a fifth."""


class CollegeSection(SchoolSection):
    commuters: Share = 0.0
    """The share of students who go to a college in another region, by `work.commuting`."""


class WorkSection(Section):
    ages: Ages = "18-64"
    """Who can work, where `employment` does not say."""
    participation: Share | None = None
    """The share who work, of those at these ages who are not in education. Without either key, the
    country's employment if that has been fetched, or else 0.75 (illustrative)."""
    employment: ScenarioPath | None = None
    """In place of both, a table: `age`, `share` or `count`, and optionally `sex` and `region`."""
    employees: Size | None = None
    """The number who work at the start. All shares are multiplied alike to give it."""
    sizes: ScenarioPath | None = None
    """A table of workplaces by size: `smallest`, `largest`, and `share` or `count`."""
    mean_size: Annotated[Number, Field(ge=1, le=1e6)] | None = None
    """The mean size of a workplace. Without it, that of `sizes`, or else 20."""
    count: Size | None = None
    """The number of workplaces at the start, in place of `mean_size`."""
    mean_km: Kilometres | None = None
    """The mean distance to work, to which the kernel is fitted. Without it, 10."""
    commuting: ScenarioPath | None = None
    """In place of the kernel, flows: `origin`, `destination` and `count`, or a matrix."""
    commuting_rows: Literal["origins", "destinations"] | None = None
    """What the rows of a matrix are: where people live, or where they work."""
    commuters: Share | None = None
    """The share who work outside their own region, in place of what `commuting` says."""

    NEEDS = (("commuting_rows", "commuting"), ("commuters", "commuting"))
    ALTERNATIVES = (("mean_size", "count"), ("mean_km", "commuting"))


class BusesSection(Section):
    lines: Annotated[WholeNumber, Field(ge=1, le=1_000_000)] | None = None
    """Each pair of regions gets one of so many lines at random. Without it, half the regions."""
    routes: ScenarioPath | None = None
    """In place of `lines`, a table: `origin`, `destination` and `line`."""
    adults: Share = 0.125
    """The share of adults who take the bus, if their work or college is in another region."""
    children: Share = 1.0
    """The same for those under 18."""

    ALTERNATIVES = (("lines", "routes"),)


class TravelSection(Section):
    cities: ScenarioPath | None = None
    """A table: `name`, `lon`, `lat`, `population`. Without it, the regions or the settlements."""
    count: Annotated[WholeNumber, Field(ge=2, le=1000)] | None = None
    """Keep so many of the largest. Without it, all of `cities`, or those of 100,000 and more."""
    share: Annotated[Number, Field(gt=0, le=0.2)] = 0.0005
    """The share of people who set out on a day."""
    group_size: Annotated[WholeNumber, Field(ge=1, le=100_000)] = 10
    """The most who ride together. A group's size is drawn evenly up to it."""
