"""From Stride's files to a folder with a data folder's tables and a scenario that runs."""

import contextlib
import datetime
import gzip
import re
import shutil
import tempfile
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from populace import files
from populace.engine import calendar
from populace.errors import InputError
from populace.formats.stride import conversion, generated, tables
from populace.formats.stride.generated import Generator, Translation
from populace.formats.stride.geogrid import GeoGrid
from populace.formats.stride.geogrid_files import FORMAT_OF_SUFFIX, HDF5_SIGNATURE, read_geogrid
from populace.formats.stride.run_file import Element, Finder, read_run
from populace.results.spreadsheets import write_csv
from populace.society import storage
from populace.society.built import BuiltSociety
from populace.society.inputs.reader import Reader
from populace.tables import Spellings, manifest
from populace.tables.spellings import USUAL

SCENARIO = "scenario.toml"

_CREDIT = "Files for Stride, the simulator of the Universities of Antwerp and Hasselt."
_SAVED = "society"
_USUAL_YEAR, _USUAL_DAYS = 2020, 365
_MARKS = {
    "run": r"<run[\s>]",
    "geogrid": r"""\A\s*\{\s*"(locations|persons)"\s*:""",
    "household_file": r"households_list|hh.?age.?1\b",
    "population": r"(?m)^(?=.*household.?id)(?=.*work.?id)",
    "cities_file": r"(?m)^(?=.*\bid\b)(?=.*\bprovince\b)(?=.*\bpopulation\b)(?=.*\blatitude\b)",
    "commuting_file": r"id[_ ]\d+\W+id[_ ]\d+|city.?depart",
    "workplace_file": r"size.?min",
    "major_cities_file": r"""\A\s*"?id"?\s*[\r\n]""",
}
_WRITTEN = {
    manifest.NAME,
    SCENARIO,
    "population.csv",
    "regions.csv",
    generated.FOLDER,
    _SAVED,
    ".DS_Store",
}


@dataclass(frozen=True)
class StrideImport:
    folder: Path
    read: Sequence[Path]
    residents: float | None
    notes: Sequence[str]

    def summary(self) -> str:
        scenario = self.folder / SCENARIO
        outcome = [f"No people: add [demography] to {scenario}."]
        if self.residents is not None:
            outcome = [f"{self.residents:,.0f} people", f"Run them with: populace run {scenario}"]
        sections = {
            "Read": map(str, self.read),
            "Notes": self.notes,
            f"Wrote {self.folder}": outcome,
        }
        return "\n\n".join("\n  ".join([name, *lines]) for name, lines in sections.items() if lines)


def kind_of(path: Path) -> str | None:
    """Which of Stride's files this is, by its beginning. None if it is none of them."""
    start = b""
    with contextlib.suppress(Exception):  # Whoever reads the file next will say what is wrong.
        if path.suffix.lower() == ".zip":
            with (
                zipfile.ZipFile(path) as archive,
                archive.open(
                    next(name for name in archive.namelist() if name[-1] != "/")
                ) as member,
            ):
                start = member.read(2000)
        else:
            with (gzip.open if path.suffix.lower() == ".gz" else open)(path, "rb") as file:
                start = file.read(2000)
    if start.startswith(HDF5_SIGNATURE) or FORMAT_OF_SUFFIX.get(path.suffix.lower()) in (
        "protobuf",
        "hdf5",
    ):
        return "geogrid"
    text = start.replace(b"\0", b"").decode("ascii", errors="ignore")
    return next(
        (kind for kind, mark in _MARKS.items() if re.search(mark, text, re.IGNORECASE)), None
    )


