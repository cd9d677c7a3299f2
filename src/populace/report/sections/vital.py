"""The population section's flows: births, deaths, migration, fertility and life expectancy."""

from typing import Any

import polars as pl

from populace.report import indicators, words
from populace.report.parts import Chart, Figure, Section
from populace.report.source import NORMAL_95, Source
from populace.report.spans import Spans

_MIGRATION = {
    "immigration": "Immigration",
    "emigration": "Emigration",
    "adjustment_in": "Adjustment in",
    "adjustment_out": "Adjustment out",
}


def add_flows(section: Section, source: Source, spans: Spans, events: pl.DataFrame) -> None:
    def lines(table: pl.DataFrame, labels: dict[str, str]) -> pl.DataFrame:
        rates = spans.rates(table, ["event"], "count")
        return pl.concat(
            rates.filter(event=event).select("x", series=pl.lit(label), y="count")
            for event, label in labels.items()
        )

    count, out = pl.col("count"), pl.col("event") == "emigration"
    crossing = events.filter(out | (pl.col("event") == "immigration"))
    signed = crossing.with_columns(
        event=pl.lit("net"), count=pl.when(out).then(-count).otherwise(count)
    )
    migration = lines(signed, {"net": "Net migration"})
    note = "Immigrants less emigrants. The UN's data have no gross flows."
    if source.scenario["demography"].get("data"):
        migration = pl.concat([lines(events, _MIGRATION), migration])
        adjusted = migration["series"].str.starts_with("Adjustment").any()
        note = "Adjustments are what the published flows leave unexplained." * adjusted
    shared: dict[str, Any] = {
        "unit": f"People {spans.per}",
        "x": spans.x,
        "series": "event",
        "projected_from": source.projected_from,
    }
    section.add(
        Chart(
            name="births-deaths",
            title="Births and deaths",
            data=lines(events, {"birth": "Births", "death": "Deaths"}),
            note=spans.note,
            **shared,
        ),
        Chart(
            name="migration",
            title="Migration across the border",
            data=migration,
            note=f"{note} {spans.note}".strip(),
            **shared,
        ),
    )


def add_indicators(
    section: Section, source: Source, spans: Spans, population: pl.DataFrame, events: pl.DataFrame
) -> None:
    lived = indicators.exposure(population, spans)
    births = spans.sums(events.filter(event="birth"), ["age"], "count")
    deaths = spans.sums(events.filter(event="death"), ["sex", "age"], "count")
    # A mean of runs rests on the agents of them all, and a model without agents has no chance.
    settings = source.manifest.get("experiment", {})
    weight = source.weight / settings.get("checks", settings.get("replicates", 1))
    weight = weight if source.has_agents else 1e-3
    fertility = indicators.fertility(lived, births, weight)
    expectancy = indicators.expectancy(lived, deaths, weight)
    y, margin = pl.col("y"), NORMAL_95 * pl.col("error")
    band = {"low": y - margin, "high": y + margin} if source.by_chance else {}
    shared: dict[str, Any] = {
        "x": spans.x,
        "projected_from": source.projected_from,
        "interval": "95% range by chance" * source.by_chance,
    }
    section.add(
        Chart(
            name="fertility",
            title="Total fertility rate",
            unit="Children per woman, at each year's birth rates",
            data=fertility.select("x", "y", **band),
            reference=2.1,
            note=f"At about 2.1, the dashed line, each generation replaces itself. {spans.note}",
            **shared,
        ),
        Chart(
            name="life-expectancy",
            title="Life expectancy at birth",
            unit="Years, at each year's death rates",
            data=expectancy.sort("sex", "x", descending=[True, False]).select(
                "x", "y", series=pl.col("sex").replace(words.SEXES), **band
            ),
            series="sex",
            from_zero=False,
            note=spans.note,
            **shared,
        ),
    )
    for label, table, decimals, unit in (
        ("Women's life expectancy", expectancy.filter(sex="female"), 1, " years"),
        ("Children per woman", fertility, 2, ""),
    ):
        if spans.calendar_years and len(table):
            first, last = table.row(0, named=True), table.row(-1, named=True)
            section.figures.append(
                Figure(
                    f"{label}, {last['x']}",
                    f"{last['y']:.{decimals}f}{unit}",
                    source.margin(last["error"]),
                    f"{first['y']:.{decimals}f} in {first['x']}" * (len(table) > 1),
                )
            )
