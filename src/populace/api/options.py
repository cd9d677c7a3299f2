"""The options of a run or an experiment: workers, checkpoints and the results folder."""

import copy
import inspect
import os
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypedDict, TypeVar

from populace import files
from populace.api.results import Results
from populace.demography.assembly import Assembly
from populace.engine import calendar
from populace.engine.model import Module
from populace.errors import InputError, suggest
from populace.execution import origins, pinning, runs, work, workers
from populace.execution.journal import Journal
from populace.execution.runs import Tables
from populace.execution.workers import OnRun
from populace.report import library
from populace.results import folder
from populace.scenario.schema import Scenario

Function = TypeVar("Function", bound=Callable[..., Any])

_DEFAULTS = {"modules": (), "shards": 1, "overwrite": False, "report": True}


class Options(TypedDict, total=False):
    """`start`, `end`, `step`, `seed`, `scale`, and `changes` by dotted key replace the scenario's.
    `modules` are your own; of many runs, each gets a fresh copy.
    `threads` are the cores to use here, or on a cluster the threads of each run.
    `scheduler` is the address of a Dask scheduler, whose workers then do the runs.
    `shards` splits each run's people into so many parts.
    `memory` is the most to use on this machine: "8GB".
    `out` is a folder for the results, with a `report` unless that is false. A stopped command with
    the same `out` is finished, from a checkpoint taken after `checkpoint_every` seconds.
    `on_run` is told how many runs or shards are done, and of how many.
    """

    start: calendar.DateLike | None
    end: calendar.DateLike | None
    step: calendar.Cadence | None
    seed: int | None
    scale: float | None
    changes: Mapping[str, object] | None
    modules: Iterable[Module]
    threads: int | None
    scheduler: str | None
    shards: int
    memory: str | float | None
    out: str | os.PathLike[str] | None
    overwrite: bool
    report: bool
    checkpoint_every: float | None
    on_run: OnRun | None


def with_options(function: Function) -> Function:
    """Lets `help` and editors' completion show each of `Options` in place of `**options`."""
    signature = inspect.signature(function)
    shared = (
        inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=_DEFAULTS.get(name), annotation=kind
        )
        for name, kind in Options.__annotations__.items()
    )
    own = list(signature.parameters.values())[:-1]
    function.__signature__ = signature.replace(parameters=[*own, *shared])  # type: ignore[attr-defined]
    function.__doc__ = "\n\n".join(inspect.cleandoc(it.__doc__ or "") for it in (function, Options))
    return function


def changes_of(options: Options) -> dict[str, object]:
    named = {key: options.get(key) for key in ("start", "end", "step", "seed", "scale")}
    given = {key: value for key, value in named.items() if value is not None}
    return {**(options.get("changes") or {}), **given}


def pinned(scenario: Scenario, options: Options, number: int = 0) -> Scenario:
    """With its public data settled. `number` is its place among the command's scenarios."""
    out, overwrite = options.get("out"), options.get("overwrite", False)
    return pinning.pinned(
        scenario, None if out is None else Path(out), overwrite=overwrite, number=number
    )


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


def prepare_destination(options: Options, inputs: Collection[Path]) -> None:
    """Refuses before the run what `deliver` would refuse after it."""
    if (out := options.get("out")) is not None:
        overwrite = options.get("overwrite", False)
        files.check_folder_destination(Path(out), folder.KIND, overwrite=overwrite, inputs=inputs)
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


def agent_bytes(assembly: Assembly[Scenario], modules: Sequence[Module], shards: int) -> float:
    """Refuses what cannot run in this way before any worker is started."""
    if modules or shards > 1:
        runs.require_agents(assembly, "modules" if modules else "--shards")
    for key in ("from_state", "shared_until") if shards > 1 else ():
        if getattr(assembly.scenario.experiment, key):
            raise InputError(f"a run with experiment.{key} cannot be split", "Leave out --shards.")
    needed = runs.needed_bytes(assembly, copy.deepcopy(modules), shards=shards)
    return needed * (2 if origins.shares_people(assembly.scenario) else 1)