def import_stride(
    paths: Sequence[Path],
    out: Path,
    *,
    start: int | None = None,
    country: str | None = None,
    spellings: Spellings = USUAL,
    overwrite: bool = False,
) -> StrideImport:
    """A run file, a GeoGrid, a population file, or the tables that Stride generates one from."""
    files.check_folder_destination(out, overwrite=overwrite)
    present = {path.name for path in out.iterdir()} if out.is_dir() else set()
    if foreign := present - (_WRITTEN if manifest.NAME in present else set()):
        cause = f"replacing this would delete {min(foreign)}, which no import wrote"
        raise InputError(cause, "Choose another --out.", file=out)
    kinds = {path: kind_of(path) for path in paths}
    runs = [path for path, kind in kinds.items() if kind == "run"]
    if len(runs) > 1:
        raise InputError(
            "there are several run files", "Import each into its own folder.", file=runs[1]
        )
    with (
        tempfile.TemporaryDirectory() as scratch,
        files.whole_folder(out, overwrite=overwrite) as draft,
    ):
        run = runs[0] if runs else None
        finder, reader = Finder(paths, run, Path(scratch)), Reader(spellings)
        try:
            root = read_run(run) if run else _as_run(kinds)
            result = _translate(root, run, finder, draft, reader, start, country)
        except InputError as error:
            file = str(error.file).removeprefix(f"{scratch}/") if error.file else None
            raise InputError(error.cause, error.remedy, file=file, place=error.place) from None
        read = list(dict.fromkeys([*runs, *finder.found.values()]))
        sources = [
            {
                "file": path.name,
                "sha256": files.checksum(path),
                "format": "Stride",
                "credit": _CREDIT,
            }
            for path in read
        ]
        notes = list(dict.fromkeys([*result.notes, *reader.notes]))
        manifest.write_manifest(draft, sources=sources, notes=notes)
    residents = None if result.population is None else float(result.population["count"].sum())
    return StrideImport(out, read, residents, notes)


def _as_run(kinds: dict[Path, str | None]) -> Element:
    """What a run file would say of these files."""
    settings, whole = Element("geopop_gen", 0), {"geogrid": "imported", "population": "default"}
    for path, kind in kinds.items():
        if kind is None or settings.child(kind) or (kind in whole and len(kinds) > 1):
            cause = (
                "this cannot be imported with the other files"
                if kind
                else "this is not one of Stride's files"
            )
            raise InputError(cause, "Import it by itself, or name it in a run file.", file=path)
        if kind in whole:
            values = {"population_type": whole[kind], "population_file": path.name}
            return Element(
                "run", 0, children=[Element(tag, 0, text) for tag, text in values.items()]
            )
        settings.children.append(Element(kind, 0, path.name))
    return Element("run", 0, children=[settings])


def _translate(
    root: Element,
    run: Path | None,
    finder: Finder,
    draft: Path,
    reader: Reader,
    year: int | None,
    country: str | None,
) -> Translation:
    import tomli_w

    values = {tag: element.text for tag, element in root.values().items()}
    start, end = _period(root, run, year)
    settings = root.child("geopop_gen")
    if settings and values.get("population_type", "generate") == "generate":
        result = Generator(settings, finder, reader, run).translate()
    elif "population_file" in values:
        result = _whole_population(finder.find(values["population_file"]), start, draft, reader)
    else:
        raise InputError(
            "there is neither <geopop_gen> nor <population_file>", "Add one.", file=run
        )
    result.keys["school_year_month"] = start.month
    scenario: dict[str, Any] = {"start": start, "end": end}
    if seed := re.match(r"\d{1,15}", values.get("rng_seed", "")):
        scenario["seed"] = int(seed[0])
    if result.population is not None:
        scenario["demography"] = {"data": ["."]} | ({"country": country} if country else {})
        when = {"year": start.year} if start.timetuple().tm_yday == 1 else {"date": start}
        result.tables["population.csv"] = pl.DataFrame(when).join(
            result.population, how="cross", maintain_order="right"
        )
        if "age" not in result.population and not country:
            result.notes.append(
                "Without a household file there are no ages: add country to [demography]."
            )
    scenario["society"] = result.keys
    (draft / generated.FOLDER).mkdir()
    for name, table in result.tables.items():
        write_csv(table, draft / name)

    def locate(name: str) -> str:
        source = finder.find(name)
        shutil.copyfile(source, draft / generated.FOLDER / source.name)
        return f"{generated.FOLDER}/{source.name}"

    if run and "disease_config_file" in values:
        from populace.formats.stride_epidemics import scenario_sections

        scenario |= scenario_sections(values, locate, run)
    (draft / SCENARIO).write_text(
        f"# Imported from Stride.\n{tomli_w.dumps(scenario)}", encoding="utf-8"
    )
    return result


