"""Reading data folders. `populace.tables.data` states what comes back."""

import difflib
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import polars as pl

from populace.errors import InputError
from populace.tables import manifest
from populace.tables.data import QUANTITIES, DataFolders
from populace.tables.folders import cells, hierarchy, life_tables, net_migration, quantities
from populace.tables.folders.margins import check_margins
from populace.tables.folders.quantities import Part
from populace.tables.layouts.inquiry import Inquiry
from populace.tables.regions import Regions
from populace.tables.spellings import USUAL, Layout, Spellings
from populace.tables.text import path_text
from populace.tables.words import fold

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet")
_READ = (*QUANTITIES, "net_migration")
_TABLES = {fold(name): name for name in (*_READ, "regions")}
_OTHER_WORDS = {
    **dict.fromkeys(("pop", "bevoelkerung", "einwohner"), "population"),
    **dict.fromkeys(("mortality", "gestorbene", "sterbefaelle", "lifetable"), "deaths"),
    **dict.fromkeys(("fertility", "geburten", "geborene"), "births"),
    **dict.fromkeys(("migration", "netmig", "wanderungssaldo"), "net_migration"),
}


def read_data_folders(
    paths: Iterable[str | os.PathLike[str]],
    *,
    spellings: Spellings = USUAL,
    require_population: bool = True,
    attributes: Sequence[str] = (),
    years: Iterable[int] = (),
    country: str | None = None,
    country_of: Callable[[str], str | None] = lambda _: None,
    literally: bool = False,
) -> DataFolders:
    """Read and check one or more folders as one. Any fault in them is an `InputError`.

    `attributes` are further columns to keep. Rates with no year hold in `years`, and in those of
    the other tables. Of a table of many countries, the rows of `country` are read, where
    `country_of` gives the one code for all names of a country. `literally` takes nothing from
    titles, and guesses nothing about ages and sums.
    """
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
    if literally:
        found.pop("net_migration", None)
    regions, noted = hierarchy.read_regions(found.get("regions", []), spellings)
    notes += noted
    imported = {path.parent for path in manifests}
    parts: dict[str, list[Part]] = {}
    for name in filter(found.__contains__, _READ):
        for file in found[name]:
            layout = spellings.of(file)
            inquiry = Inquiry(
                path=file,
                layout=_as_written(layout) if literally or file.parent in imported else layout,
                reads_titles=not literally,
                quantity=name,
                attributes=attributes,
                country=country,
                country_of=country_of,
            )
            find_sums = name == "population" and not any(regions.parents.values())
            parts.setdefault(name, []).append(quantities.read_part(inquiry, find_sums=find_sums))
            notes += inquiry.notes
    regions = hierarchy.settle_regions(parts, regions, notes)
    _date_rates(parts, set(years))
    tables = {}
    qx_files = [path_text(part.path) for part in parts.get("deaths", ()) if part.has_qx]
    for name, files in parts.items():
        absent_is_zero = all(part.layout.absent_is_zero for part in files)
        frame = quantities.sorted_frame(files, name, attributes)
        frame = checked(frame, name, regions, absent_is_zero=absent_is_zero)
        tables[name] = quantities.finished(frame, name)
    if "deaths" in tables and not literally:
        tables["deaths"] = life_tables.per_year(tables["deaths"], qx_files, notes)
    return DataFolders(
        regions=regions,
        tables=net_migration.as_flows(tables, regions) if "net_migration" in tables else tables,
        net_migration="net_migration" in tables,
        files=(*(file for files in found.values() for file in files), *manifests),
        credits=tuple(dict.fromkeys(credits)),
        notes=tuple(notes),
    )


def _as_written(layout: Layout) -> Layout:
    """An import has settled these, so they are not guessed a second time."""
    return layout.over(Layout(open_age=False, lower_bounds=False, nested=False))


def _date_rates(parts: dict[str, list[Part]], years: set[int]) -> None:
    years = years.union(*(quantities.years_of(part) for files in parts.values() for part in files))
    every = range(min(years), max(years) + 1) if years else range(0)
    for files in parts.values():
        dated = set[int]().union(*map(quantities.years_of, files))
        left = [year for year in every if year not in dated]
        for part in files if not every else ():
            raise InputError(
                "these rates have no year, and no other table gives one",
                "State it under [[tables.files]]: year = 2020.",
                file=part.path,
            )
        needed = [part for part in files if left or quantities.years_of(part)]
        files[:] = [quantities.by_single_years(part, left) for part in needed]


def checked(
    frame: pl.DataFrame, name: str, regions: Regions, *, absent_is_zero: bool = False
) -> pl.DataFrame:
    """One quantity's sorted rows, if no cell is doubled or missing and the margins agree."""
    frame = cells.without_repeats(frame)
    # Most pairs of regions exchange nobody of a given age.
    cells.check_ages(frame, absent_is_zero=absent_is_zero or name == "moves")
    attributes = cells.attributes_of(frame)
    for rows in frame.partition_by(attributes) if attributes else [frame]:
        if name != "moves" and not any(rows[one].count() for one in attributes):
            cells.check_series(rows, regions, absent_is_zero=absent_is_zero)
        check_margins(rows, regions)
    cells.check_attributes(frame, attributes)
    return frame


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
        is_spare = meant == "net_migration" and "immigration" in tables
        if meant and meant not in tables and not is_spare:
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
