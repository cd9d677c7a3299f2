"""From `[society.households]` and the country's censuses to targets by region and time."""

from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from populace.interface import Array, Floats, time_of
from populace.society.grouping import NONE
from populace.society.households import sizes
from populace.society.households.sizes import ADULTS_PER_HOUSEHOLD, LISTED_SIZES, SIZES
from populace.society.inputs import households
from populace.society.national.figures import Figures
from populace.society.plan import HouseholdPlan
from populace.sources.society.households import CLASSES

if TYPE_CHECKING:
    from populace.society.assembly.plan import Planner


def plan_households(planner: "Planner") -> HouseholdPlan:
    own, demography = planner.section.households, planner.demography
    trend = own.mean_size if isinstance(own.mean_size, dict) else {}
    mean = None if isinstance(own.mean_size, dict) else own.mean_size
    if trend:
        start = demography.start.year + (demography.start.month - 1) / 12
        mean = float(np.interp(start, sorted(trend), [trend[year] for year in sorted(trend)]))
    tables: dict[str, households.Course] = {}
    listed: dict[str, float] = {}
    if own.sizes:
        tables, listed = planner.read(households.read_sizes, own.sizes, planner.territory)
    # A region's own distribution says more than a mean for the whole territory.
    regional = {code: None for code in tables if planner.territory.depth(code) >= 0}
    means = planner.by_region(regional | listed | planner.given("mean_size"), mean)
    codes = planner.by_region({code: code for code in tables}, None)
    files = _reference_files(planner)
    paths = sorted(set(files) - {None})

    is_open = np.array([code is None and not file for code, file in zip(codes, files, strict=True)])
    countries, country_of = planner.national.find(
        "household sizes", Figures.household_sizes, is_open
    )
    years = {year for course in tables.values() for year in course if year is not None}
    times = sorted({*years, *(time for course in countries for time in course.times.tolist())})

    @cache
    def course_of(code: str | None, country: int, mean: float | None) -> Floats:
        """At the start, and then at each of the times."""
        if code is not None:
            known = _from_table(tables[code], mean)
        elif country != NONE:
            shares = countries[country].shares
            tilted = sizes.with_mean(shares, np.full(len(shares), mean)) if mean else shares
            known = countries[country].times, tilted
        else:
            known = np.zeros(1), sizes.from_mean(np.array([mean]))
        wanted = (time_of(demography.start), *times)
        return np.array([sizes.interpolated(*known, time) for time in wanted])

    adults = np.full((max(len(times), 1), len(demography.areas)), ADULTS_PER_HOUSEHOLD)
    for place, its in enumerate(countries):
        areas = demography.area_of_region[country_of == place]
        adults[:, areas] = np.interp(times, its.times, its.adults)[:, None]
    by_ages = sizes.from_ages(
        demography.population_by_area(),
        sizes.interpolated(times or [0], adults, time_of(demography.start)),
    )[demography.area_of_region]
    follows_ages = not (tables or any(means) or paths)
    course = np.zeros((1 + len(times), len(planner), len(SIZES)))
    for region, (code, size, file) in enumerate(zip(codes, means, files, strict=True)):
        if code is not None or size or not file:
            country, usual = country_of[region], by_ages[region]
            course[:, region] = course_of(
                code, country, size or (usual if code is None and country == NONE else None)
            )
            if country != NONE and follows_ages:
                course[0, region] = course_of(None, country, usual)[0]
    firsts = [given.firsts for table in tables.values() for given in table.values()]
    return HouseholdPlan(
        shares=course[0],
        times=tuple(times),
        course=course[1:],
        adults=adults,
        classes=_common_classes(firsts + [CLASSES] * bool(countries)),
        hold="mean" if planner.is_legacy else own.hold,
        references=tuple(planner.read(households.read_references, path) for path in paths),
        reference_of_region=np.array([paths.index(file) if file else NONE for file in files]),
        follows_ages=follows_ages,
        trend=dict(trend),
        leaving_home=own.leaving_home,
        pairing=own.pairing,
        parting=own.parting,
    )


def _reference_files(planner: "Planner") -> Array:
    own = planner.section.households
    files = planner.by_region(planner.given("reference"), own.reference)
    major = planner.by_region(planner.given("major_reference"), own.major_reference)
    for code in planner.section.major_cities:
        for region in planner.territory.inside(planner.known(code, "society.major_cities")):
            files[region] = major[region] or files[region]
    return files


def _from_table(
    course: Mapping[int | None, sizes.SizeShares], mean: float | None
) -> tuple[Floats, Floats]:
    years = sorted(course, key=lambda year: year or 0)
    shares = [sizes.from_classes(course[year], mean) for year in years]
    return np.array([year or 0 for year in years], float), np.array(shares)


def _common_classes(given: list[tuple[int, ...]]) -> tuple[int, ...]:
    """The finest that every distribution tells apart."""
    return tuple(size for size in range(1, LISTED_SIZES + 1) if all(size in it for it in given))
