"""The layout file: what an import understood, for the user to correct and to use again.

It has the keys of a scenario's `[[tables.files]]`.
"""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from populace.formats.source import Source
from populace.tables import Layout

NAME = "layout.toml"

_INTRODUCTION = """\
# How the files were read. Correct what is wrong in a copy of this file, and import again with
# --layout COPY. What is stated here is not guessed. A key behind # was taken from the file itself,
# and is left open because it may differ in the next edition.
"""
_CHANGING = ("header", "sheets", "year", "sex", "age", "unit", "per")


def write(sources: Sequence[Source], stated: Mapping[Path, Layout], folder: Path) -> None:
    entries = [
        "\n".join(_lines(source, stated[source.path])) for source in sources if source.understood
    ]
    if entries:
        text = "\n".join([_INTRODUCTION, *(f"{entry}\n" for entry in entries)])
        (folder / NAME).write_text(text, encoding="utf-8", errors="replace", newline="\n")


def _lines(source: Source, layout: Layout) -> Iterator[str]:
    yield "[[tables.files]]"
    yield f"file = {_toml(source.path.name)}"
    stated = layout.stated()
    for key in dict.fromkeys([*stated, *source.layout]):
        own, found = stated.get(key), source.layout.get(key)
        if isinstance(own, Mapping) and isinstance(found, Mapping):
            own = {**found, **own}
        elif key == "sum":
            own = list(dict.fromkeys([*(own or ()), *(found or ())]))
        is_open = own is None and key in _CHANGING
        value = found if own is None else own
        yield f"{'# ' * is_open}{key} = {_toml(int(str(value)[:4]) if key == 'year' else value)}"


def _toml(value: object) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_toml(key)} = {_toml(its)}" for key, its in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def entry_for(path: Path, entries: Mapping[Path, Layout], *, is_alone: bool) -> Path | None:
    """By name; else by name with other numbers in it; else the only one, for the only file."""

    def pattern(one: Path) -> str:
        return re.sub(r"\d+", "0", one.name)

    for alike in (
        [one for one in entries if one.name == path.name],
        [one for one in entries if pattern(one) == pattern(path)],
        list(entries) if is_alone else [],
    ):
        if len(alike) == 1:
            return alike[0]
    return None
