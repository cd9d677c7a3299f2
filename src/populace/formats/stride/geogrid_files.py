"""Reading and writing a GeoGrid in any of its formats."""

import os
from pathlib import Path
from typing import Literal, TypeAlias

from populace import files
from populace.errors import InputError
from populace.formats.stride import geogrid_json, geogrid_protobuf
from populace.formats.stride.geogrid import Dialect, GeoGrid
from populace.tables.text import decode, read_bytes

Format: TypeAlias = Literal["protobuf", "json", "hdf5"]

HDF5_SIGNATURE = b"\x89HDF"
FORMAT_OF_SUFFIX: dict[str, Format] = {
    **dict.fromkeys((".proto", ".pb"), "protobuf"),
    ".json": "json",
    **dict.fromkeys((".h5", ".hdf5"), "hdf5"),
}


def read_geogrid(path: str | os.PathLike[str], *, dialect: Dialect | None = None) -> GeoGrid:
    """The content tells the format. `dialect` is for protobuf, where it must be inferred."""
    file = Path(path)
    content = read_bytes(file)
    if content.startswith(HDF5_SIGNATURE):
        from populace.formats.stride import geogrid_hdf5

        return geogrid_hdf5.read(file)
    # Protobuf begins with a line feed, and its next byte may be a brace.
    named = FORMAT_OF_SUFFIX.get(Path(file.name.removesuffix(".gz")).suffix.lower())
    if named == "protobuf" or (named != "json" and content.startswith(b"\n")):
        return geogrid_protobuf.read(content, file, dialect)
    return geogrid_json.read(decode(content, file)[0], file)


def format_of(path: Path, dialect: Dialect) -> Format:
    if (found := FORMAT_OF_SUFFIX.get(path.suffix.lower())) is None:
        raise InputError("this is no GeoGrid's name", "End it in .proto, .json or .h5.", file=path)
    if found == "hdf5" and dialect != "advanced":
        raise InputError("only the advanced dialect has HDF5", "Use .proto or .json.", file=path)
    if found == "protobuf":
        geogrid_protobuf.message_class()  # Refuses now, before a society is built for nothing.
    return found


def write_geogrid(grid: GeoGrid, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """The name's ending tells the format: `.proto`, `.json` or `.h5`."""
    file = Path(path)
    found = format_of(file, grid.dialect)
    with files.whole_file(file, overwrite=overwrite) as draft:
        if found == "hdf5":
            from populace.formats.stride import geogrid_hdf5

            geogrid_hdf5.write(grid, draft)
        else:
            (geogrid_json if found == "json" else geogrid_protobuf).write(grid, draft)
