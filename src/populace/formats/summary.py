"""What an import found, and what a run would still lack, in words."""

import json
from collections.abc import Iterator

import polars as pl

from populace.formats.harmonisation.notes import spans
from populace.formats.importing import Imported

_EVENTS = ("births", "deaths", "immigration", "emigration")


def summary(imported: Imported) -> str:
    sections = {
        "Read": [f"{source.path}: {source.kind}" for source in imported.sources],
        f"Wrote {imported.folder}": [
            f"{name:<12} {_describe(frame)}" for name, frame in imported.data.tables.items()
        ],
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
    if absent := [name for name in _EVENTS if name not in tables]:
        yield f"{', '.join(absent)}: without a table or `country`, these do not happen."
    if population is None:
        return
    if population["region"].n_unique() > 1 and "moves_out" not in tables:
        yield "moves between regions: without them, nobody moves."
    period = set(range(population["year"][0], population["year"][-1]))
    for name, frame in tables.items():
        if lacking := period - set(frame["year"].unique()):
            covered = name not in ("population", "births", "deaths")
            yield f"{name} of {spans(lacking)}" + (
                ": reconciliation covers them." if covered else "."
            )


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
