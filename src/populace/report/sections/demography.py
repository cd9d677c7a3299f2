"""The population: its size, its ages, and what changes them."""

import math
from typing import Any

import polars as pl

from populace.report import indicators, words
from populace.report.parts import Chart, Figure, Listing, Section
from populace.report.source import NORMAL_95, Source, long, thinned, total
from populace.report.spans import Spans

_MOST_PYRAMIDS = 110
_SEXES = {"male": "Men", "female": "Women"}
_MIGRATION = {
    "immigration": "Immigration",
    "emigration": "Emigration",
    "adjustment_in": "Adjustment in",
    "adjustment_out": "Adjustment out",
}


def build(source: Source) -> Section | None:
    if not {"population", "events"} <= source.tables.keys():
        return None
    source.drawn |= {"population", "events"}
    population = _summed(source.tables["population"], "date", "sex", "age")
    events = _summed(source.tables["events"], "start", "event", "sex", "age")
    age, count = pl.col("age"), pl.col("count")
    sums = population.group_by("date").agg(
        total=count.sum(),
        young=count.filter(age < 15).sum(),
        old=count.filter(age >= 65).sum(),
    )
    totals = pl.DataFrame({"date": source.dates}).join(sums, on="date", how="left")
    totals = totals.fill_null(0).sort("date")

    section = Section("population", "Population", lead="population")
    section.paragraphs = [_balance(source, totals, events), *_data_years(source)]
    section.figures = _figures(source, totals, events)
    if not source.has_agents:
        section.caveat = (
            "These are expected values, with no chance in them. Other assumptions give others."
        )
    section.add(
        Chart(
            name="population",
            title=f"Population, {source.period}",
            unit="Residents",
            data=totals.select(x="date", y="total"),
            from_zero=False,
            projected_from=source.projected_from,
        ),
        _pyramid(source, population),
        *_ages(source, totals),
    )
    spans = Spans(source.dates)
    _add_flows(section, source, spans, events)
    _add_indicators(section, source, spans, population, events)
    section.add(_event_totals(source, events))
    return section


def _summed(table: pl.DataFrame, *keys: str) -> pl.DataFrame:
    return table.lazy().group_by(keys).agg(pl.sum("count")).sort(keys).collect(engine="streaming")


def _balance(source: Source, totals: pl.DataFrame, events: pl.DataFrame) -> str:
    first, last = totals["total"][0], totals["total"][-1]
    births, deaths = (total(events.filter(event=name)["count"]) for name in ("birth", "death"))
    rest = last - first - births + deaths
    verb = "add" if rest > 0 else "take away"
    others = f" Migration and other flows {verb} {words.number(abs(rest))}."
    return (
        f"The population goes from {words.number(first)} on {words.day(source.start)} to "
        f"{words.number(last)} on {words.day(source.end)}, with {words.number(births)} births and "
        f"{words.number(deaths)} deaths.{others if abs(rest) >= 0.5 else ''}"
    )


def _data_years(source: Source) -> list[str]:
    first = source.projected_from
    if first is None:
        return []
    if first >= source.end:
        return ["The rates of every year are derived from data, not projected."]
    if first <= source.start:
        return ["Every year is projected: its rates are assumptions, not records."]
    data = "data" if source.scenario["demography"].get("data") else "the UN's estimates"
    return [f"Rates are derived from {data} up to {first.year - 1}. Shaded years are projected."]


def _figures(source: Source, totals: pl.DataFrame, events: pl.DataFrame) -> list[Figure]:
    first, last = totals.row(0, named=True), totals.row(-1, named=True)
    then, now = words.when(source.start), words.when(source.end)
    # Arrivals are given counts. The other flows are drawn, each about as a Poisson number.
    drawn = events.filter(pl.col("event").is_in(["birth", "death", "emigration", "adjustment_out"]))
    error = math.sqrt(min(total(drawn["count"]), 2 * last["total"]) * source.weight)
    change = last["total"] / first["total"] - 1 if first["total"] else None
    figures = [
        Figure(
            f"Population, {now}",
            words.large(last["total"]),
            source.margin(error),
            f"{words.percent(change, signed=True)} since {then}" if change is not None else "",
        )
    ]
    if last["total"] and first["total"]:
        share = last["old"] / last["total"]
        # The share among people who were there at the start is no matter of chance.
        renewed = min(total(drawn["count"]) / last["total"], 1)
        error = math.sqrt(share * (1 - share) * renewed * source.weight / last["total"])
        figures.append(
            Figure(
                f"Aged 65 and over, {now}",
                words.percent(share),
                source.margin(100 * error, " points"),
                f"{words.percent(first['old'] / first['total'])} in {then}",
            )
        )
    return figures


def _pyramid(source: Source, population: pl.DataFrame) -> Chart | None:
    if population.is_empty():
        return None
    new_years = [date for date in source.dates[1:-1] if (date.month, date.day) == (1, 1)]
    dates = [source.start, *new_years, source.end] if len(new_years) > 3 else source.dates
    top = int(population.select(pl.max("age")).item())
    cells = (
        pl.DataFrame({"date": thinned(dates, _MOST_PYRAMIDS)})
        .join(pl.DataFrame({"sex": list(_SEXES)}), how="cross", maintain_order="left_right")
        .join(pl.DataFrame({"age": range(top + 1)}), how="cross", maintain_order="left_right")
        .join(population, on=["date", "sex", "age"], how="left", maintain_order="left")
    )
    return Chart(
        name="pyramid",
        title="Population by age and sex",
        unit="Residents at each year of age",
        kind="pyramid",
        data=cells.select(
            view="date",
            x="age",
            series=pl.col("sex").replace(_SEXES),
            y=pl.col("count").fill_null(0),
        ),
        x="Age",
        series="sex",
        view="date",
        note=f"The line is the population on {words.day(source.start)}.",
    )


def _ages(source: Source, totals: pl.DataFrame) -> list[Chart]:
    young, old = pl.col("young"), pl.col("old")
    working = pl.col("total") - young - old
    shared: dict[str, Any] = {"projected_from": source.projected_from, "series": "age"}
    groups = {"Under 15": young, "15 to 64": working, "65 and over": old}
    ratios = {"Under 15": young, "Both": young + old, "65 and over": old}
    return [
        Chart(
            name="age-groups",
            title="Children, people of working age and older people",
            unit="Residents",
            data=long(totals, "date", groups),
            **shared,
        ),
        Chart(
            name="dependency",
            title="Dependency ratios",
            unit="People in each age group for every 100 aged 15 to 64",
            data=long(
                totals, "date", {name: 100 * part / working for name, part in ratios.items()}
            ),
            **shared,
        ),
    ]


def _add_flows(section: Section, source: Source, spans: Spans, events: pl.DataFrame) -> None:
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


def _add_indicators(
    section: Section, source: Source, spans: Spans, population: pl.DataFrame, events: pl.DataFrame
) -> None:
    lived = indicators.exposure(population, spans)
    births = spans.sums(events.filter(event="birth"), ["age"], "count")
    deaths = spans.sums(events.filter(event="death"), ["sex", "age"], "count")
    fertility = indicators.fertility(lived, births, source.weight)
    expectancy = indicators.expectancy(lived, deaths, source.weight)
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
                "x", "y", series=pl.col("sex").replace(_SEXES), **band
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


def _event_totals(source: Source, events: pl.DataFrame) -> Listing:
    totals = events.group_by("event").agg(pl.sum("count")).sort("event")
    rows = [(words.label(event), words.number(count)) for event, count in totals.rows()]
    return Listing(f"All events, {source.period}", ("Event", "Count"), rows)
