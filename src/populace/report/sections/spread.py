"""The map of an outbreak."""

import datetime
from collections.abc import Sequence

import numpy as np
import polars as pl

from populace.report import cubes, words
from populace.report.parts import Layer, Map, MapVariable
from populace.report.source import Source
from populace.results.grouping import age_labels


def residents_of(source: Source, infections: pl.DataFrame, date: datetime.date) -> pl.DataFrame:
    """By the regions and age groups of the epidemic tables, at the last count up to `date`."""
    firsts = sorted({0, *source.scenario["epidemics"]["age_groups"]})
    counted = max(day for day in source.dates if day <= date)
    tree = source.hierarchy
    lines = {code: tree.line(code) for code in tree.codes}
    level = max(len(lines[code]) if code in lines else 1 for code in infections["region"].unique())
    area = pl.col("region").replace({code: line[:level][-1] for code, line in lines.items()})
    return (
        source.tables["population"]
        .filter(date=counted)
        .group_by(area, age=cubes.age_group(firsts, pl.col("age")))
        .agg(residents=pl.sum("count"))
        .sort("age", "region")
        .with_columns(
            pl.col("age").replace_strict(dict(enumerate(age_labels(firsts)))), date=counted
        )
    )


def draw(
    source: Source,
    disease: str,
    residents: pl.DataFrame,
    daily: pl.DataFrame,
    infections: pl.DataFrame,
    states: pl.DataFrame,
) -> Map | None:
    codes = residents["region"].unique().to_list()
    ground = source.outlines.of(codes) if len(codes) > 1 else None
    if ground is None or infections.is_empty():
        return None
    ages = residents["age"].unique(maintain_order=True).to_list()
    kinds = states.lazy().group_by("state", maintain_order=True).agg(pl.col("present").count() > 0)
    passing = kinds.filter("present").collect()["state"].to_list()
    ended = [name for name in ("recovered", "dead") if name in kinds.collect()["state"]]
    dates = cubes.frames(
        daily["date"].to_list(), len(ages) * (len(passing) + len(ended) + 2), ground
    )
    layers: list[Layer] = []

    def add(label: str, table: pl.DataFrame, value: pl.Expr, *, so_far: bool) -> Sequence[int]:
        age = cubes.position("age", ages)
        sums = cubes.fill(
            table, dates, ground, len(ages), layer=age, value=value, since_start=so_far
        )
        layers.extend(cubes.layered(sums, [(age, label) for age in ages], source.weight))
        return list(range(len(layers) - len(ages), len(layers)))

    everyone = add("Residents", residents, pl.col("residents"), so_far=True)
    present = {
        name: add(words.label(name), states, pl.when(state=name).then("present"), so_far=False)
        for name in passing
    }
    for name in ended:
        add(f"{words.label(name)} so far", states, pl.when(state=name).then("entered"), so_far=True)
    so_far = add("Infections so far", infections, pl.col("count"), so_far=True)
    infected = [layer for own in present.values() for layer in own]
    peak = daily["date"][daily["infected"].arg_max() or 0]
    return Map(
        name=f"{disease}-map",
        title=f"The spread of {disease}",
        ground=ground,
        dates=dates,
        layers=layers,
        measures=[
            MapVariable(
                label="Infected, per 100,000 residents", of=infected, per=everyone, factor=1e5
            ),
            MapVariable(label="Infected, people", of=infected),
            MapVariable(
                label="Infections so far, as a share of residents",
                of=so_far,
                per=everyone,
                percent=True,
            ),
            *(
                MapVariable(
                    label=f"{words.label(name)}, per 100,000 residents",
                    of=own,
                    per=everyone,
                    factor=1e5,
                )
                for name, own in present.items()
            ),
        ],
        first_shown=int(np.abs(np.array(dates, "M8[D]") - np.datetime64(peak)).argmin()),
        note=f"Residents are those of {words.day(residents['date'][0])}. People count in the "
        f"region and at the age that they had when infected. {source.outlines.note}".strip(),
    )
