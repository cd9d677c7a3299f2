"""What every demographic model runs on, whichever source it came from."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from populace.demography.moves import Moves
from populace.demography.trajectories.model import Volatility
from populace.interface import Floats, Integers, Table
from populace.model.ages import AGES
from populace.tables.regions import Regions

if TYPE_CHECKING:
    from populace.model.parameters.parameter import Parameter
    from populace.model.state_machines.definition import Effect

CERTAIN = 25.0
"""The hazard for a probability of 1: one in 7e10 escapes it for a year."""


@dataclass(frozen=True, kw_only=True)
class ByAttributes:
    """What the data say of the scenario's attributes."""

    shares: "Mapping[str, Parameter]" = field(default_factory=dict)
    immigrants: "Mapping[str, Parameter]" = field(default_factory=dict)
    effects: "tuple[Effect, ...]" = ()


@dataclass(frozen=True, kw_only=True)
class Demography:
    """People live in regions. Rates are by area: a region, or a group of regions.

    Arrays by year begin with the year of `start` and cover the run. Sexes are male, then female,
    and an age is the completed age at the event. An event that does not happen has no entry.
    """

    start: datetime.date
    regions: tuple[str, ...]
    areas: tuple[str, ...]
    area_of_region: Integers
    hierarchy: Regions
    population: Floats
    """Residents on `start`, by region, sex and age."""
    exits: Mapping[str, Floats] = field(default_factory=dict)
    """death, emigration, adjustment_out: rates per person-year by year, area, sex and age."""
    arrivals: Mapping[str, Floats] = field(default_factory=dict)
    """immigration, adjustment_in: residents in the whole year by year, area, sex and age."""
    fertility: Floats | None = None
    """Births per woman-year by year, area and age."""
    male_share: Floats | None = None
    """Of births, by year and area."""
    moves: Moves | None = None
    early_emigration: Floats | None = None
    """By year and area: the pace of emigration until 1 July, if it is not 1."""
    net_flows: bool = False
    """Whether immigration and emigration are only the gain and the loss of each age and sex."""
    by_attributes: ByAttributes = field(default_factory=ByAttributes)
    exact_ages: bool = False
    """Whether everybody has their birthday on `start`."""
    source_of_area: tuple[str, ...] = ()
    """If a change split areas: the area of the data that each was cut from."""
    first_projected_year: int | None = None
    """From this year on the rates are assumptions, not records."""
    volatilities: tuple[Volatility, ...] = ()
    """How far those may be off, for each country or for the whole."""

    def table(self, values: Floats, by: tuple[str, ...]) -> Table:
        """An array by year, area and these further axes, as the engine reads it."""
        return Table(
            values,
            by=("year", "region", *by),
            first_year=self.start.year,
            region_rows=self.area_of_region,
        )

    def population_by_area(self) -> Floats:
        pooled = np.zeros((len(self.areas), 2, AGES))
        np.add.at(pooled, self.area_of_region, self.population)
        return pooled
