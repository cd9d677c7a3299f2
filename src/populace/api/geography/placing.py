"""Placing new facilities among a run's people."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from populace.api.geography.output import TABLES, Output, tell
from populace.api.geography.sources import File, Listener, Source, listed
from populace.api.results import Results
from populace.engine import calendar
from populace.engine.arrays import Integers
from populace.engine.model import Module
from populace.errors import InputError
from populace.geography import earth
from populace.geography.services import siting
from populace.geography.services.residents import Residents
from populace.geography.slices import threads_of

_METHODS = {"optimise": siting.optimised, "density": siting.by_density}
_CURVES = pl.Schema(
    {
        "region": pl.String(),
        "name": pl.String(),
        "count": pl.Int64(),
        "units": pl.Int64(),
        "mean_km": pl.Float64(),
        "nonlinearity_km": pl.Float64(),
    }
)
_SITES = pl.Schema(
    {"region": pl.String(), "id": pl.String(), "lon": pl.Float64(), "lat": pl.Float64()}
)
_Rows = list[tuple[object, ...]]


class Placement(NamedTuple):
    curves: pl.DataFrame
    """For each region and number of new `units`, the mean distance."""
    sites: pl.DataFrame
    """The units of each region's largest number. `access` reads it as a table of facilities."""


def place(
    results: Results | File,
    *,
    units: int = 20,
    apart: float = 2.0,
    method: Literal["optimise", "density"] = "optimise",
    existing: File | Iterable[File] = (),
    region_level: int | None = None,
    date: calendar.DateLike | None = None,
    out: File | None = None,
    sites: File | None = None,
    overwrite: bool = False,
    modules: Iterable[Module] = (),
    threads: int | None = None,
    on_note: Listener | None = None,
) -> Placement:
    """Place 1 to `units` facilities in each region, at least `apart` kilometres from each other.

    `region_level` counts down from 0, the whole territory; by default each finest region
    is taken alone. `existing` facilities stay, and serve people across regions' borders too.
    """
    if method not in _METHODS:
        raise InputError(f"there is no method {method!r}", 'Use "optimise" or "density".')
    if not 1 <= units <= siting.MOST_UNITS:
        raise InputError(f"{units} units cannot be placed", f"Ask for 1 to {siting.MOST_UNITS}.")
    if not 0 <= apart < math.inf:
        raise InputError(f"units cannot be {apart:g} km apart", "Write 0 or more.")
    if region_level is not None and region_level < 0:
        raise InputError(
            f"there is no level {region_level}", "Use 0 for the whole, 1 for its parts."
        )
    if out is not None and sites is not None and Path(out).resolve() == Path(sites).resolve():
        raise InputError("the curves and the sites need a file each", "Rename one.", file=out)
    source = Source(results, modules, threads)
    tables: list[File] = listed(existing)
    outputs = (
        Output(out, TABLES, overwrite, source, tables),
        Output(sites, (*TABLES, ".geojson"), overwrite, source, tables),
    )
    fixed = source.facilities(tables) if tables else None
    found: list[Residents] = []
    source.visit(source.dates(date, None) or [source.scenario.end], found.append)
    residents = found.pop()
    if not len(residents):
        raise InputError(f"nobody lives here on {residents.date}", "Choose another date.")
    notes = [*source.notes, *(fixed.check_near(residents.lon, residents.lat) if fixed else ())]
    areas, labels = source.areas(residents.regions, region_level)
    named = labels.rows()

    def solve(rows: Integers) -> tuple[_Rows, _Rows]:
        lon, lat = residents.lon[rows], residents.lat[rows]
        km = np.full(len(rows), np.inf)
        if fixed:
            km, _ = fixed.nearest(lon, lat, calendar.time_of(residents.date), threads=threads)
        area = siting.Area(earth.in_space(lon, lat), residents.lots(rows, source.scenario.seed), km)
        curve = _METHODS[method](area, units, apart)
        code, name = named[areas[residents.region[rows[0]]]]
        means = np.concatenate([[km.mean()], curve.mean_km])
        first = int(np.isinf(means[0]))  # With nothing there yet, the curve starts at one unit.
        bend = siting.nonlinearity(means[first:])
        return (
            [(code, name, len(rows), n, means[n], bend) for n in range(first, len(means))],
            [(code, f"new {code}-{n}", lon[at], lat[at]) for n, at in enumerate(curve.sites, 1)],
        )

    # NumPy sorts narrow integers by counting, many times faster.
    narrow = areas.astype(np.min_scalar_type(len(labels)))
    solved = threads_of(threads).map(solve, _members(narrow[residents.region]))
    curves = pl.DataFrame([row for rows, _ in solved for row in rows], _CURVES, orient="row")
    chosen = pl.DataFrame([row for _, rows in solved for row in rows], _SITES, orient="row")
    # Beyond a millimetre, a sum would depend on the order of the engine's rows.
    curves = curves.with_columns(pl.col("mean_km", "nonlinearity_km").round(6))
    placement = Placement(source.in_residents(curves), chosen)
    with outputs[0].drafted(placement.curves):
        outputs[1].write(placement.sites)
    tell(notes, on_note)
    return placement


def _members(areas: Integers) -> list[Integers]:
    """The rows of each area that has anybody."""
    parts = np.split(np.argsort(areas, kind="stable"), np.cumsum(np.bincount(areas))[:-1])
    return [rows for rows in parts if len(rows)]
