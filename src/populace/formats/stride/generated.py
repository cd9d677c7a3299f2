"""Stride's settings for generating a population, as tables and the keys of `[society]`."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from populace.demography.cells import round_in_turn
from populace.engine.table import SEXES
from populace.formats.stride import tables
from populace.formats.stride.finder import Finder
from populace.formats.stride.run_file import Element
from populace.formats.stride.translation import Translation, census_table, regions_table
from populace.model.ages import AGES
from populace.society.inputs.households import read_references
from populace.society.inputs.reader import Reader
from populace.society.inputs.work import read_size_classes
from populace.society.plan import References, SizeClasses

_SHARES = {
    "participation_daycare": "daycare",
    "participation_preschool": "preschool",
    "participation_college": "college",
    "participation_workplace": "work",
    "particpation_workplace": "work",  # So spelt in upstream Stride.
    "fraction_college_commuters": "college_commuters",
    "fraction_workplace_commuters": "work_commuters",
}
_SIZES = {
    "people_per_daycare": ("daycare",),
    "people_per_preschool": ("preschool",),
    "people_per_k12school": ("primary", "secondary"),
    "people_per_primarycommunity": ("leisure",),
    "people_per_secondarycommunity": ("community",),
}
_REFERENCES = {"household_file": "reference", "major_household_file": "major_reference"}
_FILES = ("cities_file", "commuting_file", "workplace_file", "major_cities_file")
_KNOWN = {*_SHARES, *_SIZES, *_REFERENCES, *_FILES, "population_size", "people_per_workplace"}
_COLLEGE_CITIES, _COLLEGE_SIZE, _WORKPLACE_SIZE = 10, 3000, 20


class Generator:
    """`settings` is <geopop_gen>, or its like for files that were named without a run file."""

    def __init__(self, settings: Element, finder: Finder, reader: Reader) -> None:
        self._settings, self._finder, self._reader = settings, finder, reader
        self._result = Translation()
        self._references: dict[Path, tuple[str, References]] = {}

    def translate(self) -> Translation:
        result, values = self._result, self._settings.values()
        paths = {tag: self._finder.find(values[tag].text) for tag in _FILES if tag in values}
        cities = None
        if "cities_file" in paths:
            cities = tables.read_cities(paths["cities_file"], self._reader)
        flows = None
        if "commuting_file" in paths:
            flows, note = tables.read_commuting(paths["commuting_file"], cities, self._reader)
            result.notes += [note] if note else []
        sizes = pl.DataFrame(self._workplace_sizes(paths.get("workplace_file"))._asdict())
        result.keys["work"]["sizes"] = result.table("workplace-sizes", sizes)
        for tag in sorted(_SIZES.keys() & values):
            for section in _SIZES[tag]:
                result.keys[section]["mean_size"] = values[tag].number(1e6, least=1)
        for key, value in self._profile(values, flows is not None).items():
            section, _, commuters = key.partition("_")
            if key in _REFERENCES.values():
                result.keys["households"][key] = value
            else:
                result.keys[section][commuters or "participation"] = value
        if cities is not None:
            major = paths.get("major_cities_file")
            cities = self._populate(
                cities,
                tables.read_codes(major, self._reader) if major else [],
                flows is not None,
            )
            if flows is not None:
                flows = flows.filter(
                    pl.col("origin", "destination")
                    .is_in(cities["region"].implode())
                    .pipe(pl.all_horizontal)
                )
        if flows is not None:
            result.keys["work"]["commuting"] = result.table("commuting", flows)
        if unused := sorted(set(values) - _KNOWN):
            result.notes.append(f"Of <geopop_gen>, these have no counterpart: {', '.join(unused)}.")
        return result

    def _workplace_sizes(self, path: Path | None) -> SizeClasses:
        if path:
            return read_size_classes(path, self._reader)
        # Stride fills workplaces of one size at random, which spreads them about so far.
        size = max(round(self._settings.number_of("people_per_workplace", 1e5, _WORKPLACE_SIZE)), 1)
        spread = min(round(math.sqrt(3 * size)), size - 1)
        return SizeClasses(np.array([size - spread]), np.array([size + spread]), np.ones(1))

    def _populate(self, cities: pl.DataFrame, major: list[str], commuting: bool) -> pl.DataFrame:
        """The cities of the listed regions, or all. Their populations are only weights."""
        result, usual = self._result, self._settings.values()
        listed = self._settings.child("regions")
        regions: dict[str | None, dict[str, Element]] = {}
        for region in listed.children if listed else ():
            own = region.values()
            if "id" not in own or own["id"].text not in cities["province"]:
                raise region.error("this region's id is no province of the cities file")
            regions[own["id"].text] = own
        parts, counts = [], []
        for province, own in (regions or {None: {}}).items():
            inside, values = cities.filter(province=province) if province else cities, usual | own
            weights = inside["population"].to_numpy()
            total = (
                values["population_size"].number(1e10)
                if "population_size" in values
                else weights.sum()
            )
            if not weights.any() or not total:
                raise self._settings.error(f"province {province or 'any'} has no people")
            if profile := self._profile(own, commuting):
                result.keys.setdefault("profiles", {})[inside["parent"][0]] = profile
            ages = np.ones((len(inside), 1))
            if "household_file" in values:
                ages = np.tile(self._ages(values["household_file"]), (len(inside), 1))
                if (
                    "major_household_file" in values
                    and (large := inside["region"].is_in(major).to_numpy()).any()
                ):
                    ages[large] = self._ages(values["major_household_file"])
                    result.keys.setdefault("major_cities", []).extend(
                        inside["region"].filter(large)
                    )
            elif self._settings.file:
                raise self._settings.error(
                    f"there is no household_file for province {province or 'any'}"
                )
            parts.append(inside)
            counts.append((weights * total / weights.sum())[:, None] * ages)
        cities, population = pl.concat(parts), np.concatenate(counts)
        if "major_cities" not in result.keys:
            for keys in (result.keys["households"], *result.keys.get("profiles", {}).values()):
                if keys.pop("major_reference", None):
                    result.notes.append(
                        "Major cities' households need major_cities_file, and were left out."
                    )
        result.population = _population_table(cities["region"], population)
        result.tables["regions.csv"] = regions_table(cities)
        result.keys["places"] = result.table("places", cities.select("region", "lon", "lat"))
        self._place_colleges(cities, population)
        return cities

    def _place_colleges(self, cities: pl.DataFrame, population: Any) -> None:
        """Stride has colleges in its ten largest cities only."""
        keys, residents = self._result.keys, population.sum(axis=1)
        if population.shape[1] > 1:
            usual = keys["college"].get("participation", 0.5)
            shares = [
                keys.get("profiles", {}).get(code, {}).get("college", usual)
                for code in cities["parent"]
            ]
            colleges = max(population[:, 18:26].sum(axis=1) @ shares / _COLLEGE_SIZE, 1)
            largest = np.argsort(-residents, kind="stable")[:_COLLEGE_CITIES]
            counts = round_in_turn(residents[largest] / residents[largest].sum() * colleges)
            sites = pl.DataFrame({"region": cities["region"][largest], "count": counts})
            keys["college"]["sites"] = self._result.table("colleges", sites)

    def _profile(self, values: Mapping[str, Element], commuting: bool) -> dict[str, Any]:
        shares = {key: values[tag].number(1) for tag, key in _SHARES.items() if tag in values}
        shares = {
            key: share for key, share in shares.items() if commuting or "commuters" not in key
        }
        return shares | {
            key: self._reference(values[tag])[0]
            for tag, key in _REFERENCES.items()
            if tag in values
        }

    def _reference(self, element: Element) -> tuple[str, References]:
        path = self._finder.find(element.text)
        if path not in self._references:
            references = sizes, ages, weights = read_references(path, self._reader)
            numbers = np.repeat(np.arange(1, len(sizes) + 1), sizes)
            table = pl.DataFrame(
                {"household": numbers, "age": ages, "weight": np.repeat(weights, sizes)}
            )
            name = f"households-{len(self._references) + 1}-{path.name.split('.')[0]}"
            self._references[path] = self._result.table(name, table), references
        return self._references[path]

    def _ages(self, element: Element) -> Any:
        sizes, ages, weights = self._reference(element)[1]
        return np.bincount(ages, np.repeat(weights, sizes), AGES) / (weights @ sizes)


def _population_table(codes: pl.Series, by_age: Any) -> pl.DataFrame:
    if by_age.shape[1] == 1:
        return pl.DataFrame({"region": codes, "count": round_in_turn(by_age)})
    by_age = by_age[:, : np.flatnonzero(by_age.any(axis=0))[-1] + 1]
    halves = np.repeat(by_age[:, None, :] / 2, len(SEXES), axis=1)
    return census_table(codes, round_in_turn(halves).reshape(halves.shape))
