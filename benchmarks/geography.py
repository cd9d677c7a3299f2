"""Residences for all of Austria: drawing them, counting them anew, and measuring distances.

Each time is the best of three, so compiling is left out.
"""

import time

import numpy as np
import polars as pl
import shapely

from benchmarks.harness import heading, reference_data, row
from populace.engine import randomness
from populace.geography.homes import Triangles
from populace.geography.reading.boundaries import read_boundaries
from populace.geography.services.facilities import Facilities
from populace.geography.zones.partitions import Grid, Polygons
from populace.geography.zones.tallies import Tally

PEOPLE = 9_000_000


def timed(label, work):
    seconds = []
    for _ in range(3):
        began = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - began)
    row(label, f"{min(seconds):.2f}")
    return result


def by_rejection(shapes, counts):
    """As fast as it goes: each region at once, with barely more tries than it needs."""
    random = np.random.default_rng(1)
    lon, lat = np.empty((2, counts.sum()))
    done = 0
    for shape, end in zip(shapes, np.cumsum(counts), strict=True):
        west, south, east, north = shape.bounds
        share = shape.area / ((east - west) * (north - south))
        while done < end:
            tries = int(1.02 * (end - done) / share) + 10
            x, y = random.uniform(west, east, tries), random.uniform(south, north, tries)
            kept = np.flatnonzero(shapely.contains_xy(shape, x, y))[: end - done]
            lon[done : done + len(kept)], lat[done : done + len(kept)] = x[kept], y[kept]
            done += len(kept)
    return lon, lat


def main(*, quick):
    if not (data := reference_data()):
        return
    folder, people = data / "austria-municipalities", 1_000 if quick else PEOPLE
    census = pl.read_csv(folder / "population.csv.gz", infer_schema=False).sort("age", "sex")
    codes = census["region"].unique().sort()
    # In the order in which a run holds people, and filled up to nine million.
    positions = census["region"].cast(pl.Enum(codes)).to_physical().to_numpy().astype(np.int32)
    regions = np.resize(np.repeat(positions, census["count"].cast(int)), people)
    keys, stream = np.arange(people, dtype=np.uint64), randomness.name_key("benchmark")

    path = folder / "municipalities.geojson"
    heading("Task", "Seconds")
    read = timed(
        "Reading 2,117 municipalities",
        lambda: read_boundaries(path, code_property="iso", regions=list(codes)),
    )
    homes = timed("Triangulating them", lambda: Triangles.uniform(read.shapes))
    shapely.prepare(read.shapes)
    counts = np.bincount(regions, minlength=len(codes))
    timed(
        "Residences by rejection with shapely, 1 thread", lambda: by_rejection(read.shapes, counts)
    )
    for threads in (1, 2):
        lon, lat = timed(
            f"Residences with their keyed draws, {threads} thread{'s' * (threads > 1)}",
            lambda threads=threads: homes.draw(
                regions, randomness.uniform(keys, stream), threads=threads
            ),
        )

    tally = Tally(sex=False, ages=(), threads=2)
    districts = folder / "districts.geojson"
    for label, partition in (
        ("districts", lambda: Polygons(read_boundaries(districts, code_property="iso"))),
        ("municipalities", lambda: Polygons(read_boundaries(path, code_property="iso"))),
        ("a 1 km grid", lambda: Grid(1000, "EPSG:3035")),
    ):
        timed(
            f"Counting by {label}, with setting up",
            lambda partition=partition: tally.count(partition(), lon, lat, regions, regions),
        )
    hospitals = Facilities.read([folder / "hospitals.csv"])
    timed("The nearest of 266 hospitals", lambda: hospitals.nearest(lon, lat, 2020, threads=2))
