"""Paths as scenario files write them."""

import errno
import os
from pathlib import Path
from typing import Any

from populace.errors import InputError


class Located(str):
    """Text that, if it turns out to be a path, is relative to a folder of its own."""

    folder: Path


def located(value: Any, folder: Path) -> Any:
    """A copy in which all text that has no folder yet has this one."""
    if isinstance(value, dict):
        return {key: located(inner, folder) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(located(inner, folder) for inner in value)
    if type(value) is not str:
        return value
    text = Located(value)
    text.folder = folder
    return text


def path_in(folder: Path, written: str | Path) -> Path:
    """A leading ~ is a home folder, if there is one of that name."""
    path = folder / os.path.expanduser(written)  # noqa: PTH111
    try:
        path.stat()
    except (OSError, ValueError) as error:
        if isinstance(error, ValueError) or error.errno in (errno.ENAMETOOLONG, errno.ELOOP):
            raise InputError(f"{str(written)!r} cannot be a path", "Correct it.") from None
    return path
