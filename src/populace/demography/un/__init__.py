"""A country's demography from the UN's World Population Prospects."""

import datetime
from functools import lru_cache

import numpy as np

from populace.demography.inputs import Demography
from populace.demography.un import sources
from populace.demography.un.course import Course, fit
from populace.engine.calendar import time_of, years_of
from populace.errors import InputError
from populace.results.provenance import Provenance
from populace.sources.countries import Country, all_countries, find_country
from populace.sources.packages import data_file
from populace.tables.regions import Regions

__all__ = ["FIRST_DATE", "LAST_DATE", "Country", "all_countries", "demography", "find_country"]

FIRST_DATE, LAST_DATE = datetime.date(1950, 1, 1), datetime.date(2101, 1, 1)
_FIRST_PROJECTED_YEAR = 2024
_DERIVED = (
    "The UN gives population and death rates for every tenth year, in five-year age groups. "
    "Single ages, other years, births and migration are derived from them."
)
NET_FLOWS = (
    "The UN has net migration only, so immigration and emigration from its data are net flows: the "
    "gain or loss of each age and sex. Only their difference can be compared with official figures."
)


def demography(
    name: str,
    start: datetime.date,
    end: datetime.date,
    provenance: Provenance,
    *,
    alone: bool = True,
) -> Demography:
    """Unless it is the run's source `alone`, its migration may not be the run's."""
    country = find_country(name)
    if start < FIRST_DATE or end > LAST_DATE:
        raise InputError(
            f"the UN data cover 1950 to 2100, and the run goes from {start} to {end}",
            f"Start on {FIRST_DATE} or later, and end by {LAST_DATE}.",
        )
    provenance.files |= {"/".join(file): data_file(*file) for file in sources.FILES}
    provenance.add(credits=sources.CREDITS, notes=[_DERIVED, NET_FLOWS] if alone else [_DERIVED])
    course = course_of(country)
    years = np.array(years_of(start, end)) - FIRST_DATE.year
    return Demography(
        start=start,
        regions=(country.code,),
        areas=(country.code,),
        area_of_region=np.zeros(1, np.int64),
        hierarchy=Regions(parents={country.code: None}, names={country.code: country.name}),
        population=course.project([time_of(start)])[0],
        exits={
            "death": course.mortality[years, None],
            "emigration": course.emigration[years, None],
        },
        arrivals={"immigration": course.immigration[years, None]},
        fertility=course.fertility[years, None],
        male_share=course.male_share[years, None],
        first_projected_year=_FIRST_PROJECTED_YEAR,
    )


@lru_cache(maxsize=8)
def course_of(country: Country) -> Course:
    return fit(sources.read_published(country))
