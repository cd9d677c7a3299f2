"""Building a society apart from a run, saving it and loading it."""

import datetime
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import polars as pl

from populace import files
from populace.api import replaying, running
from populace.engine import calendar
from populace.engine.world import World
from populace.errors import InputError
from populace.formats.stride import conversion, geogrid_files
from populace.results.spreadsheets import write_csv
from populace.scenario.assembly import assemble
from populace.scenario.schema import Scenario
from populace.society import built, storage
from populace.society.built import BuiltSociety
from populace.society.fit import report as fit_report
from populace.society.module import Society
from populace.system import forking

Dialect = Literal["upstream", "advanced"]


@dataclass(frozen=True, kw_only=True, repr=False)
class SurveyedSociety(BuiltSociety):
    report: Mapping[str, pl.DataFrame]
    """`society_fit`, `society_sources`, `society_families` and, on a map, `society_distances`."""
    inputs: Sequence[Path] = ()
    """The files that it was built from."""


def build_society(
    scenario: running.Source,
    *,
    date: calendar.DateLike | None = None,
    start: calendar.DateLike | None = None,
    seed: int | None = None,
    scale: float | None = None,
    changes: Mapping[str, object] | None = None,
    threads: int | None = None,
) -> SurveyedSociety:
    """The society of a scenario or a country at its start, or as it has become by `date`."""
    given = {"start": start, "seed": seed, "scale": scale}
    keys = {key: value for key, value in given.items() if value is not None}
    resolved = _resolved(scenario, date, {**(changes or {}), **keys})
    assembly = assemble(resolved)
    # The report is made once, below, in place of the run's yearly one.
    assembly.modules[:] = [
        its for its in assembly.modules if not isinstance(its, fit_report.FitReport)
    ]
    society, found = assembly.find(Society), []
    assert society is not None
    inputs = [*running.scenario_files(scenario), *assembly.provenance.files.values()]

    def observe(world: World) -> None:
        tables = fit_report.measure(society, world)
        report = {name: pl.DataFrame(columns).fill_nan(None) for name, columns in tables.items()}
        captured = vars(built.capture(society.state, world))
        report["society_sources"] = society.sources
        found.append(SurveyedSociety(**captured, report=report, inputs=inputs))

    replaying.replay(assembly, observe, dates=[date or resolved.start], threads=threads)
    return found[0]


def load_society(path: str | os.PathLike[str]) -> BuiltSociety:
    """Open a folder that `save_society` wrote."""
    forking.check()
    return storage.load(path)


def save_society(
    society: BuiltSociety,
    path: str | os.PathLike[str],
    *,
    dialect: Dialect = "advanced",
    overwrite: bool = False,
) -> None:
    """As a folder of Parquet files, or as a GeoGrid if `path` ends in .proto, .json or .h5."""
    forking.check()
    target = Path(path)
    inputs = society.inputs if isinstance(society, SurveyedSociety) else ()
    check_destination(target, dialect=dialect, overwrite=overwrite, inputs=inputs)
    if _is_geogrid(target):
        grid = conversion.to_geogrid(society, dialect, target)
        geogrid_files.write_geogrid(grid, target, overwrite=overwrite)
        return
    with files.whole_folder(target, storage.KIND, overwrite=overwrite) as draft:
        storage.write(society, draft)
        for name, table in society.report.items() if isinstance(society, SurveyedSociety) else ():
            write_csv(table, draft / f"{name}.csv")


def check_destination(
    path: Path, *, dialect: Dialect, overwrite: bool, inputs: Collection[Path]
) -> None:
    if _is_geogrid(path):
        geogrid_files.format_of(path, dialect)
        files.check_destination(path, overwrite=overwrite, inputs=inputs)
    elif dialect != "advanced":
        raise InputError("only a GeoGrid has a dialect", "End --out in .proto or .json.", file=path)
    else:
        files.check_folder_destination(path, storage.KIND, overwrite=overwrite, inputs=inputs)


def _is_geogrid(path: Path) -> bool:
    return path.suffix.lower() in geogrid_files.FORMAT_OF_SUFFIX


def _resolved(
    source: running.Source, date: calendar.DateLike | None, changes: dict[str, object]
) -> Scenario:
    """A country needs no end, and no start beside a date."""
    named = (
        isinstance(source, str)
        and not source.lower().endswith(".toml")
        and not Path(source).is_file()
    )
    if named and (day := date or changes.get("start")):
        changes = {"start": day, "end": calendar.parse_date(day) + datetime.timedelta(1)} | changes
    scenario = running.resolve(source, changes)
    return scenario if scenario.society else scenario.changed({"society": {}})
