"""India at one agent per resident, 2025 to 2050, in shards: under 15 minutes and 8 GB.

    python benchmarks/india.py [--scale 0.05]

The time is that of the whole command, and the memory the peak sum over all of its processes.
A smaller scale has fewer shards of the same size.
"""

import argparse
import contextlib
import math
import os
import subprocess
import sys
import tempfile
import time

import polars as pl
import psutil

SHARDS = 40
MOST_SECONDS, MOST_BYTES = 900, 8e9


def command(folder, *arguments):
    """Seconds, and peak bytes."""
    run = ["run", "India", "--start", "2025", "--end", "2050", "--overwrite", *map(str, arguments)]
    began, peak = time.perf_counter(), 0
    child = psutil.Popen(
        [sys.executable, "-m", "populace", *run], cwd=folder, stdout=subprocess.DEVNULL
    )
    while child.poll() is None:
        with contextlib.suppress(psutil.NoSuchProcess):
            family = [child, *child.children(recursive=True)]
            peak = max(peak, sum(process.memory_info().rss for process in family))
        time.sleep(0.1)
    assert child.returncode == 0
    return time.perf_counter() - began, peak


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0)
    scale = parser.parse_args().scale
    shards = max(2, math.ceil(SHARDS * scale))
    with tempfile.TemporaryDirectory() as folder:
        command(folder, "--scale", 1e-5, "--no-report")  # Compiles, if this is the first run.
        before = sum(os.times()[2:4])
        seconds, peak = command(folder, "--scale", scale, "--shards", shards, "--memory", "8GB")
        processor = sum(os.times()[2:4]) - before
        population = pl.read_parquet(f"{folder}/results/population.parquet")
    agents = population.group_by("date").agg(pl.sum("count")).sort("date")["count"] * scale
    years = agents.sum() - (agents[0] + agents[-1]) / 2
    print(f"{agents[0]:,.0f} to {agents[-1]:,.0f} agents in {shards} shards")
    print(f"{seconds:.0f} s, {processor:.0f} s of CPU, {peak / 1e9:.2f} GB at the peak")
    print(f"{years / processor / 1e6:.0f} million agent-years for each second of CPU")
    return int(seconds > MOST_SECONDS * max(scale, 0.1) or peak > MOST_BYTES)


if __name__ == "__main__":
    sys.exit(main())
