"""Time and memory of regional runs, from the command's start to its written results.

    POPULACE_REFERENCE_DATA=folder python benchmarks/regional.py [--repeats 3]

Each figure is the best of its repeats, after a short run that compiles the kernels. The last two
rows have made-up tables and few agents, to show how estimating rates grows with the rows.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl

AUSTRIA = Path(__file__).parents[1] / "validation" / "austria-reconciled.toml"


def measure(scenario, out, *options):
    """Seconds, CPU seconds and peak megabytes."""
    command = [sys.executable, "-m", "populace", "run", scenario, "--out", out, "--overwrite"]
    start = time.perf_counter()
    process = subprocess.Popen([*command, "--no-report", *options], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{scenario} failed.")
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def made_up(folder, regions):
    """Five years of every table by region, sex and single age. Returns scenario and rows."""
    generator, rows = np.random.default_rng(1), 0
    folder.mkdir()
    means = {"population": 500, "deaths": 5, "immigration": 8, "emigration": 6, "births": 4}
    for name, mean in (means | {"moves_out": 9}).items():
        frame = pl.DataFrame({"year": range(2015, 2020 + (name == "population"))})
        ages = range(15, 50) if name == "births" else range(100)
        axes = {
            "region": [f"R{at}" for at in range(regions)],
            "sex": ["male", "female"],
            "age": ages,
        }
        for column, values in axes.items():
            frame = frame.join(pl.DataFrame({column: values}), how="cross")
        frame.with_columns(count=generator.poisson(mean, len(frame))).write_csv(
            folder / f"{name}.csv"
        )
        rows += len(frame)
    scenario = folder / "scenario.toml"
    scenario.write_text('start = 2015\nend = 2020\nscale = 0.001\n[demography]\ndata = "."\n')
    return scenario, rows


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=3)
    repeats = parser.parse_args().repeats
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        both = [f"$POPULACE_REFERENCE_DATA/austria{part}" for part in ("", "-municipalities")]
        cases = {
            "Austria 1991-2022, nine states, agents": (AUSTRIA,),
            "the same, PDE": (AUSTRIA, "--set", "demography.model=pde"),
            "the same, ODE": (AUSTRIA, "--set", "demography.model=ode"),
            "Austria 2020-2030, 2,117 municipalities, agents": (
                *(AUSTRIA, "--start", "2020", "--end", "2030"),
                *("--set", f"demography.data={both}"),
            ),
        }
        for regions in (100, 1000):
            scenario, rows = made_up(folder / str(regions), regions)
            cases[f"{regions:,} regions, {rows:,} rows"] = (scenario,)
        measure(AUSTRIA, folder / "out", "--scale", "0.001")
        print("| run | seconds | CPU seconds | peak MB |\n|---|---|---|---|")
        for label, (scenario, *options) in cases.items():
            runs = [measure(scenario, folder / "out", *options) for _ in range(repeats)]
            seconds, processor, megabytes = np.min(runs, axis=0)
            print(f"| {label} | {seconds:.1f} | {processor:.1f} | {megabytes:,.0f} |", flush=True)


if __name__ == "__main__":
    main()
