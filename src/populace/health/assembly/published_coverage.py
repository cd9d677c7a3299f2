"""A programme's coverage by birth cohort, from WHO's and UNICEF's estimates for the country."""

from typing import Any

import numpy as np

from populace.demography.assembly import Assembly
from populace.errors import InputError
from populace.health.keys import HealthKeys
from populace.health.keys.vaccinations import PUBLISHED_DOSES, VaccinationSection
from populace.sources import store
from populace.sources.countries import Country
from populace.sources.society import world_bank
from populace.sources.society.series import Series

_FIRST_COHORT = 1970


def filled_in(section: VaccinationSection, assembly: Assembly[HealthKeys]) -> VaccinationSection:
    """The same programme, with the published figures as its own `coverage` and `residents`."""
    if section.published_coverage is None:
        return section
    place = f"vaccinations.{section.name}.published_coverage"
    countries = assembly.scenario.demography.countries
    if not countries:
        raise InputError("this needs a country", "Add demography.country.", place=place)
    counted = min(PUBLISHED_DOSES[section.published_coverage], len(section.regimen))
    # A year's estimate is of those who reach the age for the dose in that year.
    age = int(section.regimen[counted - 1].age_months // 12)
    cohorts: list[dict[str, Any]] = []
    firsts, lasts = [], []
    for country in countries:
        years, percent = _published(section.published_coverage, country, assembly, place)
        where = {"region": country.code} if countries[1:] else {}
        born, shares = np.append(years[0] - 1, years) - age, np.append(0, percent) / 100
        # Every country needs the same years.
        for year in range(_FIRST_COHORT, max(assembly.scenario.end.year, born[-1]) + 1):
            cohorts.append(where | {"born": year, "share": float(np.interp(year, born, shares))})
        firsts.append(years[0])
        lasts.append(years[-1])
    whose = "each country" if countries[1:] else countries[0].name
    note = (
        f"The coverage of {section.name} is WHO's and UNICEF's for {whose} in {min(firsts)}-"
        f"{max(lasts)}, without campaigns. Later cohorts have that of the last year. Earlier ones "
        "have no dose, and are immune only by past_illness."
    )
    assembly.provenance.add(notes=[note])
    first = section.regimen[0].model_copy(update={"coverage": tuple(cohorts)})
    changes: dict[str, object] = {"regimen": (first, *section.regimen[1:])}
    if not section.has("residents"):
        going_on = np.cumprod([dose.coverage for dose in section.regimen])
        changes["residents"] = tuple(
            row | {"dose": dose, "share": row["share"] * float(part)}
            for row in cohorts
            for dose, part in enumerate(going_on, 1)
        )
    return section.model_copy(update=changes)


def _published(
    vaccine: str, country: Country, assembly: Assembly[HealthKeys], place: str
) -> Series:
    pin = assembly.scenario.demography.source
    paths = store.use(world_bank.VACCINATION, country, pin, assembly.provenance)
    if paths is None:
        raise InputError(
            f"this needs {world_bank.VACCINATION.title}, which the run does not have",
            f"Get it with populace fetch {country.code} --only health, and do not set "
            "demography.source to leave it out.",
            place=place,
        )
    found = world_bank.read(paths, world_bank.VACCINES[vaccine], country)
    if found is None:
        remedy = "Give coverage and residents in place of this key."
        raise InputError(f"none is published for {country.name}", remedy, place=place)
    return found
