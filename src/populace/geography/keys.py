"""The `[geography]` section: where people live, and how far they are from facilities."""

from typing import Self

from pydantic import Field, StrictBool, model_validator

from populace.demography.keys import DemographyKeys
from populace.model.keys.section import Section
from populace.model.keys.values import Date, Name, ScenarioPath, check_distinct


class FacilitiesSection(Section):
    name: Name
    """Everyone gets a column `km_to_NAME`, which other modules can use in a hazard."""
    file: ScenarioPath
    """A table with `lon` and `lat`, and optionally `id`, `name`, `opens` and `closes`."""
    closes: dict[str, Date] = Field(default_factory=dict)
    """Closing dates by `id`, in place of those in the table."""


class GeographySection(Section):
    provinces: StrictBool = False
    """Make the country's provinces the regions of the run."""
    boundaries: ScenarioPath | None = None
    """The regions' polygons. Without them, homes come from the public data for the country."""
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

    NEEDS = (
        ("code_property", "boundaries"),
        ("layer", "boundaries"),
        ("crs", "boundaries"),
        ("density", "boundaries"),
        ("density_crs", "density"),
    )
    ALTERNATIVES = (("provinces", "boundaries"),)

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        check_distinct((kind.name for kind in self.facilities), "kinds of facility")
        return self


class GeographyKeys(DemographyKeys):
    geography: GeographySection | None = None
    """Gives everyone a residence."""

    NEEDING_AGENTS = ("geography", *DemographyKeys.NEEDING_AGENTS)
