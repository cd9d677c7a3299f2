"""The report of a results folder."""

import os
from collections.abc import Iterable
from pathlib import Path

from populace import files
from populace.api.pages import REPORT, page
from populace.api.results import Results, files_behind, note_derived
from populace.errors import InputError
from populace.results import folder
from populace.system import forking

File = str | os.PathLike[str]

_BY_PERSON = ("people", "epidemic_transmissions")


def write_report(
    results: File,
    *,
    against: File | Iterable[File] | None = None,
    out: File | None = None,
    overwrite: bool = False,
) -> Path:
    """Make a folder's `report.html` again, or write the page to `out`.

    The run is compared with the data folders `against`, or else with its own.
    """
    forking.check()
    path = Path(results) / REPORT if out is None else Path(out)
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError("this is not the name of a web page", "End it in .html.", file=path)
    manifest = folder.read_manifest(Path(results))
    drawn = (name for name in manifest["tables"] if name not in _BY_PERSON)
    loaded = Results(manifest, {name: folder.read_table(Path(results), name) for name in drawn})
    if out is None and not overwrite:
        listed = files.contents(Path(results), folder.KIND, verify=False).own
        overwrite = REPORT in listed or folder.is_report(path)
    files.check_destination(path, overwrite=overwrite, inputs=files_behind(results))
    try:
        text = page(loaded, against)
    except (KeyError, TypeError) as error:
        raise InputError(
            f"run.json is damaged ({error})", "Repeat the run.", file=Path(results)
        ) from error
    with files.whole_file(path, overwrite=overwrite) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace")
    note_derived(results, [path])
    return path
