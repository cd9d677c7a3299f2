"""Routine vaccination: coverage, doses and who is left susceptible."""

import math

import polars as pl

from populace.report import cubes, words
from populace.report.parts import Chart, Figure, Map, Section
from populace.report.source import Source, long, ratio

_COHORTS = 30


def build(source: Source) -> Section | None:
    if not source.scenario.get("vaccinations"):
        return None
    section = Section("vaccination", "Vaccination", lead="coverage")
    section.caveat = source.illustrative("vaccinations")
    section.paragraphs += filter(None, [section.caveat])
    now, dose = words.when(source.end), pl.format("Dose {}", "doses")
    if (cohorts := source.take("vaccination_coverage")) is not None:
        years = {
            programme["name"]: math.ceil(
                max(dose["age_months"] for dose in programme["regimen"]) / 12
            )
            for programme in source.scenario["vaccinations"]
        }
        past_last_dose = (
            source.end.year - pl.col("cohort") - pl.col("vaccination").replace_strict(years)
        )
        last = cohorts.filter(past_last_dose.is_between(1, _COHORTS), date=source.end)
        section.add(
            Chart(
                name="coverage",
                title=f"Vaccination coverage by year of birth, {now}",
                unit="Share of each birth cohort that has had each dose",
                data=last.select(view="vaccination", x="cohort", series=dose, y="coverage"),
                x="year",
                series="dose",
                view="vaccination",
                percent=True,
                note="Cohorts too young for the last dose are left out.",
            )
        )
    if (origins := source.take("vaccination_by_region")) is not None:
        keys: dict[str, pl.Expr | str] = {"view": "vaccination", "x": "origin", "series": dose}
        section.add(
            Chart(
                name="coverage-by-origin",
                title=f"Vaccination coverage by origin, {now}",
                unit="Share of all ages that has had each dose",
                kind="bars",
                data=ratio(origins.filter(date=source.end), keys, "vaccinated", "residents"),
                x="origin",
                series="dose",
                view="vaccination",
                percent=True,
            )
        )
    section.add(_supply(source))
    if (susceptible := source.take("susceptible")) is not None:
        _add_susceptible(section, source, susceptible)
    section.add_to_notes(section.caveat)
    return section


def _supply(source: Source) -> Chart | None:
    table = source.take("vaccination_supply")
    if table is None:
        return None
    whole = table.filter((pl.col("end") - pl.col("start")).dt.total_days() >= 365)
    series = {
        "Doses available": "available",
        "Doses given": "given",
        "People left waiting": "waiting",
    }
    return Chart(
        name="doses",
        title="Supply and use of vaccine",
        unit="In each year",
        data=long(
            whole.with_columns(pl.col("start").dt.year()), "start", series, view="vaccination"
        ),
        x="year",
        view="vaccination",
        dotted=["Doses available"],
        note="Part years are left out." * (len(whole) < len(table)),
    )


def _add_susceptible(section: Section, source: Source, table: pl.DataFrame) -> None:
    now, last = words.when(source.end), table.filter(date=source.end)
    section.add(
        Chart(
            name="susceptible",
            title="People with no immunity",
            unit="Share of residents",
            data=ratio(table, {"series": "disease", "x": "date"}, "susceptible", "residents"),
            series="disease",
            percent=True,
        ),
        Chart(
            name="susceptible-by-age",
            title=f"People with no immunity, by age, {now}",
            unit="Share of each age group",
            kind="bars",
            data=ratio(last, {"view": "disease", "x": "age"}, "susceptible", "residents"),
            x="age",
            view="disease",
            percent=True,
        ),
        _map(source, table),
    )
    totals = last.group_by("disease", maintain_order=True).agg(pl.sum("susceptible", "residents"))
    for disease, count, residents in totals.rows():
        share = count / residents
        section.figures.append(
            Figure(
                f"Susceptible to {disease}, {now}",
                words.large(count),
                source.margin(math.sqrt(count * max(1 - share, 0) * source.weight)),
                f"{words.percent(share)} of residents",
            )
        )


def _map(source: Source, table: pl.DataFrame) -> Map | None:
    names = table["disease"].unique(maintain_order=True).to_list()
    columns = {"Residents": (table.filter(disease=names[0]), "residents")}
    columns |= {
        f"Susceptible to {name}": (table.filter(disease=name), "susceptible") for name in names
    }
    return cubes.states_map(
        source, "susceptible-map", "People with no immunity, by region", columns
    )
