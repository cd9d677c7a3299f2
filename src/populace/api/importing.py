"""Turning other people's files into a data folder."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from pydantic import ValidationError

from populace.errors import InputError
from populace.formats.importing import import_files
from populace.formats.stride.importing import import_stride
from populace.formats.stride.recognise import kind_of
from populace.formats.summary import summary
from populace.model.keys.section import Section
from populace.model.keys.tables import LayoutKeys, TablesSection
from populace.scenario import documents, error_messages
from populace.system import forking
from populace.tables import Layout, Spellings
from populace.tables.text import check_encoding

File = str | os.PathLike[str]


def import_data(
    files: File | Iterable[File],
    *,
    out: File = "data",
    country: str | None = None,
    regions: str | Iterable[str] = (),
    region_level: int | None = None,
    start: int | None = None,
    end: int | None = None,
    content: str | None = None,
    where: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    layout: File | None = None,
    changes: Mapping[str, object] | None = None,
    overwrite: bool = False,
) -> str:
    """Write the data folder `out`, whole or not at all. `start` and `end` are years.

    `layout` is a layout file, and `changes` has keys of a layout for all the files, as
    `{"year": 2020, "sum": "citizenship"}`.

    Returns an account of what was read, changed and written, and of what a run still lacks.
    """
    forking.check()
    paths = [Path(files)] if isinstance(files, str | os.PathLike) else list(map(Path, files))
    regions = [regions] if isinstance(regions, str) else list(regions)
    spellings = _spellings(encoding, decimal)
    for flag, year in (("--start", start), ("--end", end)):
        if year is not None and not 1000 <= year <= 2999:
            raise InputError(f"{year} is not a year", "Give one from 1000 to 2999.", place=flag)
    if region_level is not None and region_level < 0:
        raise InputError("there is no level above 0, the nation", place="--region-level")
    if any(map(kind_of, paths)):
        idle = {
            "--region": regions or None,
            "--region-level": region_level,
            "--end": end,
            "--as": content,
            "--where": where or None,
            "--layout": layout,
            "--set": changes or None,
        }
        for flag, value in idle.items():
            if value is not None:
                raise InputError(f"{flag} does nothing for Stride's files", "Leave it out.")
        return import_stride(
            paths, Path(out), start=start, country=country, spellings=spellings, overwrite=overwrite
        ).summary()
    imported = import_files(
        paths,
        out,
        country=country,
        regions=regions,
        region_level=region_level,
        start=start,
        end=end,
        content=content,
        where=where,
        layout=_settings(changes or {}).over(spellings),
        layouts=None if layout is None else _layouts(Path(layout)),
        overwrite=overwrite,
    )
    return summary(imported)


def _settings(settings: Mapping[str, object]) -> Layout:
    document: dict[str, object] = {}
    for key, value in settings.items():
        # A heading may have dots of its own.
        own, dot, inner = key.partition(".")
        value = {inner.strip('"'): value} if dot else value
        earlier = document.get(own)
        is_merged = isinstance(earlier, dict) and isinstance(value, dict)
        document[own] = {**earlier, **value} if is_merged else value  # type: ignore[dict-item]
    try:
        return LayoutKeys.model_validate(document).layout()
    except ValidationError as error:
        found = error_messages.explain(error, LayoutKeys, document)
        raise InputError(found.cause, found.remedy, place=f"--set {found.place}") from None


class _LayoutFile(Section):
    tables: TablesSection


def _layouts(path: Path) -> dict[Path, Layout]:
    document = documents.read(path)
    try:
        tables = _LayoutFile.model_validate(document, context={"folder": path.parent}).tables
    except ValidationError as error:
        raise error_messages.explain(error, _LayoutFile, document, path) from None
    common = Spellings(**{**dict(tables), "files": {}})
    return {file: one.over(common) for file, one in tables.layouts().items()} or {
        path: Layout().over(common)
    }


def _spellings(encoding: str | None, decimal: str | None) -> Spellings:
    if decimal not in (None, ".", ","):
        raise InputError(f"--decimal {decimal!r} is not a decimal mark", "Give . or ,")
    return Spellings(
        encoding=encoding and check_encoding(encoding),
        decimal=None if decimal is None else "." if decimal == "." else ",",
    )
