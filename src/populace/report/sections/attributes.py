"""The population and its events by each attribute."""

import polars as pl

from populace.report import words
from populace.report.parts import Chart, Section
from populace.report.source import Source

_LABELS = ("date", "region", "sex", "age")


def build(source: Source) -> Section:
    section = Section("attributes", "Attributes")
    population, events = (source.by_attributes.get(name) for name in ("population", "events"))
    if population is None or events is None:
        return section
    section.caveat = source.illustrative("attributes")
    declared = {entry["name"]: entry for entry in source.scenario.get("attributes", ())}
    for name, kind in population.schema.items():
        if kind == pl.String and name not in _LABELS:
            order = {value: at for at, value in enumerate(declared.get(name, {}).get("values", ()))}
            rank = pl.col("series").replace_strict(order, default=0, return_dtype=pl.Int64)
            section.add(_residents(population, name, rank))
            section.add(_by_age(population.filter(date=source.end), name, rank, source))
            section.add(_events(events, name, rank))
    return section


def _residents(population: pl.DataFrame, name: str, rank: pl.Expr) -> Chart:
    data = population.group_by(x="date", series=name).agg(y=pl.sum("count").cast(pl.Float64))
    return Chart(
        name=f"attribute-{name}",
        title=f"Residents by {words.label(name).lower()}",
        unit="Residents",
        data=data.sort("x", rank, "series"),
        series=words.label(name).lower(),
    )


def _by_age(last: pl.DataFrame, name: str, rank: pl.Expr, source: Source) -> Chart | None:
    groups = last.group_by(x=(pl.col("age") // 5 * 5).clip(0, 90), series=name).agg(pl.sum("count"))
    shares = groups.select("x", "series", y=pl.col("count") / pl.sum("count").over("x"))
    return Chart(
        name=f"attribute-{name}-by-age",
        title=f"{words.label(name)} by age, {words.when(source.end)}",
        unit="Share of the five years of age from each; the last is 90 and over",
        data=shares.sort("x", rank, "series"),
        x="age",
        series=words.label(name).lower(),
        percent=True,
    )


def _events(events: pl.DataFrame, name: str, rank: pl.Expr) -> Chart:
    data = events.group_by(x="start", series=name, view="event").agg(
        y=pl.sum("count").cast(pl.Float64)
    )
    return Chart(
        name=f"attribute-{name}-events",
        title=f"Events by {words.label(name).lower()}",
        unit="Events in the period from each date; births by the mother's value",
        data=data.sort("view", "x", rank, "series"),
        series=words.label(name).lower(),
        view="event",
    )
