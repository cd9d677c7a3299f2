"""One run: in this process, in shards, or on a cluster's worker."""

import contextlib
import datetime
import functools
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from populace.demography.assembly import Assembly
from populace.engine.declarations import Shard
from populace.engine.model import Module
from populace.engine.simulation import Progress
from populace.errors import ModuleError
from populace.execution import runs, shards, states, workers
from populace.execution.journal import Journal
from populace.execution.runs import Counts, Tables
from populace.execution.workers import OnRun
from populace.report import watching
from populace.report.watching import Sightings, Watch
from populace.scenario.schema import Scenario


class Done(NamedTuple):
    tables: Tables
    effects: dict[str, str]
    lives: list[dict[str, Any]]
    threads: int
    timings: dict[str, float]


def here(
    assembly: Assembly[Scenario],
    modules: Sequence[Module],
    journal: Journal,
    *,
    threads: int | None,
    progress: Progress | None = None,
    state_file: Path | None = None,
) -> Done:
    if modules or state_file:
        runs.require_agents(assembly, "modules" if modules else "--save-state")
    if assembly.aggregate_model:
        began = time.perf_counter()
        counts = runs.expected_counts(assembly)
        return _done(assembly, counts, Sightings({}, {}), 1, began)

    saved = journal.take() or {}
    simulation = runs.prepare(
        assembly, modules, threads=threads, snapshot=saved.pop("snapshot", None)
    )
    watch, first = Watch(assembly, simulation, saved.get("lives")), simulation.date

    def reached(date: datetime.date, residents: float, events: Mapping[str, float]) -> None:
        if first < date < simulation.end:
            with contextlib.suppress(ModuleError):  # No checkpoint is no reason to stop.
                journal.offer(lambda: {"snapshot": simulation.snapshot(), "lives": watch.lives})
        elif date == simulation.end and state_file:
            # Before the modules sum the run up, which one that goes on will do again.
            states.save(state_file, assembly.scenario, simulation.snapshot())
        if progress:
            progress(date, residents, events)

    began = time.perf_counter()
    counts = runs.counts_of(assembly, simulation.run(reached))
    return _done(assembly, counts, watch.close(), simulation.threads, began)


def on_a_worker(
    assembly: Assembly[Scenario], modules: Sequence[Module], started: workers.Workers
) -> Done:
    whole = functools.partial(_run_there, modules=modules, threads=started.threads)
    ((done, notes),) = started.map([(whole, assembly.scenario)])
    assembly.provenance.add(notes=notes)
    return done


def in_shards(
    assembly: Assembly[Scenario],
    modules: Sequence[Module],
    journal: Journal,
    started: workers.Workers,
    *,
    total: int,
    on_run: OnRun | None,
) -> Done:
    began, finished, counts, seen = time.perf_counter(), 0, None, Sightings({}, {})
    if saved := journal.take():
        finished, counts = saved["shards"], Counts(**saved["counts"])
        seen = Sightings(**saved["sightings"])
    run = functools.partial(_run_shard, modules=modules, threads=started.threads)
    for more, sighted in started.map(
        (functools.partial(run, shard=Shard(number, total)), assembly.scenario)
        for number in range(finished, total)
    ):
        finished += 1
        counts, seen = shards.add(counts, more, assembly), seen.joined(sighted)
        so_far = {"shards": finished, "counts": counts._asdict(), "sightings": seen._asdict()}
        journal.offer(so_far.copy)
        if on_run:
            on_run(finished, total)
    assert counts
    return _done(assembly, counts, seen, started.threads * started.count(), began)


def _done(
    assembly: Assembly[Scenario], counts: Counts, seen: Sightings, threads: int, began: float
) -> Done:
    simulated = time.perf_counter()
    tables = runs.finish(assembly, counts)
    for name, table in watching.tables(assembly, seen).items():
        tables.setdefault(name, table)
    lives = watching.lives(assembly, seen)
    timings = {"simulation": simulated - began, "tables": time.perf_counter() - simulated}
    return Done(tables, counts.effects, lives, threads, timings)


def _run_there(
    scenario: Scenario, *, modules: Sequence[Module], threads: int
) -> tuple[Done, list[str]]:
    """With the notes that the run adds. The others would name the worker's files."""
    assembly = runs.assembled(scenario)
    known = len(assembly.provenance.notes)
    return here(assembly, modules, Journal(), threads=threads), assembly.provenance.notes[known:]


def _run_shard(
    scenario: Scenario, *, shard: Shard, modules: Sequence[Module], threads: int
) -> tuple[Counts, Sightings]:
    assembly = runs.assembled(scenario, reuse=True)
    simulation = runs.prepare_next(assembly, modules, threads=threads, shard=shard)
    watch = Watch(assembly, simulation)
    return shards.counts_of(assembly, simulation.run()), watch.close()
