"""Austria against its statistics office and the UN, and the three models against each other.

    POPULACE_REFERENCE_DATA=folder python validation/austria.py [--seeds 8]

Prints the tables of docs/validation.md. The exit status is 1 if seed 1 misses a limit.
"""

import argparse
import functools
import os
import sys
from pathlib import Path

import numpy as np
import polars as pl

import populace
from populace import validate

HERE = Path(__file__).parent
MEASURES = {
    "total": {"quantity": "population", "by": "total"},
    "each state": {"quantity": "population", "by": "region"},
    "births": {"quantity": "births", "by": "total"},
    "deaths": {"quantity": "deaths", "by": "total"},
    "age-sex groups under 90": {"quantity": "population", "by": "sex_age"},
}
LIMITS = {
    "published": (0.005, 0.01, 0.02, 0.02, 0.05),
    "reconciled": (0.001, 0.005, 0.015, 0.015, 0.02),
}


def in_full(name, model="agents", seed=1):
    changes = {"demography.model": model}
    return populace.run(HERE / f"austria-{name}.toml", seed=seed, changes=changes)


def quickly(name, model=None, seed=None):
    """One small run of each scenario stands in for all models and seeds."""
    return small_run(name)


@functools.cache
def small_run(name):
    start = 2020 if name in LIMITS else None
    return populace.run(HERE / f"austria-{name}.toml", start=start, scale=0.001)


def largest(cells):
    """The signed error that is largest in size, for each measure."""
    cells = cells.filter(~pl.col("group").str.ends_with("90+"))
    errors = (cells.filter(**measure)["error"] for measure in MEASURES.values())
    return np.array([error[error.abs().arg_max()] for error in errors])


def table(*headings):
    print(f"\n| {' | '.join(headings)} |\n{'|---' * len(headings)}|")


def row(label, values, form="+.2%"):
    print(f"| {label} | {' | '.join(format(value, form) for value in values)} |", flush=True)


def against_the_census(run, census, seeds):
    """Returns whether seed 1 kept the limits, and every comparison of the reconciled runs."""
    table("largest error in any year", *MEASURES)
    passed = True
    for name, limits in LIMITS.items():
        agents = [validate(run(name, seed=seed), census).cells for seed in range(1, seeds + 1)]
        siblings = {model: validate(run(name, model), census).cells for model in ("pde", "ode")}
        errors = np.array([largest(cells) for cells in agents])
        row(f"{name}: limit", limits, ".1%")
        row("agents, seed 1", errors[0])
        row(f"agents, worst of {seeds} seeds", np.abs(errors).max(axis=0), ".2%")
        for model, cells in siblings.items():
            row(model.upper(), largest(cells))
        passed &= bool(np.all(np.abs(errors[0]) <= limits))
    return passed, agents, siblings


def against_the_pde(agents, siblings):
    table("reconciled, against the PDE", *MEASURES)
    simulated = np.array([cells["simulated"] for cells in agents])
    cells = siblings["pde"].with_columns(
        mean=simulated.mean(axis=0),
        variance=simulated.var(axis=0, ddof=1) / len(agents),
        ode=siblings["ode"]["simulated"],
    )
    expected = pl.col("simulated")
    for label, column in (
        (f"mean of {len(agents)} runs: largest", "mean"),
        ("ODE: largest", "ode"),
    ):
        row(label, largest(cells.with_columns(error=pl.col(column) / expected - 1)), "+.3%")
    squares = ((pl.col("mean") - expected) / expected) ** 2
    ratio = (squares.sum() / (pl.col("variance") / expected**2).sum()).sqrt()
    ratios = [cells.filter(**measure).select(ratio).item() for measure in MEASURES.values()]
    row("mean of the runs: root mean square, in standard errors", ratios, ".2f")


def forecast(run, census):
    table("forecast from 2012, largest error", *MEASURES)
    cells = validate(run("forecast"), census).cells.filter(~pl.col("input"))
    row("to 2017", largest(cells.filter(pl.col("date") <= pl.date(2017, 1, 1))))
    row("to 2022", largest(cells))


def to_2050(run, reference):
    results = run("2050")
    totals = results.population.group_by(year=pl.col("date").dt.year()).agg(pl.sum("count"))
    # The UN counts on 1 July, so New Year is the mean of two of its years.
    published = pl.read_csv(
        reference / "un-wpp" / "austria-population.csv.gz",
        columns=["date", "count"],
        try_parse_dates=True,
    )
    table("1 January", "residents", "UN, medium variant", "difference")
    for year in (2022, 2030, 2040, 2050):
        un = (
            published.filter(pl.col("date").dt.year().is_between(year - 1, year))["count"].sum() / 2
        )
        own = totals.filter(year=year)["count"].item()
        print(f"| {year} | {own:,} | {un:,.0f} | {own / un - 1:+.2%} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=8, choices=range(2, 101), metavar="N")
    parser.add_argument("--quick", action="store_true", help="only show that it runs")
    asked = parser.parse_args()
    run = quickly if asked.quick else in_full
    if not (folder := os.environ.get("POPULACE_REFERENCE_DATA")):
        sys.exit("Set POPULACE_REFERENCE_DATA to the folder that holds austria and un-wpp.")
    census = Path(folder) / "austria"
    passed, agents, siblings = against_the_census(run, census, 2 if asked.quick else asked.seeds)
    against_the_pde(agents, siblings)
    forecast(run, census)
    to_2050(run, Path(folder))
    sys.exit(0 if passed or asked.quick else 1)


if __name__ == "__main__":
    main()
