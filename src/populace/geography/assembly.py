"""From `[geography]` to where people live, and how far they are from facilities."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from populace.demography.assembly import Assembly
from populace.engine import randomness
from populace.errors import InputError, blaming
from populace.geography.homes import Homes
from populace.geography.keys import GeographyKeys, GeographySection
from populace.geography.residences import Distance, Residences
from populace.results.provenance import Provenance

if TYPE_CHECKING:
    from populace.sources.countries import Country


def extend(assembly: Assembly[GeographyKeys]) -> None:
    section = assembly.scenario.geography
    assert section is not None
    homes = assembly.once(
        "homes",
        section.model_dump(exclude={"facilities"}),
        partial(_in_regions, section, assembly)
        if section.boundaries
        else partial(_round_settlements, assembly),
    )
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
        notes = orientation.check_orientation(read, residents, _country(assembly))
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


def _country(assembly: Assembly[GeographyKeys]) -> "Country | None":
    from populace.sources.countries import find_country

    name = assembly.scenario.demography.only_country
    return find_country(name) if name else None


def _round_settlements(assembly: Assembly[GeographyKeys], provenance: Provenance) -> Homes:
    from populace.geography.countries import gazetteer
    from populace.geography.countries.settlements import UNMATCHED, Settlements

    country, regions = _country(assembly), assembly.demography.regions
    if country is None or len(regions) > 1:
        raise InputError(
            f"the population has {len(regions):,} regions, and no boundaries say where they lie"
            if len(regions) > 1
            else "nothing says where the population lives",
            "Add boundaries and code_property. An empty section needs a run of one whole country.",
            place="geography",
        )
    places, provinces = gazetteer.settlements_of(country), gazetteer.provinces_of(country)
    if places.is_empty():
        raise InputError(
            f"GeoNames lists no settlement of {country.name}", "Add boundaries.", place="geography"
        )
    homes = Settlements(places, provinces, assembly.demography.population.sum())
    matched = len(set(homes.province.tolist()) - {UNMATCHED})
    held = (
        f"held to the shares that {matched} of its {len(provinces)} provinces had in 2020"
        if matched
        else "with no province totals to hold them to"
    )
    provenance.add(
        credits=[
            gazetteer.SETTLEMENTS_CREDIT,
            *[gazetteer.PROVINCES_CREDIT] * (len(provinces) > 0),
        ],
        notes=[
            f"Residences are approximate: round {len(places):,} settlements of {country.name}, "
            f"{held}. Some lie beyond borders and coasts. For better ones, give [geography] "
            "boundaries and a density raster."
        ],
    )
    return homes
