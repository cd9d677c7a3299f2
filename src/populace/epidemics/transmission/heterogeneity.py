"""What makes one person more infectious or susceptible than another, beside age and immunity."""

from collections.abc import Sequence

import numpy as np

from populace.epidemics.inputs import Disease
from populace.errors import ModuleError
from populace.interface import PRESENT, Array, Floats, World, randomness
from populace.model import durations

_INDIVIDUAL = randomness.name_key("individual infectiousness")
HIGHEST_FACTOR = 100


def disperse(disease: Disease, spells: Array) -> None:
    """Give each case its own infectiousness, the same all through its infection."""
    if disease.individual is not None:
        lot = randomness.uniform(spells["key"], _INDIVIDUAL)
        spells["infectiousness"] *= durations.drawn(disease.individual, lot)


def product(world: World, columns: Sequence[str], rows: Array) -> Floats:
    """Of modules' columns."""
    factors = np.ones(len(rows))
    for column in columns:
        factors *= world.column(column).take(rows)
    return factors


def highest(world: World, columns: Sequence[str], limit: float = HIGHEST_FACTOR) -> float:
    """A bound on `product`, of at least 1. It refuses values that are no factors."""
    bound = 1.0
    for column in columns:
        values = world.column(column)[world.column("status") == PRESENT]
        if not 0 <= values.min(initial=0) <= (most := float(values.max(initial=1))) <= limit:
            raise ModuleError(f"An epidemic reads {column!r}, so keep it from 0 to {limit:g}.")
        bound *= most
    return bound


def isolated(world: World, column: str) -> tuple[Array, Floats]:
    """The rows that a module's column keeps at home, and the chance of that."""
    highest(world, [column], 1)
    values = world.column(column)
    rows = np.flatnonzero((values > 0) & (world.column("status") == PRESENT))
    return rows, values[rows].astype(np.float64)
