"""Mutations of bytes, and of the binary formats by column, attribute and field."""

import io
import zipfile
from collections.abc import Mapping
from random import Random

import h5py
import numpy as np
import polars as pl

from fuzzing.mutation import dictionary
from populace.formats.stride.geogrid_protobuf import message_class

SUFFIXES = (".parquet", ".npy", ".h5", ".proto")

_TYPES = (
    *(pl.String, pl.Float32, pl.Float64, pl.Int8, pl.Int64, pl.UInt64, pl.Boolean, pl.Binary),
    *(pl.Date, pl.Datetime, pl.Time, pl.Duration, pl.Decimal(20, 3), pl.Categorical, pl.Null),
)
_EXTREMES = (0, 1, -1, 127, 10**6, 2**31 - 1, 2**62)


def change_bytes(content: bytes, chance: Random) -> bytes:
    at = chance.randint(0, len(content))
    new = chance.choice((b"", b"\0", b"\xff" * 4, chance.randbytes(1), content[:at][-8:]))
    rest = content[at + chance.choice((0, len(new), len(new), 8)) :]
    return content[:at] + new + (rest if chance.random() < 0.9 else b"")


def zipped(members: Mapping[str, str | bytes]) -> bytes:
    """Without the time of day, so that the same members give the same bytes."""
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def parquet(frame: pl.DataFrame) -> bytes:
    frame.write_parquet(buffer := io.BytesIO())
    return buffer.getvalue()


def change_parquet(content: bytes, chance: Random) -> bytes:
    try:
        frame = pl.read_parquet(content)
    except pl.exceptions.PanicException as panic:
        raise ValueError from panic
    column = frame[chance.choice(frame.columns)]
    match chance.randrange(8):
        case 0:
            return parquet(frame.drop(column.name))
        case 1:
            return parquet(frame.rename({column.name: dictionary.word(chance)}))
        case 2:
            return parquet(chance.choice((frame.clear(), frame.head(1), frame.vstack(frame))))
        case 3 | 4:
            column = column.cast(chance.choice(_TYPES), strict=False)
        case _:
            is_text = column.dtype == pl.String
            new = dictionary.word(chance) if is_text else chance.choice((*_EXTREMES, np.nan))
            cell = pl.Series([chance.choice((new, new, None))]).cast(column.dtype, strict=False)
            column = column.scatter(chance.randrange(len(column)), cell)
    return parquet(frame.with_columns(column))


def change_array(content: bytes, chance: Random) -> bytes:
    np.save(buffer := io.BytesIO(), _changed(np.load(io.BytesIO(content)), chance))
    return buffer.getvalue()


def change_hdf5(content: bytes, chance: Random) -> bytes:
    with h5py.File(buffer := io.BytesIO(content), "r+") as file:
        names: list[str] = []
        file.visit(names.append)
        node = file[name := chance.choice(names)]
        if node.attrs and chance.random() < 0.5:
            key = chance.choice(list(node.attrs))
            node.attrs[key] = _changed(np.array(node.attrs[key]), chance)
        else:
            attributes = dict(node.attrs)
            values = node[()] if isinstance(node, h5py.Dataset) else np.zeros(2)
            del file[name]
            if chance.random() < 0.8:
                file[name] = _changed(values, chance)
                file[name].attrs.update(attributes)
    return buffer.getvalue()


def change_protobuf(content: bytes, chance: Random) -> bytes:
    message = root = message_class().FromString(content)
    while True:
        field = chance.choice(message.DESCRIPTOR.fields)
        value = getattr(message, field.name)
        if not field.message_type or chance.random() < 0.15:
            break
        message = chance.choice(value) if hasattr(value, "append") else value
    if hasattr(value, "append") and chance.random() < 0.5:
        value.append(chance.choice(value if field.message_type else _EXTREMES))
    elif isinstance(value, int | float | str):
        new = chance.choice(_EXTREMES) if type(value) is int else dictionary.value(chance, value)
        setattr(message, field.name, new)
    else:
        message.ClearField(field.name)
    return root.SerializeToString()


def _changed(values: np.ndarray, chance: Random) -> np.ndarray:
    with np.errstate(all="ignore"):
        if values.size and chance.random() < 0.5:
            part = values[chance.choice(values.dtype.names)] if values.dtype.names else values
            new = np.array(chance.choice((*_EXTREMES, np.nan))).astype(part.dtype)
            part.flat[chance.randrange(part.size)] = new
            return values
        flat = values.ravel()
        reshaped = (flat[:0], flat[:-1], flat[:1].reshape(()), np.stack([flat, flat]))
        return chance.choice((*reshaped, np.zeros(values.shape, chance.choice(("f8", "S2", "u1")))))
