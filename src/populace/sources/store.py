"""The folder of fetched data, and what a run may take from it.

A file lies at `v1/SOURCE/NAME`, byte for byte as it was downloaded. It appears there only when it
is whole and checked, so being there is the only record that is kept.
"""

import os
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal, TypeAlias

from populace import files
from populace.errors import InputError
from populace.results.provenance import Provenance
from populace.sources.countries import Country
from populace.sources.source import Remote, Source

Pin: TypeAlias = Literal["auto", "fetched", "offline", "legacy"] | tuple[str, ...]
"""What is there; fetched data or a refusal; the installed packages; those as 0.1 used them; or
the names of the only fetched sources to use."""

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


def available(countries: Sequence[Country]) -> tuple[str, ...]:
    """The names of the sources that have been fetched for all of these that they cover."""
    from populace.sources.catalog import SOURCES

    if not countries or not os.access(folder() / _LAYOUT, os.F_OK):
        return ()
    covered = {source: list(filter(source.files, countries)) for source in SOURCES}
    return tuple(
        source.name
        for source, its in covered.items()
        if its and all(is_fetched(source, country) for country in its)
    )


def used(provenance: Provenance) -> list[str]:
    """The names of the sources that `use` has recorded."""
    root = folder() / _LAYOUT
    files = provenance.files.items()
    return sorted(
        {name.partition("/")[0] for name, path in files if path == root / name != Path(name)}
    )


def is_used(source: Source, country: Country, pin: Pin) -> bool:
    """Whether a run with this pin takes the source, or else is refused for lack of it."""
    if pin == "auto":
        return is_fetched(source, country)
    is_named = pin == "fetched" or (isinstance(pin, tuple) and source.name in pin)
    return is_named and bool(source.files(country))


def use(
    source: Source, country: Country, pin: Pin, provenance: Provenance
) -> Mapping[str, Path] | None:
    """The source's files by name, recorded as inputs of the run. None if it must do without."""
    if not is_used(source, country, pin):
        return None
    again = f"populace fetch {shlex.quote(country.name)} --only {source.topic}"
    if not is_fetched(source, country):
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
