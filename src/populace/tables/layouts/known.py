"""The layouts of files that are known by name. They are listed in `known.toml`."""

import functools
import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from populace.tables.layouts.inquiry import Inquiry
from populace.tables.spellings import Layout

_SEXES = {"F": "female", "M": "male", "B": "total"}


def recognise(headings: Sequence[str], inquiry: Inquiry) -> None:
    """Put a known layout under the one that is stated."""
    for entry in _entries():
        keys = dict(entry)
        name, credit = keys.pop("name"), keys.pop("credit")
        named = re.search(keys.pop("file", ""), inquiry.path.name)
        if named and all(
            any(re.fullmatch(pattern, heading, re.IGNORECASE) for heading in headings)
            for pattern in keys.pop("headings")
        ):
            if sex := named.groupdict().get("sex"):
                keys["sex"] = _SEXES[sex]
            inquiry.layout = inquiry.layout.over(Layout(**keys))
            inquiry.kind, inquiry.credit = name, credit
            return


@functools.cache
def _entries() -> list[dict[str, Any]]:
    entries: list[dict[str, Any]] = tomllib.loads(
        Path(__file__).with_suffix(".toml").read_text("utf-8")
    )["layouts"]
    return entries
