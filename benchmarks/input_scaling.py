"""Time and memory of reading and importing, at one size and at ten times the rows.

    python benchmarks/input_scaling.py [--regions 200] [--repeats 3]

Each measurement has a process of its own. Time is processor time over all threads, which other
work on the machine disturbs least. Memory is the peak above what the imports take.
The exit status is 1 if ten times the rows cost more than fifteen times the time or memory.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import polars as pl
import psutil

from populace.formats.importing import import_files
from populace.tables import read_data_folders

YEARS = [str(year) for year in range(2015, 2020)]
AGES = [*map(str, range(100)), "100+"]
CHARACTERS = "123456789ABCDEFGHIJKLMNOPQRSTUVW"
LINEAR = 15


def population(regions):
    codes = [
        "DE" + "".join(CHARACTERS[index // 32**place % 32] for place in (2, 1, 0))
        for index in range(regions)
    ]
    frame = pl.DataFrame({"year": YEARS})
    for name, values in (("region", codes), ("sex", ["male", "female"]), ("age", AGES)):
        frame = frame.join(pl.DataFrame({name: values}), how="cross")
    return frame.with_columns(count=np.random.default_rng(1).integers(0, 5000, len(frame)))


def clean(frame, folder):
    frame.write_csv(folder / "population.csv")


def with_margins(frame, folder):
    totals = frame.group_by("year", "sex", "age").agg(region=pl.lit("total"), count=pl.sum("count"))
    clean(pl.concat([frame, totals.select(frame.columns)]), folder)


def from_a_spreadsheet(frame, folder):
    count = pl.col("count").cast(pl.String).str.replace(r"(\d)(\d{3})$", "$1.$2")
    text = frame.with_columns(count).write_csv(separator=";", quote_style="always")
    (folder / "population.csv").write_text(f"Bevölkerung\n\n{text}", "utf-16", newline="\r\n")


def parquet(frame, folder):
    frame.write_parquet(folder / "population.parquet")


def eurostat(frame, folder):
    codes = pl.concat_str("sex", "age", "region", separator=",").alias("sex,age,geo\\time")
    wide = frame.select(codes, "year", "count").pivot("year", values="count")
    wide.write_csv(folder / "demo_r_d2jan.tsv", separator="\t")


CASES = {
    "CSV": clean,
    "CSV with national margins": with_margins,
    "UTF-16, quoted, 1.234 for thousands": from_a_spreadsheet,
    "Parquet": parquet,
    "import of Eurostat TSV": eurostat,
}


def measure(folder):
    process = psutil.Process()
    before = peak = process.memory_info().rss
    done = threading.Event()

    def watch():
        nonlocal peak
        while not done.wait(0.005):
            peak = max(peak, process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    start = time.process_time()
    if downloads := list(folder.glob("demo_*")):
        import_files(downloads, folder / "data", overwrite=True)
    else:
        read_data_folders([folder])
    seconds = time.process_time() - start
    done.set()
    print(json.dumps([seconds, (peak - before) / 1e6]))


def best(write, frame, repeats):
    with tempfile.TemporaryDirectory() as folder:
        write(frame, Path(folder))
        command = [sys.executable, __file__, "--measure", folder]
        return np.min(
            [json.loads(subprocess.check_output(command)) for _ in range(repeats)], axis=0
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--regions", type=int, default=200)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--measure", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        measure(arguments.measure)
        return 0
    frames = [population(arguments.regions * factor) for factor in (1, 10)]
    print(f"| input | {len(frames[0]):,} rows | {len(frames[1]):,} rows | time | memory |")
    print("|---|---|---|---|---|")
    worst = 0
    for name, write in CASES.items():
        small, large = (best(write, frame, arguments.repeats) for frame in frames)
        sizes = (f"{seconds:.2f} s, {megabytes:.0f} MB" for seconds, megabytes in (small, large))
        ratios = (f"x{ratio:.1f}" for ratio in large / small)
        print(f"| {name} | {' | '.join((*sizes, *ratios))} |", flush=True)
        worst = max(worst, *large / small)
    return int(worst > LINEAR)


if __name__ == "__main__":
    sys.exit(main())
