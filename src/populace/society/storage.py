"""A built society as a folder of Parquet files."""

import json
import os
from pathlib import Path
from typing import Any

import polars as pl

from populace import files
from populace.errors import InputError
from populace.interface import calendar
from populace.society.built import SCHEMAS, BuiltSociety
from populace.society.households.kinship import LINKS
from populace.society.plan import LEVELS, VENUES
from populace.tables.damage import refused_as

FORMAT_VERSION = 1
MANIFEST = "society.json"

_FORMAT = "populace society"
_SAVE_AGAIN = "Copy the whole folder again, or save the society again."
_HALF_TICKS = 0.5 / calendar.TICK
_OLDEST = 200


def files_of(folder: Path) -> list[Path]:
    return [folder / MANIFEST, *(folder / f"{name}.parquet" for name in SCHEMAS)]


def _written_without_list(folder: Path, _: object) -> list[str]:
    reports = (f"society_{name}.csv" for name in ("fit", "families", "distances"))
    kept = (name for name in reports if files.is_older(folder / name, folder / MANIFEST))
    return [*(path.name for path in files_of(folder)), *kept]


KIND = files.FolderKind("a society", MANIFEST, _FORMAT, _written_without_list)


def write(society: BuiltSociety, folder: Path) -> None:
    """Fill the draft of a folder."""
    year, here = pl.col("birth").floor(), pl.int_range(pl.len(), dtype=pl.Int32)
    # Births fall on odd ticks, and relatives are mostly next to each other: both pack well so.
    people = society.people.with_columns(
        *(pl.col(name) - here for name in LINKS),
        birth_year=year.cast(pl.Int16),
        birth=((pl.col("birth") - year) * _HALF_TICKS).floor().cast(pl.UInt32),
    )
    try:
        for name, table in (society.tables() | {"people": people}).items():
            table.write_parquet(folder / f"{name}.parquet", statistics=False)
    except pl.exceptions.ComputeError as error:  # How polars reports a full disk.
        raise OSError(f"the society could not be written: {error}") from error
    facts = {name: getattr(society, name) for name in ("scale", "land", "kernel_km", "linked")}
    manifest = {"format": _FORMAT, "format_version": FORMAT_VERSION, "date": str(society.date)}
    (folder / MANIFEST).write_text(json.dumps(manifest | facts, indent=2) + "\n", encoding="utf-8")


def load(path: str | os.PathLike[str]) -> BuiltSociety:
    """Open a folder that `populace society` wrote."""
    folder = Path(path)
    fields = _facts(folder)
    fields.update({name: _table(folder, name) for name in SCHEMAS})
    society = BuiltSociety(**fields)
    _check(society, folder)
    return society


def _facts(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    if not path.is_file():
        cause = f"there is no {MANIFEST} here" if folder.exists() else "there is no such folder"
        remedy = "Name a folder that populace society wrote. Stride's files need populace import."
        raise InputError(cause, remedy, file=folder)
    try:
        manifest = json.loads(path.read_bytes())
        newer = manifest["format_version"] > FORMAT_VERSION
        facts = (
            {}
            if newer
            else {
                "date": calendar.parse_date(manifest["date"]),
                "scale": float(manifest["scale"]),
                "land": str(manifest["land"]),
                "kernel_km": manifest["kernel_km"] and abs(float(manifest["kernel_km"])),
                "linked": bool(manifest["linked"]),
            }
        )
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        raise InputError("this is damaged", _SAVE_AGAIN, file=path) from None
    if newer:
        cause = f"this has format {manifest['format_version']}, and Populace reads {FORMAT_VERSION}"
        raise InputError(cause, "Upgrade Populace.", file=path)
    return facts


def _table(folder: Path, name: str) -> pl.DataFrame:
    path = folder / f"{name}.parquet"
    with refused_as(InputError("this table is missing or damaged", _SAVE_AGAIN, file=path)):
        table = pl.read_parquet(path.resolve(), glob=False, hive_partitioning=False)
        if name == "people":
            table = table.with_columns(
                *(pl.col(link) + pl.int_range(pl.len(), dtype=pl.Int32) for link in LINKS),
                birth=pl.col("birth_year") + (pl.col("birth") + 0.5) / _HALF_TICKS,
            )
        return table.select(pl.col(column).cast(kind) for column, kind in SCHEMAS[name].items())


def _check(society: BuiltSociety, folder: Path) -> None:
    """Compiled code will index with these numbers, and checks none of them."""
    sites = {name: society.count_sites(name) for name in (*LEVELS, *VENUES)}
    now = calendar.time_of(society.date)

    def below(column: str, end: float, *, optional: bool = False) -> pl.Expr:
        return pl.col(column).is_between(0, end, closed="left").fill_null(optional)

    in_place = [
        below("region", len(society.regions)),
        ((pl.col("lon").abs() <= 360) & (pl.col("lat").abs() <= 90)).fill_null(True),
    ]
    schools = pl.col("kind").cast(pl.String).replace_strict(sites, default=len(society.day_pools))
    rules = {
        "people": [
            pl.col("key").is_unique() & pl.col("key").is_not_null(),
            pl.col("birth").is_between(now - _OLDEST, now),
            below("sex", 2),
            below("household", len(society.households)),
            below("day_pool", len(society.day_pools), optional=True),
            *(below(name, sites[name], optional=True) for name in VENUES),
            *(below(name, len(society.people), optional=True) for name in LINKS),
        ],
        "households": in_place,
        "day_pools": [
            *in_place,
            pl.col("site").is_between(0, schools, closed="left") & pl.col("kind").is_not_null(),
            below("seats", 2**31),
            below("cohort", 2**15),
        ],
        "sites": [*in_place, below("weight", 1e12), pl.col("kind").is_not_null()],
        "regions": [pl.col("code").is_unique() & pl.col("code").is_not_null()],
    }
    for name, table in society.tables().items():
        for rule in rules[name]:
            if not (sound := table.select(rule.fill_null(False)).to_series()).all():
                raise InputError(
                    f"{sound.name} is out of range or repeated",
                    _SAVE_AGAIN,
                    file=folder / f"{name}.parquet",
                    place=f"row {(~sound).arg_true()[0] + 1}",
                )
