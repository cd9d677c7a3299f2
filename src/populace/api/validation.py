"""Checking results against a census or a forecast."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from populace import files
from populace.api.against_data import Validation, compared, limits_of
from populace.api.results import Results, files_behind, load, note_derived
from populace.results.spreadsheets import write_csv
from populace.system import forking

Folder = str | os.PathLike[str]


def validate(
    results: Results | Folder,
    against: Folder | Iterable[Folder],
    *,
    tolerance: float | Mapping[str, float] | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> Validation:
    """Compare a run with one or more data folders. Errors and tolerances are fractions.

    A tolerance named `"deaths"` bounds that total, and `"population.region"` each region. One
    with no name, or named `"all"`, bounds every total, and any finer group beyond chance.
    `out` names a CSV file for every comparison.
    """
    forking.check()
    limits = limits_of(tolerance)
    if out is not None:
        files.check_destination(Path(out), overwrite=overwrite, inputs=files_behind(results))
    given, results = results, results if isinstance(results, Results) else load(results)
    found = compared(results, against, limits)
    if out is not None:
        with files.whole_file(Path(out), overwrite=overwrite, inputs=found.files) as draft:
            write_csv(found.cells, draft)
        note_derived(given, [Path(out)])
    return found
