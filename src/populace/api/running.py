"""Running a scenario."""

import contextlib
import datetime
import functools
import os
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Unpack

import polars as pl

from populace import files
from populace.api import conducting, manifest
from populace.api.conducting import Options
from populace.api.results import Results
from populace.engine import calendar
from populace.engine.model import Model, Module, Shard
from populace.engine.simulation import Progress
from populace.engine.world import World
from populace.errors import InputError, ModuleError
from populace.experiments import execution, origins, shards, workers
from populace.experiments.execution import Counts
from populace.experiments.execution import prepare as prepare
from populace.experiments.journal import Journal
from populace.report.watching import Watch
from populace.scenario.assembly import Assembly
from populace.scenario.schema import Scenario

Source = str | os.PathLike[str] | Scenario

_SECONDS_BETWEEN_STATES = 300  # A whole population takes a while to write.
_SECONDS_BETWEEN_SHARDS = 30


def run(
    scenario: Source,
    *,
    start: calendar.DateLike | None = None,
    end: calendar.DateLike | None = None,
    step: calendar.Cadence | None = None,
    seed: int | None = None,
    scale: float | None = None,
    changes: Mapping[str, object] | None = None,
    on_step: Callable[[World], object] | None = None,
    progress: Progress | None = None,
    replicates: int | None = None,
    save_state: str | os.PathLike[str] | None = None,
    **options: Unpack[Options],
) -> Results:
    """Run a country, a scenario file or a `Scenario`.

    `start` to `scale`, and the dotted keys of `changes`, replace the scenario's values. `modules`
    join the built-in ones, and `on_step` is called with the world at the start of each step.
    `progress` is told each date reached, the residents on it and their events so far. With `out`,
    the results are also written to that folder. With `replicates`, they are the means of so many
    runs. `save_state` names a file for the final state, for `experiment.from_state`.
    """
    began = time.perf_counter()
    named = {"start": start, "end": end, "step": step, "seed": seed, "scale": scale}
    given = {key: value for key, value in named.items() if value is not None}
    resolved = resolve(scenario, {**(changes or {}), **given})
    resources = conducting.resources_of(options)
    is_plain = replicates is None and resources.shards == 1 and not resources.scheduler
    if not is_plain and (on_step or save_state):
        raise InputError(
            f"{'on_step' if on_step else '--save-state'} needs one whole run on this machine",
            "Leave out replicates, shards and the scheduler.",
        )
    if replicates is not None:
        from populace.experiments import ensembles

        return conducting.conduct(ensembles.plan(resolved, "base", replicates), options)
    conducting.prepare_destination(options)
    state_file = _state_file(save_state, options)
    own = [*options.get("modules", ()), *([_OnStep(resolved.step, on_step)] if on_step else [])]
    assembly = execution.assembled(resolved)
    inputs = manifest.checksums(assembly.provenance)
    work = "run", resolved.model_dump_json(), inputs, resources.shards
    seconds = _SECONDS_BETWEEN_STATES if is_plain else _SECONDS_BETWEEN_SHARDS
    journal = conducting.open_journal(work, options, own, seconds)
    if is_plain:
        if resources.memory:
            resources.runs_at_once(conducting.agent_bytes(execution.assembled(resolved), own, 1))
        results = execute(
            assembly,
            own,
            threads=resources.threads,
            progress=progress,
            began=began,
            inputs=inputs,
            journal=journal,
            save_state=state_file,
        )
    else:
        results = _on_workers(assembly, own, options, journal, inputs, began)
    if journal.resumed:
        results.manifest = {**results.manifest, "resumed": True}
    return conducting.deliver(results, options, journal)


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
    inputs: list[dict[str, str]] | None = None,
    journal: Journal | None = None,
    save_state: Path | None = None,
) -> Results:
    """One whole run in this process."""
    began, kept = began or time.perf_counter(), journal or Journal()
    inputs = manifest.checksums(assembly.provenance) if inputs is None else inputs
    if own_modules or save_state:
        execution.require_agents(assembly, "modules" if own_modules else "--save-state")
    if assembly.aggregate_model:
        prepared, threads = time.perf_counter(), 1
        counts = execution.expected_counts(assembly)
        simulated, watch = time.perf_counter(), None
    else:
        simulation = prepare(assembly, own_modules, threads=threads, snapshot=kept.take())
        prepared, threads, first = time.perf_counter(), simulation.threads, simulation.date
        watch = Watch(assembly, simulation)

        def reached(date: datetime.date, residents: float, events: Mapping[str, float]) -> None:
            if first < date < simulation.end:
                with contextlib.suppress(ModuleError):  # No checkpoint is no reason to stop.
                    kept.offer(simulation.snapshot)
            if progress:
                progress(date, residents, events)

        state = simulation.run(reached)
        simulated = time.perf_counter()
        counts = execution.counts_of(assembly, state)
        if save_state:
            origins.save_state(save_state, assembly.scenario, simulation)
    tables = execution.finish(assembly, counts)
    if watch:
        tables |= {name: table for name, table in watch.tables().items() if name not in tables}
    described = manifest.describe(
        assembly,
        inputs=inputs,
        own_modules=(module.name for module in own_modules),
        tables=tables,
        effects=counts.effects,
        threads=threads,
        timings={
            "set_up": prepared - began,
            "simulation": simulated - prepared,
            "tables": time.perf_counter() - simulated,
        },
    )
    return Results(described | ({"lives": watch.lives()} if watch else {}), tables)


