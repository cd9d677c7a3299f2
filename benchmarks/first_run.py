"""The README's command as a whole process: first, compiled, on one thread, and tenfold."""

import json
import tempfile
from pathlib import Path

import polars as pl

from benchmarks.harness import POPULACE, README_RUN, cost_of, heading, megabytes, row


def main(*, quick):
    with tempfile.TemporaryDirectory() as folder:
        # Empty caches, as on a new machine.
        fresh = {"NUMBA_CACHE_DIR": f"{folder}/compiled", "XDG_CACHE_HOME": f"{folder}/cache"}

        def show(label, *arguments, times=5):
            runs = []
            for _ in range(1 if quick else times):
                cost = cost_of(*POPULACE, *arguments, folder=folder, **({} if quick else fresh))
                written = json.loads(Path(folder, "results", "run.json").read_text("utf-8"))
                runs.append((cost, written["timings"]["simulation"]))
            runs.sort()
            cost, simulation = runs[len(runs) // 2]
            spread = f"{runs[0][0].seconds:.2f} to {runs[-1][0].seconds:.2f}" if runs[1:] else ""
            simulated = f"{simulation:.2f}" if "run" in arguments else ""
            row(label, f"{cost.seconds:.2f}", spread, simulated, megabytes(cost.bytes))
            return cost, simulation

        heading("Run", "Seconds", "Range", "Of which simulating", "Peak memory")
        if quick:
            show("a thousandth of the agents", *README_RUN, "--scale", 0.001)
            return
        show("the first, which compiles", *README_RUN, times=1)
        whole, simulation = show("later ones", *README_RUN)
        population = pl.read_parquet(f"{folder}/results/population.parquet")
        agents = population.group_by("date").agg(pl.sum("count"))["count"].max()
        show("on one thread", *README_RUN, "--threads", 1)
        show("without the report", *README_RUN, "--no-report")
        show("a thousandth of the agents", *README_RUN, "--scale", 0.001)
        tenfold, longer = show("ten times the agents", *README_RUN, "--scale", 10, times=3)
        show("`populace --help`", "--help")
    print(
        f"\nUp to {agents:,} agents. Ten times as many take {tenfold.seconds / whole.seconds:.1f} "
        f"times the time, {longer / simulation:.1f} times the simulating and "
        f"{tenfold.bytes / whole.bytes:.1f} times the memory: "
        f"{(tenfold.bytes - whole.bytes) / agents / 9:.0f} bytes for each further agent."
    )
