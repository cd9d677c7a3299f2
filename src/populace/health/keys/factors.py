"""The entries of `[[health.factors]]`."""

from typing import Annotated, Literal

from pydantic import Field

from populace.health.keys.conditions import ColumnName
from populace.model.keys.section import Section
from populace.model.keys.values import Number, Shares, Values


class FactorSection(Section):
    name: ColumnName
    """Of its column, which `[[health.risks]]` can name."""
    mean: Values
    """By age, sex, region and year."""
    standard_deviation: Values
    """By the same."""
    distribution: Literal["normal", "lognormal"] = "normal"
    """Its family. No value is below 0."""
    share: Shares = 1.0
    """Of those who have it at all, such as smokers. The others have 0, and are not in the mean."""
    lag_years: Annotated[Number, Field(ge=0, le=100)] = 0.0
    """Risks follow a shift gradually, with this mean delay."""
