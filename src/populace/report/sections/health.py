"""Chronic conditions: who has them, and what they cost."""

import math

import polars as pl

from populace.report import cubes, words
from populace.report.parts import Chart, Figure, Listing, Map, Section
from populace.report.sections import hospitals
from populace.report.source import Source, long, ratio, total
from populace.results.spans import Spans

_BURDEN = {
    "onsets": "New cases",
    "recurrences": "Recurrences",
    "deaths_caused": "Deaths caused",
    "years_of_life_lost": "Years of life lost",
    "cost": "Cost",
    "discounted_cost": "Discounted cost",
}


def build(source: Source) -> Section | None:
    if not source.scenario.get("conditions"):
        return None
    section = Section("conditions", "Health conditions", lead="cases")
    section.caveat = source.illustrative("conditions")
    section.paragraphs += filter(None, [section.caveat])
    spans = Spans(source.dates)
    if (prevalence := source.take("prevalence")) is not None:
        _add_prevalence(section, source, prevalence)
    if (flows := source.take("conditions")) is not None:
        _add_flows(section, source, spans, flows)
    _add_episodes(section, source)
    hospitals.add(section, source, spans)
    if prevalence is not None:
        section.add(_map(source, prevalence))
    section.add_to_notes(section.caveat)
    return section


def _add_prevalence(section: Section, source: Source, table: pl.DataFrame) -> None:
    totals = table.group_by("condition", "date", maintain_order=True).agg(pl.sum("cases"))
    last = table.filter(date=source.end)
    section.add(
        Chart(
            name="cases",
            title=f"People living with each condition, {source.period}",
            unit="Residents",
            data=totals.select(x="date", series="condition", y="cases"),
            series="condition",
        ),
        Chart(
            name="prevalence",
            title=f"Prevalence by age, {words.when(source.end)}",
            unit="Share of each age group with the condition",
            kind="bars",
            data=ratio(last, {"view": "condition", "x": "age"}, "cases", "residents"),
            x="age",
            view="condition",
            percent=True,
        ),
    )
    for (name,), part in totals.group_by("condition", maintain_order=True):
        first, final = (
            total(part.filter(date=date)["cases"]) for date in (source.start, source.end)
        )
        section.figures.append(
            Figure(
                f"{words.label(name)}: people affected, {words.when(source.end)}",
                words.large(final),
                source.margin(math.sqrt(final * source.weight)),
                f"{words.large(first)} in {words.when(source.start)}",
            )
        )


def _add_flows(section: Section, source: Source, spans: Spans, table: pl.DataFrame) -> None:
    used = [column for column in _BURDEN if table[column].sum()]
    if not used:
        return
    rates = spans.rates(table, ["condition"], *used)
    sums = spans.sums(table, ["condition"], "onsets", "person_years_at_risk")
    totals = table.group_by("condition", maintain_order=True).agg(pl.sum(*used))
    section.add(
        Chart(
            name="incidence",
            title="Incidence",
            unit="New cases per 100,000 person-years at risk",
            data=sums.select(
                "x", series="condition", y=1e5 * pl.col("onsets") / pl.col("person_years_at_risk")
            ),
            x=spans.x,
            series="condition",
            note=spans.note,
        ),
        Chart(
            name="burden",
            title="The burden of each condition",
            unit=words.label(spans.per),
            data=pl.concat(
                rates.select("x", view=pl.lit(_BURDEN[column]), series="condition", y=column)
                for column in used
            ),
            x=spans.x,
            series="condition",
            view="measure",
            note=f"Costs are in the scenario's currency. {spans.note}"
            if "cost" in used
            else spans.note,
        ),
        Listing(
            f"The burden in all, {source.period}",
            ("Condition", *(_BURDEN[column] for column in used)),
            [(name, *map(words.large, values)) for name, *values in totals.rows()],
        ),
    )
    for row in totals.iter_rows(named=True):
        if deaths := row.get("deaths_caused"):
            section.figures.append(
                Figure(
                    f"{words.label(row['condition'])}: deaths caused",
                    words.large(deaths),
                    source.margin(math.sqrt(deaths * source.weight)),
                    source.period,
                )
            )


def _add_episodes(section: Section, source: Source) -> None:
    episodes, per_person = source.take("episodes"), source.take("episodes_per_person")
    if episodes is not None:
        form = pl.concat_str("type", "severity", separator=", ", ignore_nulls=True)
        totals = (
            episodes.group_by("condition", form.alias("form"), maintain_order=True)
            .agg(pl.sum("first", "repeated", "fatal"))
            .filter(pl.col("form") != "")
            .sort("condition", "form")
        )
        series = {"First": "first", "Repeated": "repeated", "Of these, fatal": "fatal"}
        series = {label: column for label, column in series.items() if totals[column].sum()}
        if series:
            section.add(
                Chart(
                    name="episodes",
                    title=f"Episodes by type and severity, {source.period}",
                    unit="Episodes",
                    kind="bars",
                    data=long(totals, "form", series, view="condition"),
                    x="form",
                    view="condition",
                )
            )
    if per_person is not None:
        last = per_person.filter(
            pl.col("date") == source.end, pl.max("episodes").over("condition") > 1
        )
        times = pl.when(pl.col("episodes") < 6).then(pl.col("episodes").cast(pl.String))
        counted = last.group_by(
            view="condition", x=times.otherwise(pl.lit("6 or more")), maintain_order=True
        ).agg(y=pl.sum("count"))
        section.add(
            Chart(
                name="episodes-per-person",
                title=f"People by their number of episodes, {words.when(source.end)}",
                unit="Residents",
                kind="bars",
                data=counted,
                x="episodes",
                view="condition",
            )
        )


def _map(source: Source, table: pl.DataFrame) -> Map | None:
    names = table["condition"].unique(maintain_order=True).to_list()
    columns = {"Residents": (table.filter(condition=names[0]), "residents")}
    columns |= {f"With {name}": (table.filter(condition=name), "cases") for name in names}
    return cubes.states_map(source, "conditions-map", "Conditions by region", columns)
