"""What an import found, and what a run would still lack, in words."""

import json
from collections.abc import Iterator

import polars as pl

from populace.formats import layout_file
from populace.formats.harmonisation.notes import spans
from populace.formats.importing import Imported
from populace.formats.source import UNDATED
from populace.tables.folders.totals import totals

_EVENTS = ("births", "deaths", "immigration", "emigration")


def summary(imported: Imported) -> str:
    sections = {
        "Read": [
            line
            for source in imported.sources
            for line in (
                f"{source.path}: {source.kind}",
                *(f"  {one}" for one in source.understood),
            )
        ],
        f"Wrote {imported.folder}": [
            f"{name:<12} {_describe(frame)}" for name, frame in imported.data.tables.items()
        ],
        "Totals, to compare with those published": list(_totals(imported)),
        "To correct a reading": [
            f"Edit a copy of {imported.folder / layout_file.NAME}, "
            "and import again with --layout COPY."
        ]
        * any(source.understood for source in imported.sources),
        "Notes": imported.notes,
        "Still missing for a run": list(missing(imported)) or ["Nothing."],
        "In a scenario": list(_scenario(imported)),
    }
    return "\n\n".join(
        "\n  ".join([heading, *lines]) for heading, lines in sections.items() if lines
    )


def missing(imported: Imported) -> Iterator[str]:
    tables = imported.data.tables
    population = tables.get("population")
    if population is None:
        yield "population: every run needs it, from this folder or another."
    elif not (population["sex"].count() and population["age_from"].count()):
        yield "population by age and sex: `country` lends it the UN's pyramid."
    for name, frame in tables.items():
        if frame["year"][0] == UNDATED and frame["measure"][0] == "count":
            yield f"the year of {name}, which the file does not give: import with --set year=YEAR."
        if len(sexes := frame["sex"].unique()) == 1 and sexes[0] and name != "births":
            yield f"{name} of the other sex: this has only {sexes[0]}s. Import both files at once."
    if absent := [name for name in _EVENTS if name not in tables]:
        yield f"{', '.join(absent)}: without a table or `country`, these do not happen."
    if population is None or population["year"][0] == UNDATED:
        return
    if population["region"].n_unique() > 1 and "moves_out" not in tables:
        yield "moves between regions: without them, nobody moves."
    period = set(range(population["year"][0], population["year"][-1]))
    for name, frame in tables.items():
        if frame["year"][0] != UNDATED and (lacking := period - set(frame["year"].unique())):
            covered = name not in ("population", "births", "deaths")
            yield f"{name} of {spans(lacking)}" + (
                ": reconciliation covers them." if covered else "."
            )


def _totals(imported: Imported) -> Iterator[str]:
    for name, frame in imported.data.tables.items():
        shown = []
        for date, total in totals(imported.data, name).iter_rows():
            when = f"on {date}" if name == "population" else f"in {date.year}"
            shown.append(f"{total:,.0f} {when * (date.year != UNDATED)}".strip())
        if shown:
            yield f"{name:<12} {'; '.join(shown)}"
        elif name == "births" and frame["region"].is_null().all():
            latest = frame.filter(pl.col("region").is_null(), year=frame["year"][-1])
            children = (latest["value"] * (latest["age_to"] - latest["age_from"])).sum()
            yield f"{name:<12} {children:.2f} children per woman, {spans(latest['year'])}"


def _describe(frame: pl.DataFrame) -> str:
    regions = frame["region"].drop_nulls().n_unique()
    latest = frame.filter(year=frame["year"][-1]).drop_nulls("age_from")
    ages = latest.group_by("region", "sex").len()["len"].to_numpy().max(initial=0)
    parts = (
        spans(frame["year"].unique()),
        " and ".join(frame["measure"].unique().sort()),
        regions and f"{regions:,} region{'s' * (regions > 1)}",
        frame["sex"].count() and "by sex",
        ages and f"{ages} age groups",
        f"{len(frame):,} rows",
    )
    return "; ".join(str(part) for part in parts if part)


def _scenario(imported: Imported) -> Iterator[str]:
    yield "[demography]"
    yield f"data = [{json.dumps(imported.folder.as_posix(), ensure_ascii=False)}]"
    if imported.country:
        yield f'country = "{imported.country}"'
