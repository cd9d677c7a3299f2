"""The UN's regions, and the countries that a list of names stands for."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

from populace.sources import countries
from populace.sources.countries import Country, all_countries, folded
from populace.tables.regions import Regions

WORLD = 900

_GEOGRAPHIC = ("World", "Region", "Subregion")
# Groups that cut across the continents, by the numbers of their regions and countries.
_UNIONS = {
    1834: ("Sub-Saharan Africa", (910, 911, 913, 914)),
    1833: ("Northern Africa and Western Asia", (912, 922)),
    1831: ("Central and Southern Asia", (5500, 5501)),
    1832: ("Eastern and South-Eastern Asia", (906, 920)),
    1835: ("Oceania (excluding Australia and New Zealand)", (928, 954, 957)),
    1829: ("Europe and Northern America", (908, 905)),
    5505: ("Americas", (904, 905)),
    901: ("More developed regions", (908, 905, 927, 392)),
}
_LESS_DEVELOPED, _MORE_DEVELOPED = 902, 901
_MICRONESIA = 954  # The country has the plain name.


@dataclass(frozen=True)
class Region:
    name: str
    number: int
    """The UN's location code."""
    parent: int | None
    """The region of which it is a part, for continents and their subregions."""
    members: tuple[Country, ...]


@cache
def all_regions() -> tuple[Region, ...]:
    rows = {int(row[-16]): row for row in countries.un_rows() if row[-12] in _GEOGRAPHIC}
    parents = {
        number: {"World": None, "Region": WORLD}.get(row[-12], int(row[-11]))
        for number, row in rows.items()
    }

    def within(*numbers: int) -> tuple[Country, ...]:
        return tuple(
            one
            for one in all_countries()
            if {one.number, one.subregion, parents[one.subregion], WORLD} & {*numbers}
        )

    regions = [
        Region(_name(number, row[2]), number, parents[number], within(number))
        for number, row in rows.items()
    ]
    regions += [
        Region(name, number, None, within(*parts)) for number, (name, parts) in _UNIONS.items()
    ]
    developed = within(*_UNIONS[_MORE_DEVELOPED][1])
    others = tuple(one for one in all_countries() if one not in developed)
    return (*regions, Region("Less developed regions", _LESS_DEVELOPED, None, others))


def find_place(name: str) -> Country | Region:
    """A country, or one of the UN's regions."""
    if country := countries.look_up(name, translated=False):
        return country
    regions = {folded(key): one for one in all_regions() for key in (one.name, str(one.number))}
    found = regions.get(folded(name)) or countries.look_up(name)
    if found is None:
        raise countries.unknown(name, tuple(region.name for region in all_regions()))
    return found


def countries_in(names: str | Iterable[str]) -> tuple[Country, ...]:
    """Each once, in the order of the names. A region stands for its members."""
    places = map(find_place, [names] if isinstance(names, str) else names)
    groups = (place.members if isinstance(place, Region) else (place,) for place in places)
    return tuple(dict.fromkeys(country for group in groups for country in group))


def hierarchy(names: Iterable[str], members: Iterable[Country]) -> Regions:
    """The countries, each below the first named region that has it, and that region's parts."""
    named = [place for place in map(find_place, names) if isinstance(place, Region)]
    by_number = {region.number: region for region in all_regions()}
    parents: dict[str, str | None] = {}
    titles: dict[str, str] = {}
    for country in members:
        line: list[Region] = []
        if top := next((region for region in named if country in region.members), None):
            part = by_number.get(country.subregion)
            while part and {*part.members} < {*top.members}:
                line.append(part)
                part = by_number.get(part.parent or 0)
            line.append(top)
        codes = [country.code, *(str(region.number) for region in line)]
        parents |= dict(zip(codes, [*codes[1:], None], strict=True))
        titles |= {country.code: country.name} | {str(part.number): part.name for part in line}
    return Regions(parents=parents, names=titles)


def _name(number: int, written: str) -> str:
    if number == _MICRONESIA:
        return "Micronesia (region)"
    return written.title().replace("And The", "and the") if written.isupper() else written
