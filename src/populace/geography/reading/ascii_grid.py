"""The ESRI ASCII grid. GDAL would read a mistyped value as 0, and a short row out of step."""

import json
import re
from pathlib import Path

import numpy as np

from populace.errors import InputError
from populace.geography.reading.layers import MOST_BYTES
from populace.interface import Floats

_HEADING = re.compile(
    r"\s*(n(?:cols|rows)|[xy]ll(?:corner|center)|cellsize|d[xy]|nodata_value)\s+(\S+)",
    re.IGNORECASE,
)


def looks_like_grid(head: bytes) -> bool:
    return bool(_HEADING.match(_decode(head)))


def parse_grid(path: Path) -> tuple[Floats, Floats]:
    """The values with NaN for no-data, and the matrix from (column, row, 1) to (x, y, 1)."""
    if path.stat().st_size > MOST_BYTES:
        raise InputError(
            f"this is larger than the limit of {MOST_BYTES // 10**6:,} MB",
            "Save it as a GeoTIFF, which is read in parts.",
            file=path,
        )
    # Values are separated by spaces, so a comma can only be a decimal one.
    text = _decode(path.read_bytes()).replace(",", ".").rstrip("\x00\x1a")
    header, position = {}, 0
    while found := _HEADING.match(text, position):
        header[found[1].lower()] = _number(found[2], path, text.count("\n", 0, found.end()) + 1)
        position = found.end()
    try:
        rows, columns = header["nrows"], header["ncols"]
        width, height = (header.get(name) or header["cellsize"] for name in ("dx", "dy"))
        west, south = (
            header[f"{axis}llcenter"] - size / 2
            if f"{axis}llcenter" in header
            else header[f"{axis}llcorner"]
            for axis, size in (("x", width), ("y", height))
        )
    except KeyError as error:
        raise InputError(f"the header has no {error.args[0]}", "Add it.", file=path) from None

    first_line = text.count("\n", 0, position) + 1
    lines = []
    for number, line in enumerate(text[position:].splitlines(), first_line):
        try:
            lines.append(np.array(line.split(), np.float64))
        except ValueError:
            lines.append(np.array([_number(word, path, number) for word in line.split()]))
    values = np.concatenate([np.zeros(0), *lines])
    if len(values) != rows * columns or min(rows, columns) < 1 or rows % 1 or columns % 1:
        raise InputError(
            f"the header promises {rows:g} rows of {columns:g} values, but {len(values):,} follow",
            "Export it again.",
            file=path,
        )
    # Writers round the no-data value of single precision differently in header and body.
    values[np.isclose(values, header.get("nodata_value", -9999), rtol=1e-6, atol=0)] = np.nan
    matrix = np.array([[width, 0, west], [0, -height, south + rows * height], [0, 0, 1]])
    return values.reshape(int(rows), int(columns)), matrix


def _decode(content: bytes) -> str:
    return content.decode(json.detect_encoding(content), errors="replace")


def _number(word: str, path: Path, line: int) -> float:
    try:
        return float(word)
    except ValueError:
        raise InputError(
            f"{word[:40]!r} is not a number", "Correct it.", file=path, place=f"line {line}"
        ) from None