def _on_workers(
    assembly: Assembly,
    own: list[Module],
    options: Options,
    journal: Journal,
    inputs: list[dict[str, str]],
    began: float,
) -> Results:
    """One run, in shards or on a cluster."""
    resources, scenario = conducting.resources_of(options), assembly.scenario
    needed = conducting.agent_bytes(assembly, own, resources.shards)
    prepared = time.perf_counter()
    with workers.start(resources, tasks=resources.shards, agent_bytes=needed) as started:
        if resources.shards == 1:
            whole = functools.partial(_run_there, own=own, threads=started.threads)
            ((tables, effects, notes, more),) = started.map([(whole, scenario)])
            assembly.provenance.add(notes=notes)
        else:
            saved = journal.take()
            done, counts = (saved["done"], Counts(*saved["counts"])) if saved else (0, None)
            shard = functools.partial(shards.run_shard, modules=own, threads=started.threads)
            for part in started.map(
                (functools.partial(shard, shard=Shard(number, resources.shards)), scenario)
                for number in range(done, resources.shards)
            ):
                done, counts = done + 1, shards.add(counts, part, assembly.demography.regions)
                journal.offer(functools.partial(dict, done=done, counts=counts))
                if on_run := options.get("on_run"):
                    on_run(done, resources.shards)
            assert counts
            tables, effects = execution.finish(assembly, counts), counts.effects
            more = {"shards": resources.shards}
    described = manifest.describe(
        assembly,
        inputs=inputs,
        own_modules=(module.name for module in own),
        tables=tables,
        effects=effects,
        threads=resources.cores,
        timings={"set_up": prepared - began, "simulation": time.perf_counter() - prepared},
    )
    return Results(described | more, tables)


def _run_there(
    scenario: Scenario, *, own: list[Module], threads: int
) -> tuple[dict[str, pl.DataFrame], dict[str, str], list[str], dict[str, Any]]:
    """The tables, effects, further notes and lives. The rest would name the worker's files."""
    assembly = execution.assembled(scenario)
    known = len(assembly.provenance.notes)
    results = execute(assembly, own, threads=threads, inputs=[])
    lives = {"lives": results.manifest.get("lives", [])}
    return dict(results.tables), results.manifest["effects"], results.notes[known:], lives


def _state_file(named: str | os.PathLike[str] | None, options: Options) -> Path | None:
    if named is None:
        return None
    path, out = Path(named), options.get("out")
    if path.is_dir() or (out is not None and path.resolve().is_relative_to(Path(out).resolve())):
        raise InputError(
            "a state is a file of its own", "Name one outside the results folder.", file=path
        )
    if path.exists() and not options.get("overwrite"):
        raise InputError("this already exists", "Choose another, or add --overwrite.", file=path)
    files.check_destination(path, overwrite=True)
    return path


class _OnStep(Module):
    name = "on_step"

    def __init__(self, step: calendar.Cadence, observer: Callable[[World], object]) -> None:
        self._step = step
        self._observer = observer

    def setup(self, model: Model) -> None:
        model.every(self._step, self._observer)
