"""What a course is fitted to, whether it was fetched or reconstructed."""

from dataclasses import dataclass

import numpy as np

from populace.interface import Floats

OPEN_AGE = 100


@dataclass(frozen=True, kw_only=True)
class Targets:
    """By year from 1950. What is None is not known."""

    population: Floats
    """On 1 July, by sex and single age up to 100 and over."""
    births: Floats
    male_share: Floats
    fertility: Floats
    """By age. It gives the pattern, and the births give the level."""
    mortality: Floats
    """By sex and age."""
    crisis: Floats | None = None
    """By sex and age: the share of `mortality` that is a crisis of uncertain size."""
    deaths: Floats | None = None
    life_expectancy: Floats | None = None
    """By sex. Without it, `mortality` is taken as it is."""
    net_migration: Floats | None = None

    @property
    def newborn(self) -> Floats:
        """By sex."""
        by_sex: Floats = (self.births * np.array([self.male_share, 1 - self.male_share])).T
        return by_sex
