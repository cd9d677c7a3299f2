"""Small data folders written by hand, and sums of results."""

import itertools

import numpy as np
import polars as pl

import populace
from populace.demography import un
from populace.results.provenance import Provenance
from populace.scenario.assembly import assemble
from populace.sources.countries import find_country

SEXES = ("male", "female")
SIGNS = {
    **dict.fromkeys(("birth", "immigration", "move_in", "adjustment_in"), 1),
    **dict.fromkeys(("death", "emigration", "move_out", "adjustment_out"), -1),
}


def write(folder, **tables):
    """Each table is its text, with `;` between rows, or a heading followed by rows."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        rows = table.split(";") if isinstance(table, str) else table
        lines = (row.strip() if isinstance(row, str) else ",".join(map(str, row)) for row in rows)
        (folder / f"{name}.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return folder


def grid(measure, value, **axes):
    """A row for each combination of the axes. `value` is a number, or a function of them."""
    cells = itertools.product(*axes.values())
    return [
        (*axes, measure),
        *((*cell, value(*cell) if callable(value) else value) for cell in cells),
    ]


def scenario(folder, start, end, *, seed=1, scale=1.0, output=None, **demography):
    keys = {"data": folder} if folder else {}
    return populace.Scenario(
        start=start,
        end=end,
        seed=seed,
        scale=scale,
        output=output or {},
        demography=keys | demography,
    )


def run(*arguments, **keys):
    return populace.run(scenario(*arguments, **keys))


def build(*arguments, **keys):
    return assemble(scenario(*arguments, **keys)).demography


def course_of(name, **edition):
    return un.course_of(find_country(name), un.Edition(**edition), Provenance())


def expected(country, start, end, **keys):
    """A run of the UN's data without agents."""
    return run(None, start, end, country=country, model="pde", **keys)


def total(table, year=None, *conditions, **values):
    if year is not None:
        conditions += (pl.col("date" if "date" in table else "start").dt.year() == year,)
    return table.filter(True, *conditions, **values)["count"].sum()


def by_age(table, year=None, **values):
    rows = table.filter(True, **values)
    if year is not None:
        rows = rows.filter(pl.col("date" if "date" in table else "start").dt.year() == year)
    return np.bincount(rows["age"], rows["count"], 130)


def imbalance(results):
    """The most by which start + entries - exits misses the end, in any period, region and sex."""
    count = pl.col("count")
    flows = results.events.select("region", "sex", date="end", count=-count * _signs())
    dates = results.population["date"].unique().sort()
    ends = results.population.filter(pl.col("date") > dates[0]).drop("age")
    starts = results.population.filter(pl.col("date") < dates[-1]).drop("age")
    starts = starts.with_columns(pl.col("date").replace(dates[:-1], dates[1:]), count=-count)
    parts = pl.concat([flows, ends, starts], how="diagonal_relaxed")
    return parts.group_by("date", "region", "sex").agg(count.sum())["count"].abs().max()


def _signs():
    return pl.col("event").replace_strict(SIGNS, return_dtype=pl.Int64)


def two_states(folder, **replaced):
    """Two states with every kind of event, one of them made of two towns. About 150,000 people."""
    ages, years = range(90), [2020]
    tables = {
        "regions": "region,name,parent; N,North,; S,South,; S1,Port,S; S2,Hill,S",
        "population": grid(
            "count",
            lambda _, region, sex, age: {"N": 600, "S1": 300, "S2": 150}[region] - age - age % 7,
            year=years,
            region=["N", "S1", "S2"],
            sex=SEXES,
            age=ages,
        ),
        "deaths": grid(
            "rate",
            lambda _, region, age: round((2e-4 if region == "N" else 1e-4) * 1.08**age, 6),
            year=years,
            region="NS",
            age=range(100),
        ),
        "births": "year,age,rate; 2020,20-39,0.09",
        "immigration": "year,region,count; 2020,N,900; 2020,S,1500",
        "emigration": "year,rate; 2020,0.01",
        "moves_out": "year,region,rate; 2020,N,0.03; 2020,S,0.06",
    }
    return write(folder, **{name: at for name, at in (tables | replaced).items() if at})
