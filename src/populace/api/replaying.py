"""Running stored results again, to see what their folder does not hold."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path

import polars as pl

from populace.api import manifest
from populace.api.results import Results, manifest_of, table_of
from populace.demography.assembly import Assembly
from populace.engine import calendar
from populace.engine.model import Model, Module
from populace.engine.world import World
from populace.errors import InputError
from populace.execution import pinning, runs
from populace.results import folder
from populace.scenario.schema import Scenario
from populace.system import interruptions


def reassemble(
    results: Results | str | os.PathLike[str], modules: Iterable[Module] = ()
) -> Assembly[Scenario]:
    """The parts of the run that made these results, if its inputs are still the same."""
    stored = manifest_of(results)
    file = None if isinstance(results, Results) else Path(results) / folder.MANIFEST
    given = list(modules)
    if missing := set(stored["own_modules"]) - {module.name for module in given}:
        raise InputError(
            f"this run had modules of your own: {', '.join(sorted(missing))}",
            "Repeat it from Python, and pass them as modules.",
            file=file,
        )
    code = [it.get("installed") or it.get("file") for it in stored["scenario"].get("modules", ())]
    if code and os.environ.get("POPULACE_RUN_CODE") != "1":
        raise InputError(
            f"repeating this run would run Python code: {', '.join(map(str, code))}",
            "If you trust it, set the environment variable POPULACE_RUN_CODE to 1.",
            file=file,
        )
    scenario = Scenario.from_keys(stored["scenario"], file=file)
    assembly = runs.assembled(pinning.with_pin(scenario, pinning.of_record(stored)), given)
    if assembly.aggregate_model:
        raise InputError(
            "this run had no agents", 'Repeat it with demography.model = "agents".', file=file
        )
    now, then = manifest.checksums(assembly.provenance), stored["inputs"]
    for entry in [*now, *then]:
        if (entry in now) != (entry in then):
            raise InputError(
                "this input has changed since the run",
                "Put the earlier file back, or run the scenario again.",
                file=entry["file"],
            )
    if stored["kind"] == "run" and stored["versions"] != manifest.versions():
        population = table_of(results, "population")
        assembly.modules.append(_Repetition(population, stored["versions"]["populace"], file))
    return assembly


@interruptions.careful()
def replay(
    assembly: Assembly[Scenario],
    observer: Callable[[World], object],
    *,
    dates: Iterable[calendar.DateLike] | None = None,
    threads: int | None = None,
) -> None:
    """Show `observer` the world on these dates, or at the end, as the results count it."""
    scenario = assembly.scenario
    wanted = {calendar.parse_date(date) for date in dates or [scenario.end]}
    for date in wanted:
        if not scenario.start <= date <= scenario.end:
            raise InputError(
                f"{date} is outside the run",
                f"Choose a date from {scenario.start} to {scenario.end}.",
            )
    runs.prepare(assembly, threads=threads).visit(wanted, observer)


class _Repetition(Module):
    """Other versions may simulate other people, who must not be passed off as the stored ones."""

    name = "repetition"

    def __init__(self, population: pl.DataFrame, version: str, file: Path | None) -> None:
        self._residents = dict(population.group_by("date").agg(pl.sum("count")).rows())
        self._version, self._file = version, file

    def setup(self, model: Model) -> None:
        model.on_count(self._compare)

    def _compare(self, world: World) -> None:
        if len(world) != round(self._residents.get(world.date, 0) * world.scale):
            raise InputError(
                f"this run was made with Populace {self._version}, and what is installed now "
                f"gives another population by {world.date}",
                "Run the scenario again, or install the versions that run.json lists.",
                file=self._file,
            )
