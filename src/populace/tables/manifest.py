"""The optional `manifest.json` of a data folder: its format version, and whom to credit."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

from populace import files
from populace.errors import InputError
from populace.tables.json_text import parse_json
from populace.tables.text import read_text
from populace.version import VERSION

NAME = "manifest.json"
FORMAT_VERSION = 1
FORMAT = "populace data folder"


def source(path: Path, *, kind: str, credit: str) -> dict[str, str]:
    """What a manifest records of a file that was imported."""
    return {"file": path.name, "sha256": files.checksum(path), "format": kind, "credit": credit}


def write_manifest(
    folder: Path, *, sources: Sequence[Mapping[str, str]], notes: Sequence[str]
) -> None:
    content = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "populace": VERSION,
        "sources": sources,
        "notes": notes,
    }
    text = json.dumps(content, indent=2, ensure_ascii=False) + "\n"
    (folder / NAME).write_text(text, encoding="utf-8", errors="replace", newline="\n")


def read_credits(path: Path) -> list[str] | None:
    """None if there is no manifest, or if it is another program's."""
    if not path.is_file():
        return None
    again = "Import the data again, or remove the file."
    content = parse_json(read_text(path), path, again)
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        return None
    try:
        newer = content["format_version"] > FORMAT_VERSION
        credits = [] if newer else [str(entry["credit"]) for entry in content.get("sources", [])]
    except (KeyError, TypeError) as error:
        raise InputError("this manifest is damaged", again, file=path) from error
    if newer:
        raise InputError(
            f"this folder has format version {content['format_version']}, "
            f"and Populace {VERSION} reads up to {FORMAT_VERSION}",
            "Update Populace.",
            file=path,
        )
    return credits
