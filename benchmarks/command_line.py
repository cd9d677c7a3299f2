"""Whole processes: the README's run, first and compiled, its memory, and --help."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import polars as pl

POPULACE = Path(sys.executable).with_name("populace")
RUN = ["run", "Austria", "--start", "2000", "--end", "2050", "--overwrite"]


def process(folder, *arguments):
    """Seconds and peak bytes."""
    environment = {**os.environ, "NUMBA_CACHE_DIR": f"{folder}/compiled"}
    began = time.perf_counter()
    child = subprocess.Popen(
        [POPULACE, *arguments], cwd=folder, env=environment, stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0
    return time.perf_counter() - began, usage.ru_maxrss * 1024


def main():
    with tempfile.TemporaryDirectory() as folder:
        print(f"first run, compiling: {process(folder, *RUN)[0]:.1f} s")
        seconds, peak = min(process(folder, *RUN) for _ in range(3))
        population = pl.read_parquet(f"{folder}/results/population.parquet")
        agents = population.group_by("date").agg(pl.sum("count"))["count"].max()
        print(f"compiled: {seconds:.1f} s, {peak / 1e6:.0f} MB, up to {agents:,} agents")
        one_thread, _ = process(folder, *RUN, "--threads", "1")
        print(f"on one thread: {one_thread:.1f} s")
        # Without the report, whose own peak would hide that of a small run.
        tiny, whole = (process(folder, *RUN, "--no-report", "--scale", s)[1] for s in ("1e-3", "1"))
        print(f"peak memory over a run with next to nobody: {(whole - tiny) / agents:.1f} B/agent")
        tenfold, tenfold_peak = process(folder, *RUN, "--scale", "10")
        print(
            f"ten times the agents: {tenfold:.1f} s, {tenfold_peak / 1e6:.0f} MB, "
            f"{(tenfold_peak - tiny) / agents / 10:.1f} B/agent"
        )
        print(f"--help: {min(process(folder, '--help')[0] for _ in range(5)):.2f} s")


if __name__ == "__main__":
    main()
