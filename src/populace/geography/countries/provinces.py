"""A country's provinces, and a demography in which they are the regions."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from populace.demography.inputs import Demography
from populace.geography.homes import Homes
from populace.interface import Floats
from populace.sources.countries import Country
from populace.tables.regions import Regions


@dataclass(frozen=True, kw_only=True)
class Provinces:
    """A country that is not divided has one, without a name."""

    homes: Homes
    """With a region for each."""
    names: tuple[str, ...] = ()
    """In order, and all different."""
    people: Floats | None = None
    """In any one year and unit."""


def by_code(countries: Sequence[Country], lines: Iterable[Sequence[str]]) -> dict[str, Country]:
    """By the largest regions that lie in them. A line runs from the top down to a run's region."""
    if len(countries) == 1:
        return {line[0]: countries[0] for line in lines}
    known = {country.code: country for country in countries}
    return {code: known[code] for line in lines for code in line if code in known}


def distinct_names(names: Iterable[str]) -> list[str]:
    """The second of a name gets a number."""
    uses: Counter[str] = Counter()
    found = []
    for name in (" ".join(name.split()) or "Unnamed" for name in names):
        uses[name] += 1
        found.append(f"{name} {uses[name]}" if uses[name] > 1 else name)
    return found


def codes_of(country: str, names: Sequence[str], *, alone: bool) -> list[str]:
    """A name is its own code, as the sources' codes are neither complete nor common to them."""
    return [name if alone and name != country else f"{country} {name}" for name in names]


def divided(demography: Demography, countries: Sequence[Provinces]) -> Demography:
    """Each region's provinces share its rates and its composition by sex and age."""
    parents, names = dict(demography.hierarchy.parents), dict(demography.hierarchy.names)
    regions: list[str] = []
    shares = []
    for country, own in zip(demography.regions, countries, strict=True):
        codes = codes_of(country, own.names, alone=len(countries) == 1)
        parents |= {country: parents.get(country), **dict.fromkeys(codes, country)}
        names |= dict(zip(codes, own.names, strict=True))
        regions += codes or [country]
        shares.append(np.ones(1) if own.people is None else own.people / own.people.sum())
    whole = np.repeat(np.arange(len(shares)), [len(own) for own in shares])
    return replace(
        demography,
        regions=tuple(regions),
        area_of_region=demography.area_of_region[whole],
        hierarchy=Regions(parents=parents, names=names),
        population=demography.population[whole] * np.concatenate(shares)[:, None, None],
    )
