"""From the keys and tables of `[society]` to arrays by region."""

import copy
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from populace.demography.assembly import Assembly
from populace.demography.inputs import Demography
from populace.engine.arrays import Array, Floats
from populace.errors import InputError, blaming
from populace.model.ages import AGES
from populace.results.provenance import Provenance
from populace.society.activities import workplace_sizes
from populace.society.grouping import NONE
from populace.society.households import sizes as household_sizes
from populace.society.households.family_life import sizes_from_ages
from populace.society.inputs import households, places, work
from populace.society.inputs.reader import Reader
from populace.society.inputs.territory import Territory
from populace.society.keys import SocietyKeys, SocietySection, age_range
from populace.society.keys.places import SchoolSection, VenueSection
from populace.society.plan import (
    LEVELS,
    BusPlan,
    HouseholdPlan,
    LevelPlan,
    VenuePlan,
    WorkPlan,
)

Result = TypeVar("Result")

_USUAL_COMMUTE_KM = 10.0


class Planner:
    def __init__(self, section: SocietySection, assembly: Assembly[SocietyKeys]) -> None:
        self._section, self._assembly = section, assembly
        self.territory = Territory.of(assembly.demography)
        self._profiles = {
            self._known(code, f"society.profiles.{code}"): profile
            for code, profile in section.profiles.items()
        }

    @property
    def _demography(self) -> Demography:
        return self._assembly.demography

    def read(self, read: Callable[..., Result], path: Path, *arguments: Any) -> Result:
        def build(provenance: Provenance) -> Result:
            reader = Reader(self._assembly.scenario.tables.spellings())
            result = read(path, *arguments, reader)
            provenance.add(files=[path], notes=reader.notes)
            return result

        # Beside the demography, only these two decide the further arguments.
        key = self._given("population"), self._section.work.commuting_rows
        return copy.deepcopy(self._assembly.once((read, path), key, build))

    def population(self) -> Floats | None:
        """The data's, multiplied to give the profiles' sizes. None if they give none."""
        sizes = self._given("population")
        if not sizes:
            return None
        population, settled = self._demography.population.copy(), np.zeros(len(self), bool)
        for code in sorted(sizes, key=self.territory.depth, reverse=True):
            inside = self.territory.inside(code)
            free, fixed = inside[~settled[inside]], population[inside[settled[inside]]].sum()
            if sizes[code] < fixed or not population[free].any():
                raise InputError(
                    f"{sizes[code]:,.0f} residents cannot be spread: profiles inside this region "
                    f"take {fixed:,.0f}, and the data have {population[free].sum():,.0f} elsewhere",
                    "Remove or correct this population.",
                    place=f"society.profiles.{code}.population",
                )
            population[free] *= (sizes[code] - fixed) / population[free].sum()
            settled[inside] = True
        return population

    def households(self) -> HouseholdPlan:
        own, demography = self._section.households, self._demography
        trend = own.mean_size if isinstance(own.mean_size, dict) else {}
        mean = None if isinstance(own.mean_size, dict) else own.mean_size
        if trend:
            start = demography.start.year + (demography.start.month - 1) / 12
            mean = float(np.interp(start, sorted(trend), [trend[year] for year in sorted(trend)]))
        classes: dict[str, households.SizeShares] = {}
        listed: dict[str, float] = {}
        if own.sizes:
            classes, listed = self.read(households.read_sizes, own.sizes, self.territory)
        # A region's own distribution says more than a mean for the whole territory.
        regional = {code: None for code in classes if self.territory.depth(code) >= 0}
        means = self._by_region(regional | listed | self._given("mean_size"), mean)
        codes = self._by_region({code: code for code in classes}, None)

        files = self._by_region(self._given("reference"), own.reference)
        major = self._by_region(self._given("major_reference"), own.major_reference)
        for code in self._section.major_cities:
            for region in self.territory.inside(self._known(code, "society.major_cities")):
                files[region] = major[region] or files[region]
        paths = sorted(set(files) - {None})

        @cache
        def shares_of(code: str | None, mean: float | None) -> Floats:
            if code is not None:
                return household_sizes.from_classes(*classes[code], mean)
            return np.asarray(household_sizes.from_mean(np.array([mean]))[0])

        by_ages = sizes_from_ages(demography.population_by_area())[demography.area_of_region]
        shares = np.zeros((len(self), len(household_sizes.SIZES)))
        for region, (code, size, file) in enumerate(zip(codes, means, files, strict=True)):
            if code is not None or size or not file:
                shares[region] = shares_of(
                    code, size or (by_ages[region] if code is None else None)
                )
        return HouseholdPlan(
            shares=shares,
            references=tuple(self.read(households.read_references, path) for path in paths),
            reference_of_region=np.array([paths.index(file) if file else NONE for file in files]),
            follows_ages=not (classes or any(means) or paths),
            trend=dict(trend),
            leaving_home=own.leaving_home,
            pairing=own.pairing,
            parting=own.parting,
        )

    def venue(self, own: VenueSection) -> VenuePlan:
        sites = self.read(places.read_sites, own.sites, self.territory) if own.sites else None
        return VenuePlan(
            size=own.mean_size or 1, count=own.count, sites=sites, radius_km=own.radius_km
        )

    def levels(self) -> tuple[LevelPlan, ...]:
        def level(name: str, own: SchoolSection) -> LevelPlan:
            shares = self._shares(name, own.participation)
            return LevelPlan(
                venue=self.venue(own),
                ages=age_range(own.ages) if shares.any() else range(0),
                participation=shares,
                class_size=own.class_size,
            )

        return tuple(level(name, getattr(self._section, name)) for name in LEVELS)

    def work(self, levels: tuple[LevelPlan, ...]) -> WorkPlan:
        own, population = self._section.work, self._demography.population
        free = 1 - self._in_education(levels)[:, None, :]
        ages = np.isin(np.arange(AGES), age_range(own.ages))
        employment = np.zeros(population.shape)
        employment[:] = self._shares("work", own.participation)[:, None, None] * ages * free
        if own.employment:
            listed = self.read(work.read_employment, own.employment, self.territory, population)
            listed[~np.isnan(self._shares("work", np.nan))] = np.nan
            employment = np.where(np.isnan(listed), employment, listed)
        if own.employees:
            employment = _multiplied(employment, free, population, own.employees)
        classes = self.read(work.read_size_classes, own.sizes) if own.sizes else None
        workers = (np.minimum(employment, free) * population).sum()
        if mean := own.mean_size or (own.count and workers / own.count):
            low, high = workplace_sizes.mean_limits(classes) if classes else (1, 1e6)
            if not low <= mean <= high:
                raise InputError(
                    f"workplaces cannot have a mean size of {mean:,.1f}",
                    f"It must be from {low:,.1f} to {high:,.1f}.",
                    file=own.sizes,
                    place=f"society.work.{'mean_size' if own.mean_size else 'count'}",
                )
        flows = (
            self.read(work.read_flows, own.commuting, own.commuting_rows) if own.commuting else None
        )
        usual = np.nan if own.commuters is None else own.commuters
        return WorkPlan(
            chance=np.minimum(employment / np.maximum(free, 1e-9), 1),
            employment=employment,
            classes=classes,
            size=own.mean_size,
            count=own.count,
            commuting=None if flows is None else work.commuting_of(flows, self.territory),
            commuters=self._shares("work_commuters", usual),
            college_commuters=self._shares("college_commuters", self._section.college.commuters),
            mean_km=own.mean_km or _USUAL_COMMUTE_KM,
        )

    def buses(self) -> BusPlan | None:
        own = self._section.buses
        if own is None:
            return None
        routes = self.read(places.read_routes, own.routes, self.territory) if own.routes else None
        if routes is None and len(self) < 2:
            raise InputError(
                "bus lines join regions, and this run has only one",
                "Give a population by municipality, or remove the section.",
                place="society.buses",
            )
        lines = (own.lines or len(self) // 2) if routes is None else int(routes[:, 2].max()) + 1
        return BusPlan(lines=lines, adults=own.adults, children=own.children, routes=routes)

    def __len__(self) -> int:
        return len(self.territory.regions)

    def _in_education(self, levels: tuple[LevelPlan, ...]) -> Floats:
        """By region and age at the start, when some have had a birthday in this school year."""
        by_grade = np.zeros((len(self), AGES + 1))
        for level in levels:
            by_grade[:, level.ages.start + 1 : level.ages.stop + 1] = level.participation[:, None]
        passed = (self._demography.start.month - self._section.school_year_month) % 12 / 12
        return passed * by_grade[:, :-1] + (1 - passed) * by_grade[:, 1:]

    def _known(self, code: str, place: str) -> str:
        with blaming(place):
            return self.territory.known(code)

    def _given(self, key: str) -> dict[str, Any]:
        values = {code: getattr(profile, key, None) for code, profile in self._profiles.items()}
        return {code: value for code, value in values.items() if value is not None}

    def _by_region(self, by_code: Mapping[str, Any], usual: Any) -> Array:
        values = np.full(len(self), usual, object)
        for code in sorted(by_code, key=self.territory.depth):
            values[self.territory.inside(code)] = by_code[code]
        return values

    def _shares(self, key: str, usual: float) -> Floats:
        return self._by_region(self._given(key), usual).astype(np.float64)


def _multiplied(shares: Floats, limits: Floats, population: Floats, total: float) -> Floats:
    most = (population * limits * (shares > 0)).sum()
    if total > most:
        raise InputError(
            f"{total:,.0f} cannot work: {most:,.0f} are of the age and not in education",
            "Lower it, or widen the ages.",
            place="society.work.employees",
        )
    for _ in range(60):
        shares = np.minimum(shares, limits)
        if abs((ratio := total / (shares * population).sum()) - 1) < 1e-6:
            break
        shares = shares * ratio
    return shares
