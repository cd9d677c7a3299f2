"""From Stride's files to a folder with a data folder's tables and a scenario that runs."""

import datetime
import re
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from populace import files
from populace.engine import calendar
from populace.errors import InputError
from populace.formats import writing
from populace.formats.stride import outbreak, populated
from populace.formats.stride.finder import Finder
from populace.formats.stride.generated import Generator
from populace.formats.stride.recognise import kind_of
from populace.formats.stride.run_file import Element, read_run
from populace.formats.stride.translation import FOLDER, Translation
from populace.results.spreadsheets import write_csv
from populace.society.inputs.reader import Reader
from populace.tables import Spellings, manifest
from populace.tables.spellings import USUAL

SCENARIO = "scenario.toml"

_CREDIT = "Files for Stride, the simulator of the Universities of Antwerp and Hasselt."
_USUAL_YEAR, _USUAL_DAYS = 2020, 365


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
    inputs = list(paths)
    kinds = {path: kind_of(path) for path in paths}
    runs = [path for path, kind in kinds.items() if kind == "run"]
    if len(runs) > 1:
        raise InputError(
            "there are several run files", "Import each into its own folder.", file=runs[1]
        )
    with (
        tempfile.TemporaryDirectory() as scratch,
        files.whole_folder(out, writing.KIND, overwrite=overwrite, inputs=inputs) as draft,
    ):
        run = runs[0] if runs else None
        finder, reader = Finder(paths, run, Path(scratch)), Reader(spellings)
        try:
            root = read_run(run) if run else _as_run(kinds)
            result = _translate(root, finder, draft, reader, start, country)
        except InputError as error:
            file = str(error.file).removeprefix(f"{scratch}/") if error.file else None
            raise InputError(error.cause, error.remedy, file=file, place=error.place) from None
        read = list(dict.fromkeys([*runs, *finder.found.values()]))
        inputs += read
        sources = [manifest.source(path, kind="Stride", credit=_CREDIT) for path in read]
        notes = list(dict.fromkeys([*result.notes, *reader.notes]))
        manifest.write_manifest(draft, sources=sources, notes=notes)
    residents = None if result.population is None else float(result.population["count"].sum())
    return StrideImport(out, read, residents, notes)


def _as_run(kinds: dict[Path, str | None]) -> Element:
    """What a run file would say of these files."""
    settings, whole = Element("geopop_gen"), {"geogrid": "imported", "population": "default"}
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
            return Element("run", children=[Element(tag, text) for tag, text in values.items()])
        settings.children.append(Element(kind, path.name))
    return Element("run", children=[settings])


def _translate(
    root: Element,
    finder: Finder,
    draft: Path,
    reader: Reader,
    year: int | None,
    country: str | None,
) -> Translation:
    import tomli_w

    start, end = _period(root, year)
    settings = root.child("geopop_gen")
    if settings and root.text_of("population_type", "generate") == "generate":
        result = Generator(settings, finder, reader).translate()
    elif name := root.text_of("population_file", ""):
        result = populated.translate(finder.find(name), start, draft, reader)
    else:
        raise root.error("there is neither <geopop_gen> nor <population_file>", "Add one.")
    result.keys["school_year_month"] = start.month
    scenario: dict[str, Any] = {"start": start, "end": end}
    if seed := re.match(r"\d{1,15}", root.text_of("rng_seed", "")):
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
    (draft / FOLDER).mkdir()
    for name, table in result.tables.items():
        write_csv(table, draft / name)

    def locate(name: str) -> str:
        source = finder.find(name)
        shutil.copyfile(source, draft / FOLDER / source.name)
        return f"{FOLDER}/{source.name}"

    if "disease_config_file" in root.values():
        scenario |= outbreak.scenario_sections(root, locate)
    (draft / SCENARIO).write_text(
        f"# Imported from Stride.\n{tomli_w.dumps(scenario)}", encoding="utf-8"
    )
    return result


def _period(root: Element, year: int | None) -> tuple[datetime.date, datetime.date]:
    values, start = root.values(), datetime.date(year or _USUAL_YEAR, 1, 1)
    if year is None and (stated := values.get("start_date")):
        try:
            start = calendar.parse_date(stated.text)
        except InputError as error:
            raise stated.error(error.cause, error.remedy) from None
    most = (datetime.date(calendar.LAST_YEAR, 12, 31) - start).days
    days = values["num_days"].number(most, least=1) if "num_days" in values else _USUAL_DAYS
    return start, start + datetime.timedelta(int(days))
