"""Residences for all of Austria: drawing them, counting them anew, and measuring distances.

Needs POPULACE_REFERENCE_DATA. Each time is the best of three, so compiling is left out.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import polars as pl
import shapely

from populace.engine import randomness
from populace.geography.boundaries import read_boundaries
from populace.geography.facilities import Facilities
from populace.geography.homes import Triangles
from populace.geography.partitions import Grid, Polygons
from populace.geography.tallies import Tally

PEOPLE = 9_000_000
RUN = """
import json, resource, sys, time
began = time.perf_counter()
import populace
populace.run("Austria", start=2020, end=2030, changes=json.loads(sys.argv[1]))
heavy = {"populace.geography", "shapely", "pyproj", "rasterio", "pyogrio"} & set(sys.modules)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
peak *= 1 if sys.platform == "darwin" else 1024
print(json.dumps([time.perf_counter() - began, peak, sorted(heavy)]))
"""


def timed(label, work):
    seconds = []
    for _ in range(3):
        began = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - began)
    print(f"{label:<58}{min(seconds):>8.3f} s", flush=True)
    return min(seconds), result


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


def whole_runs():
    """First, because a child process starts with its parent's peak of memory."""
    for label, changes in (("without [geography]", {}), ("with settlements", {"geography": {}})):
        command = [sys.executable, "-c", RUN, json.dumps(changes)]
        seconds, peak, heavy = min(json.loads(subprocess.check_output(command)) for _ in range(3))
        print(
            f"{f'Austria 2020-2030, {label}':<58}{seconds:>8.3f} s, {peak / 1e6:,.0f} MB, "
            f"loads {', '.join(heavy) or 'no geography'}"
        )


def main():
    folder = Path(os.environ["POPULACE_REFERENCE_DATA"]) / "austria-municipalities"
    whole_runs()
    census = pl.read_csv(folder / "population.csv.gz", infer_schema=False).sort("age", "sex")
    codes = census["region"].unique().sort()
    # In the order in which a run holds people, and filled up to nine million.
    positions = census["region"].cast(pl.Enum(codes)).to_physical().to_numpy().astype(np.int32)
    regions = np.resize(np.repeat(positions, census["count"].cast(int)), PEOPLE)
    keys, stream = np.arange(PEOPLE, dtype=np.uint64), randomness.name_key("benchmark")

    path = folder / "municipalities.geojson"
    _, read = timed(
        "Reading 2,117 municipalities",
        lambda: read_boundaries(path, code_property="iso", regions=list(codes)),
    )
    _, homes = timed("Triangulating them", lambda: Triangles.uniform(read.shapes))
    shapely.prepare(read.shapes)
    counts = np.bincount(regions)
    slow, _ = timed(
        "Residences by rejection with shapely, 1 thread", lambda: by_rejection(read.shapes, counts)
    )
    for threads in (1, 2):
        fast, (lon, lat) = timed(
            f"Residences with their keyed draws, {threads} thread{'s' * (threads > 1)}",
            lambda threads=threads: homes.draw(
                regions, randomness.uniform(keys, stream), threads=threads
            ),
        )
        print(f"{'  as fast as rejection':<58}{slow / fast:>8.1f} x")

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


if __name__ == "__main__":
    main()
