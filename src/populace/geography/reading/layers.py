"""The layers of a vector file, as they stand in it.

The format is told from the content. GDAL is given only what is certainly a Shapefile or a plain
GeoPackage: other formats that it would recognise can point it at other files and at the network.
"""

import contextlib
import gzip
import sqlite3
import tempfile
import warnings
import zipfile
from pathlib import Path, PurePosixPath
from typing import IO

from populace.errors import InputError
from populace.geography.reading.features import FORMATS, Layer
from populace.tables.damage import refused_as

MOST_BYTES = 1_000_000_000

_SHAPEFILE = b"\x00\x00\x27\x0a"
_SQLITE = b"SQLite format 3\x00"
_MAIN_SUFFIXES = (".shp", ".gpkg", ".geojson", ".topojson", ".json")
_COMPANIONS = (".shx", ".dbf", ".prj", ".cpg")


def read_layers(path: Path) -> list[Layer]:
    try:
        return _read(path, path, packed=False)
    except FileNotFoundError:
        raise InputError("there is no such file", "Check the path.", file=path) from None
    except IsADirectoryError:
        raise InputError("this is a folder", "Name the file in it.", file=path) from None
    except (OSError, sqlite3.Error) as error:
        raise InputError(f"this cannot be read: {error}", "Copy it again.", file=path) from None


def files_of(path: Path) -> list[Path]:
    """A file and those beside it that belong to it, for checksums."""
    if path.suffix.lower() != ".shp":
        return [path]
    return [path, *(found for suffix in _COMPANIONS if (found := beside(path, suffix)))]


def beside(path: Path, suffix: str) -> Path | None:
    spellings = (path.with_suffix(suffix), path.with_suffix(suffix.upper()))
    return next((other for other in spellings if other.is_file()), None)


def _read(path: Path, shown: Path, *, packed: bool) -> list[Layer]:
    from populace.geography.reading.geojson import parse_layers

    with path.open("rb") as file:
        head = file.read(100)
    if head.startswith((b"\x1f\x8b", b"PK\x03\x04")) and not packed:
        with tempfile.TemporaryDirectory() as folder:
            unpack = _unzip if head.startswith(b"PK") else _gunzip
            with refused_as(InputError("this archive cannot be read", "Copy it again.", file=path)):
                inner = unpack(path, Path(folder))
            return [layer for file in inner for layer in _read(file, shown, packed=True)]
    if head.startswith(_SHAPEFILE):
        _check_shapefile(path, shown)
        return _read_with_gdal(path, shown)
    if head.startswith(_SQLITE):
        _check_geopackage(path, shown, head)
        return _read_with_gdal(path, shown)
    _check_size(path.stat().st_size, shown)
    return parse_layers(path.read_bytes(), path.stem, shown)


def _check_size(size: int, path: Path) -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"this holds more than the limit of {MOST_BYTES // 10**6:,} MB, uncompressed",
            "Simplify the polygons, or save them as a GeoPackage without compressing it.",
            file=path,
        )


def _copy(source: IO[bytes] | gzip.GzipFile, target: Path, shown: Path) -> Path:
    with target.open("wb") as file:
        while block := source.read(1 << 24):
            _check_size(file.tell() + len(block), shown)
            file.write(block)
    return target


def _gunzip(path: Path, folder: Path) -> list[Path]:
    with gzip.open(path) as source:
        return [_copy(source, folder / path.stem, path)]


def _unzip(path: Path, folder: Path) -> list[Path]:
    main = []
    with zipfile.ZipFile(path) as archive:
        _check_size(sum(member.file_size for member in archive.infolist()), path)
        for member in archive.infolist():
            name = PurePosixPath(member.filename.replace("\\", "/"))
            suffix = name.suffix.lower()
            if name.name.startswith(".") or suffix not in (*_MAIN_SUFFIXES, *_COMPANIONS):
                continue
            target = folder / f"{name.stem.replace(':', '_')}{suffix}"
            if target.exists() or member.flag_bits & 1:
                cause = "is there twice" if target.exists() else "needs a password"
                raise InputError(f"{name.name} {cause}", "Unpack the archive.", file=path)
            with archive.open(member) as source:
                _copy(source, target, path)
            if suffix in _MAIN_SUFFIXES:
                main.append(target)
    if not main:
        raise InputError("this archive holds no boundaries", FORMATS, file=path)
    # Beside a Shapefile, a .json is the publisher's metadata.
    return [file for file in main if file.suffix != ".json"] or main


def _check_shapefile(path: Path, shown: Path) -> None:
    if path.suffix.lower() != ".shp":
        raise InputError("this is a part of a Shapefile", "Name its .shp file.", file=shown)
    for suffix in (".shx", ".dbf"):
        if not beside(path, suffix):
            raise InputError(
                f"{path.stem}{suffix} is missing",
                "A Shapefile is several files: keep .shp, .shx, .dbf and .prj together.",
                file=shown,
            )


def _check_geopackage(path: Path, shown: Path, head: bytes) -> None:
    address = f"{path.resolve().as_uri()}?mode=ro&immutable=1"
    with contextlib.closing(sqlite3.connect(address, uri=True)) as database:
        virtual = database.execute(
            "SELECT sql FROM sqlite_master WHERE type = 'table' AND ifnull(rootpage, 0) = 0"
        ).fetchall()
    if head[68:70] != b"GP" or any("virtualogr" in str(sql).lower() for (sql,) in virtual):
        raise InputError("this database is not a plain GeoPackage", FORMATS, file=shown)


def _read_with_gdal(path: Path, shown: Path) -> list[Layer]:
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    if "!" in str(path.resolve()):  # pyogrio would read it as the name of an archive's member.
        raise InputError("GDAL cannot open a path with '!' in it", "Rename it.", file=shown)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Rings and heights are dealt with afterwards.
            listed = pyogrio.list_layers(path.resolve())
            return [_gdal_layer(path.resolve(), name) for name, kind in listed if kind]
    except (DataSourceError, DataLayerError, UnicodeError) as error:
        raise InputError(f"this cannot be read: {error}", "Export it again.", file=shown) from None


def _gdal_layer(path: Path, name: str) -> Layer:
    import pyogrio.raw
    import shapely

    about, _, binary, fields = pyogrio.raw.read(path, layer=name, force_2d=True)
    return Layer(
        name=str(name),
        properties={
            str(field): values.tolist()
            for field, values in zip(about["fields"], fields, strict=True)
        },
        shapes=lambda features: shapely.from_wkb(binary[features], on_invalid="fix"),
        size=len(binary),
        crs=None if "undefined" in (about["crs"] or "undefined")[:40].lower() else about["crs"],
    )
