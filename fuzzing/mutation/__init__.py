"""Changing a case in ways that get past a reader's first check.

A file is mostly changed along its structure: a cell of a table, a node of a tree, a member of an
archive. Otherwise its text or its bytes are.
"""

import contextlib
import gzip
import io
import zipfile
from collections.abc import Callable
from pathlib import PurePath
from random import Random

from fuzzing.cases import Case
from fuzzing.mutation import binary, text, trees

Mutation = Callable[[bytes, Random], bytes]

_BY_SUFFIX: dict[str, Mutation] = {
    **dict.fromkeys((".csv", ".tsv", ".txt", ".asc"), text.change_table),
    **dict.fromkeys((".json", ".geojson", ".topojson"), trees.change_json),
    ".toml": trees.change_toml,
    ".xml": text.change_xml,
    ".parquet": binary.change_parquet,
    ".npy": binary.change_array,
    ".h5": binary.change_hdf5,
    ".proto": binary.change_protobuf,
}


def mutated(case: Case, chance: Random, *, bytewise: Mutation = binary.change_bytes) -> Case:
    case = dict(case)
    names = [name for name in case if not name.startswith(".")]
    name = chance.choice(names)
    for _ in range(chance.choice((1, 1, 1, 1, 2, 3))):
        case[name] = _changed(name, case[name], chance, bytewise)
        name = chance.choice((name, chance.choice(names)))
    if len(names) > 1 and chance.random() < 0.03:
        del case[name]
    return case


def _changed(name: str, content: bytes, chance: Random, bytewise: Mutation) -> bytes:
    suffix = PurePath(name).suffix
    if chance.random() < 0.9:
        # What an earlier mutation has broken has no structure left, in any of many ways.
        with contextlib.suppress(Exception):
            if suffix == ".gz":
                inner = _changed(name[:-3], gzip.decompress(content), chance, bytewise)
                return gzip.compress(inner, mtime=0)
            if content.startswith(b"PK"):
                return _changed_member(content, chance, bytewise)
            if suffix in _BY_SUFFIX and (suffix in binary.SUFFIXES or chance.random() < 0.8):
                return _BY_SUFFIX[suffix](content, chance)
            return text.change_text(content, chance)
    return bytewise(content, chance)


def _changed_member(content: bytes, chance: Random, bytewise: Mutation) -> bytes:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    # Much of a workbook is styles and themes.
    weights = [10 if b"<c " in one or b"<table:" in one else 1 for one in members.values()]
    weights = [
        10 if name.endswith(".json") else n for name, n in zip(members, weights, strict=True)
    ]
    (name,) = chance.choices(list(members), weights)
    members[name] = _changed(name, members[name], chance, bytewise)
    return binary.zipped(members)
