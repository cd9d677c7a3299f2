"""Writing imported series as the CSV tables of a data folder."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from populace import files
from populace.formats.harmonisation.notes import Key
from populace.formats.harmonisation.profiles import Profile
from populace.society import storage
from populace.tables import manifest
from populace.tables.data import MEASURES, QUANTITIES
from populace.tables.folders import checked
from populace.tables.numbers import as_text
from populace.tables.regions import Regions
from populace.tables.spellings import USUAL
from populace.tables.text import path_text
from populace.tables.words import OPEN_END

TABLES = [f"{name}.csv" for name in (*QUANTITIES, "regions")]

_SERIES: dict[str, pl.DataType | type[pl.DataType]] = {
    "year": pl.Int32,
    "region": pl.String,
    "sex": pl.String,
    "measure": pl.String,
    "file": pl.String,
    "row": pl.Int32,
    "age_from": pl.List(pl.Int32),
    "age_to": pl.List(pl.Int32),
    "value": pl.List(pl.Float64),
}


def _written_without_list(folder: Path, content: Mapping[str, Any]) -> Iterator[str]:
    if any(source["format"] == "Stride" for source in content["sources"]):
        scenario = (folder / "scenario.toml").read_text(encoding="utf-8")
        names = ["scenario.toml", "population.csv", "regions.csv"]
        names += re.findall(r'"(society-tables/[^"]+)"', scenario)
        names += [f"society/{path.name}" for path in storage.files_of(folder)]
    else:
        columns = {"year", "region", "sex", "age", *MEASURES, "name", "parent"}
        headers = {name: files.header_of(folder / name) for name in TABLES}
        names = [name for name, header in headers.items() if header and set(header) <= columns]
    return (name for name in names if files.is_older(folder / name, folder / manifest.NAME))


KIND = files.FolderKind(
    "an import", manifest.NAME, manifest.FORMAT, _written_without_list, exclusive=True
)


def write_tables(profiles: Mapping[Key, Profile], regions: Regions, folder: Path) -> None:
    for quantity in QUANTITIES:
        series = [(key, profile) for key, profile in profiles.items() if key.quantity == quantity]
        if series:
            # Checked before it is written, so that a fault is reported at its row in the source.
            frame = checked(_frame(series), quantity, regions, USUAL)
            with (folder / f"{quantity}.csv").open("wb") as file:
                _columns(frame).write_csv(file)
    used = {key.region for key in profiles if key.region}
    codes = sorted(used.union(*map(regions.ancestors, used)))
    if codes:
        rows = [(code, regions.names.get(code), regions.parents[code]) for code in codes]
        schema = dict.fromkeys(("region", "name", "parent"), pl.String)
        table = pl.DataFrame(rows, schema=schema, orient="row")
        # An apostrophe keeps a spreadsheet from running a name as a formula.
        table = table.with_columns(pl.col("name").str.strip_chars().str.replace(r"^[-+=@]", "'$0"))
        with (folder / "regions.csv").open("wb") as file:
            table.write_csv(file, include_bom=True)


def _frame(series: Sequence[tuple[Key, Profile]]) -> pl.DataFrame:
    records = (
        (
            *(key.year, key.region, key.sex, key.measure, path_text(profile.grid.path)),
            *(profile.row, *map(list, zip(*profile.groups, strict=True))),
        )
        for key, profile in series
    )
    frame = pl.DataFrame(records, schema=_SERIES, orient="row").explode(
        "age_from", "age_to", "value"
    )
    is_open = pl.col("age_to") == OPEN_END
    return frame.with_columns(
        date=pl.date("year", 1, 1),
        age_from=pl.when(~is_open | (pl.col("age_from") > 0)).then("age_from"),
        age_to=pl.when(~is_open).then("age_to"),
    )


def _columns(frame: pl.DataFrame) -> pl.DataFrame:
    first, end = pl.col("age_from"), pl.col("age_to")
    age = (
        pl.when(end.is_null())
        .then(pl.format("{}+", first))
        .when(end == first + 1)
        .then(first.cast(pl.String))
        .otherwise(pl.format("{}-{}", first, end - 1))
    )
    columns = frame.with_columns(text=as_text(frame["value"]), age=age).select(
        "year",
        pl.col("region", "sex", "age").fill_null("total"),
        *(
            pl.when(pl.col("measure") == measure).then("text").alias(measure)
            for measure in MEASURES
            if measure in frame["measure"]
        ),
    )
    return columns if frame["region"].count() else columns.drop("region")
