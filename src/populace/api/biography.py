"""One person's life, found by running stored results again."""

import os
import re
from collections.abc import Iterable

import polars as pl

from populace.api import replaying
from populace.api.results import Results, manifest_of
from populace.engine.model import Module
from populace.engine.simulation import Progress
from populace.errors import InputError
from populace.execution import runs
from populace.report.diary import Diary, rows_with_keys, table_of
from populace.report.watching import pool_kinds
from populace.system import forking

_WHERE = "Take one from the report's lives, or from people.parquet (output.people = true)."


def person(
    results: Results | str | os.PathLike[str],
    id: str,
    *,
    modules: Iterable[Module] = (),
    threads: int | None = None,
    progress: Progress | None = None,
) -> pl.DataFrame:
    """A row for each event in a life, with the person's columns after it.

    Beside the run's own events there are `start` and `end` for someone present then, `born`, and
    `change` for a column that changed alone. A run with modules of your own needs them again.
    """
    forking.check()
    text = str(id).strip().lower()
    if not re.fullmatch(r"[0-9a-f]{16}", text):
        raise InputError(f"{id!r} is not an id, which has 16 hexadecimal digits", _WHERE)
    key = int(text, 16)
    if manifest_of(results)["kind"] != "run":
        raise InputError(
            "these results sum up many runs, in each of which a life differs",
            "Run one alone, with --set experiment.replicate=NUMBER.",
        )
    assembly = replaying.reassemble(results, modules)
    simulation = runs.prepare(assembly, threads=threads)
    state = simulation.state
    rows = rows_with_keys(state, key, key)
    diary = Diary(simulation, rows, [key], pool_kinds(assembly, state))
    simulation.run(progress)
    diary.close()
    if text not in diary.lives:
        raise InputError(f"nobody in this run has the id {text}", _WHERE)
    return table_of(diary.lives[text])
