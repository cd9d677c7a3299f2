"""Reading data folders. `populace.tables.data` states what comes back."""

import difflib
import os
from collections.abc import Iterable
from pathlib import Path

import polars as pl

from populace.errors import InputError
from populace.tables import manifest
from populace.tables.data import QUANTITIES, DataFolders, place_columns
from populace.tables.folders import cells, hierarchy
from populace.tables.folders.margins import check_margins
from populace.tables.folders.quantities import read_quantity
from populace.tables.regions import Regions
from populace.tables.spellings import USUAL, Spellings
from populace.tables.words import fold

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet")
_TABLES = {fold(name): name for name in (*QUANTITIES, "regions")}
_OTHER_WORDS = {
    **dict.fromkeys(("pop", "bevoelkerung", "einwohner"), "population"),
    **dict.fromkeys(("mortality", "gestorbene", "sterbefaelle", "lifetable"), "deaths"),
    **dict.fromkeys(("fertility", "geburten", "geborene"), "births"),
}


def read_data_folders(
    paths: Iterable[str | os.PathLike[str]],
    *,
    spellings: Spellings = USUAL,
    require_population: bool = True,
) -> DataFolders:
    """Read and check one or more folders as one. Any fault in them is an `InputError`."""
    folders = list({Path(path).resolve(): Path(path) for path in paths}.values())
    found: dict[str, list[Path]] = {}
    manifests: list[Path] = []
    credits: list[str] = []
    notes: list[str] = []
    for folder in folders:
        for name, file in _find_tables(folder, notes).items():
            found.setdefault(name, []).append(file)
        if (credited := manifest.read_credits(folder / manifest.NAME)) is not None:
            manifests.append(folder / manifest.NAME)
            credits += credited
    if require_population and "population" not in found:
        raise InputError(
            "there is no population table",
            "Add population.csv, with the columns year, region, sex, age and count.",
            file=", ".join(map(str, folders)),
        )
    regions, noted = hierarchy.read_regions(found.get("regions", []), spellings)
    notes += noted
    frames = {
        name: pl.concat(_read(file, name, regions, spellings, notes) for file in found[name])
        for name in QUANTITIES
        if name in found
    }
    if "regions" not in found:
        regions = hierarchy.flat_regions(
            frame.select(place, "file", "row")
            for name, frame in frames.items()
            for place in place_columns(name)
        )
    return DataFolders(
        regions=regions,
        tables={name: checked(frame, name, regions, spellings) for name, frame in frames.items()},
        files=(*(file for files in found.values() for file in files), *manifests),
        credits=tuple(dict.fromkeys(credits)),
        notes=tuple(notes),
    )


def _read(
    file: Path, name: str, regions: Regions, spellings: Spellings, notes: list[str]
) -> pl.DataFrame:
    frame, noted = read_quantity(file, name, spellings)
    notes += noted
    for place in place_columns(name) if regions.parents else ():
        frame, noted = hierarchy.match_codes(frame, place, regions)
        notes += noted
    return frame


def checked(frame: pl.DataFrame, name: str, regions: Regions, spellings: Spellings) -> pl.DataFrame:
    """One quantity's rows in order, if no cell is doubled or missing and the margins agree."""
    frame = cells.sorted_cells(frame, place_columns(name))
    # Most pairs of regions exchange nobody of a given age.
    cells.check_ages(frame, absent_is_zero=spellings.absent_is_zero or name == "moves")
    if name != "moves":
        cells.check_series(frame, regions, absent_is_zero=spellings.absent_is_zero)
    check_margins(frame, regions)
    return frame.drop("series")


def _find_tables(folder: Path, notes: list[str]) -> dict[str, Path]:
    try:
        files = sorted(file for file in folder.iterdir() if not file.is_dir())
    except OSError as error:
        raise InputError(
            f"this cannot be read as a data folder ({error.strerror})",
            "Name a folder that holds population.csv and the other tables.",
            file=folder,
        ) from error
    tables: dict[str, Path] = {}
    others: dict[Path, str] = {}
    for file in files:
        stem, suffix = _split_name(file)
        if file.name.startswith((".", "~")):
            continue
        if stem in _TABLES and suffix in _SUFFIXES:
            if (earlier := tables.setdefault(_TABLES[stem], file)) != file:
                raise InputError(
                    f"{earlier.name} holds the same table", "Remove one of them.", file=file
                )
        elif suffix in _SUFFIXES or (stem in _TABLES and stem != "regions" and suffix != ".tif"):
            others[file] = stem
    for file, stem in others.items():
        meant = _meant(stem)
        if meant and meant not in tables:
            raise InputError(
                f"this would be ignored, and it looks like the table {meant!r}",
                f"Save it as {meant}.csv (or .tsv, .xlsx, .ods, .parquet), "
                "or move it out of the folder.",
                file=file,
            )
        notes.append(f"{file} is not a table of a data folder, and is read only where named.")
    if not tables:
        raise InputError(
            "this folder holds no table",
            f"Tables are named {', '.join(_TABLES.values())}. "
            "`populace import` makes them from a statistics office's files.",
            file=folder,
        )
    return tables


def _split_name(file: Path) -> tuple[str, str]:
    unpacked = Path(file.name.lower().removesuffix(".gz") or "_")
    return fold(unpacked.stem), unpacked.suffix


def _meant(stem: str) -> str | None:
    """The table that a file's name resembles."""
    names = _TABLES | _OTHER_WORDS
    nearest = difflib.get_close_matches(stem, names, n=1, cutoff=0.8)
    starting = [name for name in sorted(_TABLES, key=len, reverse=True) if stem.startswith(name)]
    return next((names[name] for name in (*nearest, *starting)), None)