def _period(
    root: Element, run: Path | None, year: int | None
) -> tuple[datetime.date, datetime.date]:
    values, start, days = root.values(), datetime.date(year or _USUAL_YEAR, 1, 1), _USUAL_DAYS
    for tag in ("start_date", "num_days"):
        try:
            if tag == "start_date" and tag in values and year is None:
                start = calendar.parse_date(values[tag].text)
            if (
                tag == "num_days"
                and tag in values
                and not 0 < (days := int(values[tag].text)) < 365_000
            ):
                raise ValueError
        except ValueError:
            wanted = "a date such as 2017-01-01" if tag == "start_date" else "a number of days"
            cause = f"<{tag}> is {values[tag].text[:40]!r}"
            raise InputError(
                cause, f"Write {wanted}.", file=run, place=f"line {values[tag].line}"
            ) from None
    return start, start + datetime.timedelta(days)


def _whole_population(path: Path, start: datetime.date, draft: Path, reader: Reader) -> Translation:
    located = kind_of(path) != "population"
    grid = read_geogrid(path) if located else tables.read_population(path, reader)
    result = Translation()
    if located and len(grid.locations):
        _describe_locations(grid, result)
    if grid.persons.is_empty():
        result.notes.append(f"{path.name} has no persons, so only its locations were imported.")
        return result
    society, notes = conversion.from_geogrid(grid, start, path, located=located)
    (draft / _SAVED).mkdir()
    storage.write(society, draft / _SAVED)
    result.notes += notes
    result.population = _census(society)
    result.keys["from_saved"] = _SAVED
    result.keys["households"]["mean_size"] = min(
        round(len(society.people) / len(society.households), 4), 15
    )
    _measure_participation(society, result.keys)
    return result


def _describe_locations(grid: GeoGrid, result: Translation) -> None:
    cities = grid.locations.with_columns(
        pl.col("province").cast(pl.String), region=pl.col("id").cast(pl.String)
    )
    cities = cities.with_columns(parent="province " + pl.col("province"))
    result.tables["regions.csv"] = generated.regions_table(cities)
    result.keys["places"] = result.table("places", cities.select("region", "lon", "lat"))
    if grid.commutes["share"].sum() > 0:
        result.keys["work"]["commuting"] = result.table("commuting", grid.commutes)
    result.notes.append(f"The GeoGrid was read in the {grid.dialect} dialect.")


def _census(society: BuiltSociety) -> pl.DataFrame:
    people = society.people
    ages = (calendar.time_of(society.date) - people["birth"].to_numpy()).astype(np.int64)
    counts = np.zeros((len(society.regions), 2, ages.max() + 1), np.int64)
    regions = society.households["region"].gather(people["household"]).to_numpy()
    np.add.at(counts, (regions, people["sex"].to_numpy(), ages), 1)
    return generated.census_table(society.regions["code"], counts)


def _measure_participation(society: BuiltSociety, keys: dict[str, Any]) -> None:
    """So that those who come of age during a run take part as often as those before them."""
    ages = (calendar.time_of(society.date) - society.people["birth"]).floor()
    kinds = (
        society.day_pools["kind"].gather(society.people["day_pool"]).cast(pl.String).fill_null("")
    )
    for name in ("daycare", "preschool", "college", "work"):
        first, last = map(int, keys[name]["ages"].split("-"))
        of_age = ages.is_between(first, last)
        able = kinds.filter(of_age & kinds.is_in(["", "work"]) if name == "work" else of_age)
        keys[name]["participation"] = round(able.eq(name).sum() / max(len(able), 1), 4)
