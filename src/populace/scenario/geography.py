"""The `[geography]` section: where people live, and how far they are from facilities."""

from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, model_validator

from populace.errors import InputError
from populace.scenario.section import Date, ScenarioPath, Section

if TYPE_CHECKING:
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
    key: str | None = None
    """The property of each polygon that holds its region's code."""
    layer: str | None = None
    """The layer to read, where several have the key."""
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
            ("key", "boundaries"),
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
        raise NotImplementedError
