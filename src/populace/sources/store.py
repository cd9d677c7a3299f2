"""The folder of fetched data, and what a run may take from it.

A file lies at `v1/SOURCE/NAME`, byte for byte as it was downloaded. It appears there only when it
is whole and checked, so being there is the only record that is kept.
"""

import os
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Literal, TypeAlias

from populace import files
from populace.errors import InputError
from populace.results.provenance import Provenance
from populace.sources.countries import Country
from populace.sources.source import Remote, Source

Pin: TypeAlias = Literal["auto", "fetched", "offline", "legacy"]
"""What is there; fetched data or a refusal; the installed packages; those as 0.1 used them."""

_LAYOUT = "v1"


def folder() -> Path:
    if named := os.environ.get("POPULACE_DATA"):
        return Path(named).expanduser().absolute()
    import platformdirs

    return platformdirs.user_cache_path("populace", appauthor=False)


def path_of(source: Source, remote: Remote) -> Path:
    return folder() / _LAYOUT / source.name / remote.name


def is_fetched(source: Source, country: Country) -> bool:
    remotes = source.files(country)
    return bool(remotes) and all(os.access(path_of(source, one), os.F_OK) for one in remotes)


def use(
    source: Source, country: Country, pin: Pin, provenance: Provenance
) -> Mapping[str, Path] | None:
    """The source's files by name, recorded as inputs of the run. None if it must do without."""
    if pin in ("offline", "legacy") or not source.files(country):
        return None
    again = f"populace fetch {shlex.quote(country.name)} --only {source.topic}"
    if not is_fetched(source, country):
        if pin == "auto":
            return None
        raise InputError(
            f"this run needs {source.title} for {country.name}, which is not in {folder()}",
            f"Get it with {again}, or set POPULACE_DATA to the folder that has it.",
        )
    paths = {}
    for remote in source.files(country):
        path = paths[remote.name] = path_of(source, remote)
        name = f"{source.name}/{remote.name}"
        if name not in provenance.files and remote.sha256 not in (None, files.checksum(path)):
            raise InputError("this has changed since it was fetched", f"Run {again}.", file=path)
        provenance.files[name] = path
    provenance.add(credits=[source.credit])
    return paths
