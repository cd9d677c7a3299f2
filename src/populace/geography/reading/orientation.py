"""Telling from the world's towns whether a file of boundaries has its axes swapped.

Swapped Austria is a valid piece of Arabia, so the file alone cannot show it.
"""

import numpy as np
import polars as pl
import shapely

from populace.errors import InputError
from populace.geography.countries import gazetteer
from populace.geography.reading.boundaries import SWAP, Boundaries
from populace.interface import Floats
from populace.sources.countries import Country

_TO_OVERRULE = 'If the file is right, state its system to skip this check: crs = "EPSG:4326".'


def check_orientation(
    boundaries: Boundaries, residents: Floats, country: Country | None
) -> list[str]:
    """Refuse on strong evidence, and return a note on weaker evidence."""
    places = gazetteer.settlements_of(country) if country else gazetteer.towns_of_the_world()
    stated, swapped = (
        _people_inside(boundaries, places, *axes) for axes in (("lon", "lat"), ("lat", "lon"))
    )
    total = residents.sum()
    if stated.sum() >= min(swapped.sum() / 5, total / 10):
        if country and not stated.any():
            return [f"{boundaries.path.name} holds no known settlement of {country.name}."]
        return []
    plausible = 0.1 * total < swapped.sum() < 3 * total
    cause = (
        "latitude and longitude seem to be swapped: the polygons hold towns of "
        f"{stated.sum():,.0f} people as they are, and of {swapped.sum():,.0f} the other way round"
    )
    if country or (plausible and _rank_alike(swapped, residents)):
        raise InputError(cause, f"{SWAP} {_TO_OVERRULE}", file=boundaries.path)
    return [f"{boundaries.path.name}: {cause}."] if plausible else []


def _rank_alike(towns: Floats, residents: Floats) -> bool:
    """Invented polygons can land on towns by chance, but not with the most in the largest."""
    from scipy.stats import spearmanr

    if np.count_nonzero(towns) < 5 or min(np.ptp(towns), np.ptp(residents)) == 0:
        return False
    return bool(spearmanr(towns, residents, alternative="greater").pvalue < 0.02)


def _people_inside(boundaries: Boundaries, places: pl.DataFrame, x: str, y: str) -> Floats:
    towns = shapely.STRtree(shapely.points(places[x].to_numpy(), places[y].to_numpy()))
    regions, inside = towns.query(boundaries.shapes, predicate="contains")
    people = places["people"].to_numpy()[inside]
    return np.bincount(regions, people, len(boundaries.codes)).astype(np.float64)
