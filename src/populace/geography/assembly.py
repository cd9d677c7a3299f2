"""From `[geography]` to where people live, and how far they are from facilities."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from populace.demography.assembly import Assembly, demography_key
from populace.demography.inputs import Demography
from populace.demography.keys import DemographyKeys
from populace.errors import InputError, blaming
from populace.geography.homes import Homes, JoinedHomes
from populace.geography.keys import GeographyKeys, GeographySection
from populace.geography.residences import Distance, Residences
from populace.interface import randomness
from populace.model.kept import Kept
from populace.model.regions import RunRegions
from populace.results.provenance import Provenance

if TYPE_CHECKING:
    from populace.geography.countries.provinces import Provinces
    from populace.sources.countries import Country

_ALIKE = (
    "Provinces start with their shares of 2020, and have the ages and rates of their country. "
    "Nobody moves between them, so their populations differ in size and by chance only."
)


def divide(
    scenario: GeographyKeys, kept: Kept, demography: Demography, provenance: Provenance
) -> Demography:
    """For `provinces = true`."""
    from populace.geography.countries import provinces

    found = _provinces(scenario, demography, kept, provenance)
    countries = countries_by_code(scenario, demography).values()
    undivided = [one for one, its in zip(countries, found, strict=True) if not its.names]
    lacking = f"no provinces of {', '.join(one.name for one in undivided)} are known"
    if len(undivided) == len(found):
        raise InputError(
            lacking,
            f"Try populace fetch {undivided[0].code} --only geography, or remove this key.",
            place="geography.provinces",
        )
    provenance.add(notes=[_ALIKE, *[f"These stay whole, as {lacking}."] * bool(undivided)])
    return provinces.divided(demography, found)


def countries_by_code(scenario: DemographyKeys, demography: Demography) -> "dict[str, Country]":
    from populace.geography.countries.provinces import by_code

    lines = RunRegions(demography.regions, demography.hierarchy).lines
    return by_code(scenario.demography.countries, lines)


def extend(assembly: Assembly[GeographyKeys]) -> None:
    section = assembly.scenario.geography
    assert section is not None
    if section.boundaries:
        key = section.model_dump(exclude={"facilities"})
        homes = assembly.once("homes", key, partial(_in_regions, section, assembly))
    else:
        found = _provinces(
            assembly.scenario, assembly.demography, assembly.kept, assembly.provenance
        )
        homes = JoinedHomes([its.homes for its in found]) if found[1:] else found[0].homes
    assembly.modules.append(Residences(homes))
    if not section.facilities:
        return

    from populace.geography.services.facilities import Facilities

    regions = np.resize(np.flatnonzero(homes.habitable), 20_000)
    numbers = randomness.uniform(np.arange(len(regions)), randomness.name_key("any homes"))
    any_homes = homes.draw(regions, numbers)
    for kind in section.facilities:
        facilities = Facilities.read([kind.file], spellings=assembly.scenario.tables.spellings())
        assembly.provenance.add(files=[kind.file], notes=facilities.check_near(*any_homes))
        with blaming(f"geography.facilities.{kind.name}.closes"):
            assembly.modules.append(Distance(kind.name, facilities.closing(kind.closes)))


def _in_regions(
    section: GeographySection, assembly: Assembly[GeographyKeys], provenance: Provenance
) -> Homes:
    from populace.geography import homes
    from populace.geography.reading import boundaries, layers, orientation

    assert section.boundaries is not None
    regions = assembly.demography.regions
    residents = assembly.demography.population.sum(axis=(1, 2))
    read = boundaries.read_boundaries(
        section.boundaries,
        code_property=section.code_property,
        regions=regions,
        layer=section.layer,
        crs=section.crs,
    )
    missing = set(read.missing)
    homeless = {
        code: n for code, n in zip(regions, residents, strict=True) if code in missing and n
    }
    if homeless:
        raise InputError(
            f"{len(homeless):,} of the regions have people ({sum(homeless.values()):,.0f} in "
            f"all) and no polygon: {boundaries.some(homeless, 20)}",
            "Add their polygons, or use the boundaries of the year that the codes are from.",
            file=section.boundaries,
        )
    provenance.add(files=layers.files_of(section.boundaries), notes=read.notes)
    if section.crs is None:
        countries = set(countries_by_code(assembly.scenario, assembly.demography).values())
        country = countries.pop() if len(countries) == 1 else None
        notes = orientation.check_orientation(read, residents, country)
        provenance.add(notes=notes)
    if section.density is None:
        evenly = "Homes are spread evenly over each region, as there is no density raster."
        provenance.add(notes=[evenly])
        return homes.Triangles.uniform(read.shapes)

    from populace.geography import density
    from populace.geography.reading import rasters

    weighted, notes = density.follow_density(read, section.density, crs=section.density_crs)
    provenance.add(files=rasters.files_of_raster(section.density), notes=notes)
    return weighted


def _provinces(
    scenario: GeographyKeys, demography: Demography, kept: Kept, provenance: Provenance
) -> "list[Provinces]":
    """For each country. `divide` and `extend` both ask, before and after the division."""
    from populace.geography.countries import choice

    assert scenario.geography is not None
    is_divided = scenario.geography.provinces

    def build(provenance: Provenance) -> "list[Provinces]":
        countries, regions = countries_by_code(scenario, demography), demography.regions
        if len(regions) > 1 and scenario.demography.data:
            raise InputError(
                f"the population has {len(regions):,} regions, "
                "and no boundaries say where they lie",
                f"Add boundaries and code_property{', in place of provinces' * is_divided}. "
                "Without them, the run must be of whole countries.",
                place="geography",
            )
        if not countries:
            remedy = "Add boundaries and code_property, or demography.country."
            raise InputError("nothing says where the population lives", remedy, place="geography")
        sizes = zip(countries.values(), demography.population.sum(axis=(1, 2)), strict=True)
        pin = scenario.demography.source
        return [choice.provinces_of(*its, pin, provenance, divide=is_divided) for its in sizes]

    return kept.get("provinces", (demography_key(scenario), is_divided), build, provenance)
