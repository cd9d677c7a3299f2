"""Running a scenario."""

import os
import time
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

import polars as pl

from populace.api import manifest
from populace.api.results import Results
from populace.engine import calendar
from populace.engine.ledger import Ledger
from populace.engine.model import Model, Module
from populace.engine.simulation import Progress, Simulation
from populace.engine.state import State
from populace.engine.world import World
from populace.errors import InputError
from populace.results import folder, frames
from populace.results.grouping import regroup
from populace.scenario.assembly import Assembly, assemble
from populace.scenario.schema import Scenario

Source = str | os.PathLike[str] | Scenario


def run(
    scenario: Source,
    *,
    start: calendar.DateLike | None = None,
    end: calendar.DateLike | None = None,
    step: calendar.Cadence | None = None,
    seed: int | None = None,
    scale: float | None = None,
    changes: Mapping[str, object] | None = None,
    modules: Iterable[Module] = (),
    on_step: Callable[[World], object] | None = None,
    threads: int | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    report: bool = True,
    progress: Progress | None = None,
) -> Results:
    """Run a country, a scenario file or a `Scenario`.

    `start` to `scale`, and the dotted keys of `changes`, replace the scenario's values. `modules`
    join the built-in ones, and `on_step` is called with the world at the start of each step.
    `progress` is told each date reached and the residents on it. With `out`, the results are
    also written to that folder.
    """
    began = time.perf_counter()
    named = {"start": start, "end": end, "step": step, "seed": seed, "scale": scale}
    given = {key: value for key, value in named.items() if value is not None}
    resolved = resolve(scenario, {**(changes or {}), **given})
    if out is not None:
        folder.check_destination(Path(out), overwrite=overwrite)
    own = [*modules, *([_OnStep(resolved.step, on_step)] if on_step else [])]
    results = execute(assemble(resolved), own, threads=threads, progress=progress, began=began)
    if out is not None:
        results.save(out, overwrite=overwrite, report=report)
    return results


def resolve(source: Source, changes: Mapping[str, object]) -> Scenario:
    """Text is a country, unless it looks like a file or names one."""
    if isinstance(source, Scenario):
        return source.changed(changes) if changes else source
    path = Path(source)
    is_file = os.access(path, os.F_OK) and path.is_file()
    if is_file or not isinstance(source, str) or path.suffix.lower() == ".toml":
        return Scenario.from_file(path, changes)
    return Scenario.from_keys({"demography": {"country": source}}, changes)


def execute(
    assembly: Assembly,
    own_modules: list[Module],
    *,
    threads: int | None = None,
    progress: Progress | None = None,
    began: float | None = None,
) -> Results:
    began = began or time.perf_counter()
    scenario = assembly.scenario
    inputs = manifest.checksums(assembly.provenance)
    if assembly.aggregate_model:
        if own_modules:
            raise InputError("modules need agents", 'Set demography.model = "agents".')
        prepared, threads = time.perf_counter(), 1
        dates = calendar.counting_dates(scenario.output.every, scenario.start, scenario.end)
        ledger = assembly.aggregate_model(dates)
        simulated = time.perf_counter()
        tables = _ledger_tables(assembly, ledger, scale=1)
    else:
        simulation = prepare(assembly, own_modules, threads=threads)
        prepared, threads = time.perf_counter(), simulation.threads
        state = simulation.run(progress)
        ledger, simulated = state.ledger, time.perf_counter()
        tables = _ledger_tables(assembly, ledger, scenario.scale) | _agent_tables(assembly, state)
    _finish(assembly, tables)
    described = manifest.describe(
        assembly,
        inputs=inputs,
        own_modules=(module.name for module in own_modules),
        tables=tables,
        effects=ledger.effects,
        threads=threads,
        timings={
            "set_up": prepared - began,
            "simulation": simulated - prepared,
            "tables": time.perf_counter() - simulated,
        },
    )
    return Results(described, tables)


def prepare(
    assembly: Assembly, own_modules: Iterable[Module] = (), *, threads: int | None = None
) -> Simulation:
    scenario = assembly.scenario
    for_people = frames.PEOPLE_BYTES_PER_AGENT if scenario.output.people else 0
    return Simulation(
        [*assembly.modules, *own_modules],
        start=scenario.start,
        end=scenario.end,
        step=scenario.step,
        count_every=scenario.output.every,
        seed=scenario.seed,
        scale=scenario.scale,
        regions=assembly.demography.regions,
        threads=threads,
        extra_bytes_per_agent=assembly.extra_bytes_per_agent + for_people,
    )


def _ledger_tables(assembly: Assembly, ledger: Ledger, scale: float) -> dict[str, pl.DataFrame]:
    return {
        "population": frames.population_table(ledger, assembly.demography.regions, scale),
        "events": frames.events_table(ledger, assembly.demography.regions, scale),
    }


def _agent_tables(assembly: Assembly, state: State) -> dict[str, pl.DataFrame]:
    tables = {
        name: frames.report_table(name, state.reports[name]) for name in sorted(state.reports)
    }
    if assembly.scenario.output.people:
        tables["people"] = frames.people_table(state.people, assembly.demography.regions)
    return tables


def _finish(assembly: Assembly, tables: dict[str, pl.DataFrame]) -> None:
    for finisher in assembly.finishers:
        tables.update(finisher(tables))
    for wanted in assembly.scenario.output.tables:
        if wanted.name in tables:
            raise InputError(
                f"there is already a table {wanted.name!r}",
                "Choose another name.",
                place="output.tables",
            )
        tables[wanted.name] = regroup(
            tables[wanted.of],
            by=wanted.by,
            ages=wanted.ages,
            level=wanted.level,
            hierarchy=assembly.demography.hierarchy,
        )


class _OnStep(Module):
    name = "on_step"

    def __init__(self, step: calendar.Cadence, observer: Callable[[World], object]) -> None:
        self._step = step
        self._observer = observer

    def setup(self, model: Model) -> None:
        model.every(self._step, self._observer)
