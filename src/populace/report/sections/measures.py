"""The measures that modules and interventions declare, each drawn as its kind demands."""

import polars as pl

from populace.model.measures.measure import Measure
from populace.report import words
from populace.report.parts import Chart, Figure, Section
from populace.report.source import Source

_MOST_SERIES = 12
_MOST_POINTS = 20_000


def build(source: Source) -> Section:
    section = Section("measures", "Measures")
    left = [it for it in source.measures if it.table in source.manifest.get("module_tables", ())]
    terms = {(it.table, name) for it in left for name in it.of}
    for measure in left:
        table = source.tables.get(measure.table)
        if (measure.table, measure.column) in terms or not _has_times(table):
            continue
        assert table is not None
        x = "start" if "start" in table.columns else "date"
        labels = source.measures.labels(measure.table, table)
        views = [it for it in labels if it not in ("date", "start", "end")]
        if measure.kind == "ratio" and not measure.of and views:
            continue  # Its rows cannot be pooled.
        source.drawn.add(measure.table)
        section.add(_chart(source, measure, table, x, views))
        if measure.outcome and (figure := _figure(source, measure, table, x)):
            section.figures.append(figure)
    return section


def _has_times(table: pl.DataFrame | None) -> bool:
    return table is not None and len(table) > 0 and not {"date", "start"}.isdisjoint(table.columns)


def _pooled(measure: Measure) -> pl.Expr:
    if not measure.of:
        return pl.sum(measure.column).cast(pl.Float64)
    above, below = map(pl.sum, measure.of)
    return pl.when(below != 0).then(measure.times * above / below)


def _chart(
    source: Source, measure: Measure, table: pl.DataFrame, x: str, labels: list[str]
) -> Chart | None:
    series = {"in all": pl.lit("all")} | {
        f"by {name}": pl.col(name).cast(pl.String).replace(source.names if name == "region" else {})
        for name in labels
        if table[name].n_unique() <= _MOST_SERIES
    }
    data = pl.concat(
        table.group_by(x=x, series=label, maintain_order=True)
        .agg(y=_pooled(measure))
        .with_columns(view=pl.lit(view))
        for view, label in series.items()
    )
    if len(data) > _MOST_POINTS:
        return None
    when = "on each date" if x == "date" else "in the period from each date"
    return Chart(
        name=f"measure-{measure.table}-{measure.column}",
        title=measure.title,
        unit=f"{measure.unit or measure.title}, {when}",
        data=data if len(series) > 1 else data.drop("series", "view"),
        series="group",
        view="split",
    )


def _figure(source: Source, measure: Measure, table: pl.DataFrame, x: str) -> Figure | None:
    whole = measure.adds_over_time or x == "start"
    value = (table if whole else table.filter(date=source.end)).select(_pooled(measure)).item()
    when = "over the run" if whole else words.when(source.end)
    text = f"{words.number(value or 0)} {measure.unit}".strip()
    return None if value is None else Figure(f"{measure.title}, {when}", text)
