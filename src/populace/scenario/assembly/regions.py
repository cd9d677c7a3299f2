"""The run's regions in their hierarchy."""

import numpy as np

from populace.demography.inputs import Demography
from populace.engine.arrays import Integers

_MOST_GROUPS = 200


def lines(demography: Demography) -> list[tuple[str, ...]]:
    """For each region, the codes from the top down to it."""
    hierarchy = demography.hierarchy.holding(demography.regions)
    return [(*reversed(hierarchy.ancestors(code)), code) for code in demography.regions]


def grouped(demography: Demography, level: int | None) -> tuple[tuple[str, ...], Integers]:
    """The codes at a `region_level`, and each region's position among them."""
    found = lines(demography)
    if level is None:
        level = max(map(len, found))
        while level > 1 and len({line[:level] for line in found}) > _MOST_GROUPS:
            level -= 1
    codes, positions = np.unique([line[:level][-1] for line in found], return_inverse=True)
    return tuple(codes.tolist()), positions
