"""The `[geography]` section: where people live, and how far they are from facilities."""

from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, model_validator

from populace.errors import InputError
from populace.scenario.section import Date, ScenarioPath, Section

if TYPE_CHECKING:
    from populace.demography.un.countries import Country
    from populace.geography.homes import Homes
    from populace.scenario.assembly import Assembly


class FacilitiesSection(Section):
    name: Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]*$")]
    """Everyone gets a column `km_to_NAME`, which other modules can use in a hazard."""
    file: ScenarioPath
    """A table with `lon` and `lat`, and optionally `id`, `name`, `opens` and `closes`."""
    closes: dict[str, Date] = Field(default_factory=dict)
    """Closing dates by `id`, in place of those in the table."""


class GeographySection(Section):
    boundaries: ScenarioPath | None = None
    """The regions' polygons. Without them, people live round the country's settlements."""
    code_property: str | None = None
    """The property of each polygon that holds its region's code."""
    layer: str | None = None
    """The layer to read, where several have that property."""
    crs: str | None = None
    """The coordinate system of `boundaries`, such as "EPSG:31287", in place of the file's."""
    density: ScenarioPath | None = None
    """A raster of people per cell, which residences follow inside each region."""
    density_crs: str | None = None
    """The coordinate system of `density`, in place of the file's."""
    facilities: tuple[FacilitiesSection, ...] = ()
    """Kinds of facility, each with its own distance."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for key, needed in (
            ("code_property", "boundaries"),
            ("layer", "boundaries"),
            ("crs", "boundaries"),
            ("density", "boundaries"),
            ("density_crs", "density"),
        ):
            if getattr(self, key) is not None and getattr(self, needed) is None:
                raise InputError(f"{key} does nothing without {needed}", f"Add {needed}.")
        names = [kind.name for kind in self.facilities]
        if len(set(names)) < len(names):
            raise InputError("two kinds of facilities have the same name", "Rename one.")
        return self

    def extend(self, assembly: "Assembly") -> None:
        import numpy as np

        from populace.engine import randomness
        from populace.geography.residences import Distance, Residences

        homes = self._in_regions(assembly) if self.boundaries else _round_settlements(assembly)
        assembly.modules.append(Residences(homes))
        if not self.facilities:
            return

        from populace.geography.facilities import Facilities

        regions = np.resize(np.flatnonzero(homes.habitable), 20_000)
        numbers = randomness.uniform(np.arange(len(regions)), randomness.name_key("any homes"))
        any_homes = homes.draw(regions, numbers)
        for kind in self.facilities:
            facilities = Facilities.read(
                [kind.file], spellings=assembly.scenario.tables.spellings()
            )
            assembly.provenance.add(files=[kind.file], notes=facilities.check_near(*any_homes))
            assembly.modules.append(Distance(kind.name, facilities.closing(kind.closes)))

    def _in_regions(self, assembly: "Assembly") -> "Homes":
        from populace.geography import boundaries, homes, layers, orientation

        assert self.boundaries is not None
        regions = assembly.demography.regions
        residents = assembly.demography.population.sum(axis=(1, 2))
        read = boundaries.read_boundaries(
            self.boundaries,
            code_property=self.code_property,
            regions=regions,
            layer=self.layer,
            crs=self.crs,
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
                file=self.boundaries,
            )
        assembly.provenance.add(files=layers.files_of(self.boundaries), notes=read.notes)
        if self.crs is None:
            notes = orientation.check_orientation(read, residents, _country(assembly))
            assembly.provenance.add(notes=notes)
        if self.density is None:
            evenly = "Homes are spread evenly over each region, as there is no density raster."
            assembly.provenance.add(notes=[evenly])
            return homes.Triangles.uniform(read.shapes)

        from populace.geography import density, rasters

        weighted, notes = density.follow_density(read, self.density, crs=self.density_crs)
        assembly.provenance.add(files=rasters.files_of_raster(self.density), notes=notes)
        return weighted


def _country(assembly: "Assembly") -> "Country | None":
    from populace.demography.un.countries import find_country

    name = assembly.scenario.demography.country
    return find_country(name) if name else None


def _round_settlements(assembly: "Assembly") -> "Homes":
    from populace.geography import gazetteer
    from populace.geography.settlements import UNMATCHED, Settlements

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
    assembly.provenance.add(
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
