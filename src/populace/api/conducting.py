"""What all experiments share: workers, checkpoints and the results folder."""

import copy
import os
import time
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypedDict

from populace.api import manifest
from populace.api.results import Results
from populace.engine import calendar
from populace.engine.model import Module
from populace.errors import InputError, suggest
from populace.experiments import execution, origins, parcels, work, workers
from populace.experiments.execution import Tables
from populace.experiments.journal import Journal
from populace.experiments.runner import Findings, OnRun, Plan, Runner
from populace.report import library
from populace.results import folder, paths
from populace.scenario.assembly import Assembly
from populace.scenario.schema import Scenario

_SECONDS_BETWEEN_CHECKPOINTS = 30


class Options(TypedDict, total=False):
    """The keyword arguments of a run and of every experiment."""

    start: calendar.DateLike | None
    end: calendar.DateLike | None
    step: calendar.Cadence | None
    seed: int | None
    scale: float | None
    changes: Mapping[str, object] | None
    """Values by dotted key. These and the five above replace the scenario's."""
    modules: Iterable[Module]
    """Your own, which join the built-in ones. Of many runs, each gets a fresh copy."""
    threads: int | None
    """The cores to use here, or on a cluster the threads of each run."""
    scheduler: str | None
    """The address of a Dask scheduler, whose workers then do the runs."""
    shards: int
    """Split each run's people into so many parts."""
    memory: str | float | None
    """The most to use on this machine: "8GB"."""
    out: str | os.PathLike[str] | None
    """A folder for the results. A stopped command with the same `out` is finished."""
    overwrite: bool
    report: bool
    checkpoint_every: float | None
    """In seconds."""
    on_run: OnRun | None
    """Is told how many runs or shards are done, and of how many."""


def changes_of(options: Options) -> dict[str, object]:
    named = {key: options.get(key) for key in ("start", "end", "step", "seed", "scale")}
    given = {key: value for key, value in named.items() if value is not None}
    return {**(options.get("changes") or {}), **given}


def resources_of(options: Options) -> workers.Resources:
    for name in options.keys() - Options.__annotations__:
        hint = suggest(name, Options.__annotations__)
        raise TypeError(f"there is no keyword argument {name!r}. {hint}".rstrip())
    return workers.Resources(
        threads=options.get("threads"),
        scheduler=options.get("scheduler"),
        shards=options.get("shards", 1),
        memory=workers.parse_memory(options.get("memory")),
    )


def prepare_destination(options: Options) -> None:
    if (out := options.get("out")) is not None:
        folder.check_destination(Path(out), overwrite=options.get("overwrite", False))
        if options.get("report", True):
            library.prepare()


def open_journal(
    described: work.Work, options: Options, modules: Sequence[Module], usual: float
) -> Journal:
    """Nothing shows whether a user's modules are still the same, so they get no checkpoints."""
    out, seconds = options.get("out"), options.get("checkpoint_every")
    return Journal(
        None if out is None or modules else Path(out),
        described,
        seconds=usual if seconds is None else seconds,
        overwrite=options.get("overwrite", False),
    )


def deliver(
    described: dict[str, Any], tables: Tables, options: Options, journal: Journal
) -> Results:
    if journal.resumed:
        described = described | {"resumed": True, "notes": [*described["notes"], *journal.notes]}
    results = Results(described, tables)
    if (out := options.get("out")) is not None:
        results.save(
            out, overwrite=options.get("overwrite", False), report=options.get("report", True)
        )
    journal.clear()
    return results


def agent_bytes(assembly: Assembly, modules: Sequence[Module], shards: int) -> float:
    """Refuses what cannot run in this way before any worker is started."""
    if modules or shards > 1:
        execution.require_agents(assembly, "modules" if modules else "--shards")
    for key in ("from_state", "shared_until") if shards > 1 else ():
        if getattr(assembly.scenario.experiment, key):
            raise InputError(f"a run with experiment.{key} cannot be split", "Leave out --shards.")
    needed = execution.needed_bytes(assembly, copy.deepcopy(modules), shards=shards)
    return needed * (2 if origins.shares_people(assembly.scenario) else 1)


def conduct(plan: Plan, options: Options) -> Results:
    began = time.perf_counter()
    resources, modules = resources_of(options), list(options.get("modules", ()))
    prepare_destination(options)
    assembly, needed = _assemble(plan, modules, resources.shards)
    inputs = manifest.checksums(assembly.provenance)
    # The other scenarios of a sweep follow from its first.
    own = plan.scenarios if plan.kind == "comparison" else plan.scenarios[:1]
    journal = open_journal(
        work.describe(plan.kind, plan.settings, own, inputs),
        options,
        modules,
        _SECONDS_BETWEEN_CHECKPOINTS,
    )
    prepared = time.perf_counter()
    with workers.start(resources, tasks=plan.runs, agent_bytes=needed) as started:
        runner = Runner(
            started,
            journal,
            planned=plan.runs,
            shard_count=resources.shards,
            modules=modules,
            on_run=options.get("on_run"),
        )
        findings = plan.carry_out(runner)
    tables = findings.tables | {
        f"mean_{name}" if name in findings.tables else name: table
        for name, table in findings.cells.items()
    }
    assembly.provenance.add(notes=_notes(assembly.scenario, runner, findings))
    described = manifest.describe(
        assembly,
        inputs=inputs,
        own_modules=modules,
        tables=tables,
        effects=runner.effects,
        threads=resources.cores,
        timings={"set_up": prepared - began, "simulation": time.perf_counter() - prepared},
    )
    details = {**plan.settings, "runs": runner.done, **findings.details}
    sentences = paths.shortened(findings.sentences, paths.short_names(described))
    described |= {"kind": plan.kind, "experiment": details, "sentences": sentences}
    return deliver(described, tables, options, journal)


def _assemble(plan: Plan, modules: Sequence[Module], shards: int) -> tuple[Assembly, float]:
    """The first scenario's parts with the inputs of all, and the most memory that any needs."""
    unlike: dict[object, Scenario] = {}
    for number, one in enumerate(plan.scenarios):
        likeness = parcels.paths_of(one), one.scale, one.demography.country
        unlike.setdefault(number if plan.kind == "comparison" else likeness, one)
    assemblies = map(execution.assembled, unlike.values())
    first = next(assemblies)
    needed = agent_bytes(first, modules, shards)
    for other in assemblies:
        needed = max(needed, agent_bytes(other, modules, shards))
        first.provenance.files |= other.provenance.files
        first.provenance.add(credits=other.provenance.credits, notes=other.provenance.notes)
    if plan.kind == "calibration":
        targets = first.scenario.experiment.targets
        first.provenance.add(files=[target.file for target in targets if target.file])
    return first, needed


def _notes(scenario: Scenario, runner: Runner, findings: Findings) -> list[str]:
    notes = [*runner.notes, *findings.notes]
    experiment, outbreak = scenario.experiment, origins.first_epidemic_day(scenario)
    if experiment.shared_until:
        notes.append(
            f"All replicates share the years up to {experiment.shared_until}, so errors and "
            "intervals cover only chance after that."
        )
    elif outbreak and (outbreak - scenario.start).days > 366 and not experiment.from_state:
        notes.append(
            f"Every run simulated the years before the outbreak anew. With experiment.shared_until "
            f"= {outbreak}, they share those years and finish sooner."
        )
    for name, hint in runner.empty_outcomes().items():
        notes.append(f"The outcome {name} found no row in any run. {hint}")
    if left_out := sorted({name for means in runner.means.values() for name in means.left_out}):
        notes.append(
            f"These tables are not counts by label, and have no mean: {', '.join(left_out)}. "
            "For them, run one replicate alone with --set experiment.replicate=NUMBER."
        )
    return notes
