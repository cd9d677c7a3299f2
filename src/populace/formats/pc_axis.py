"""PC-Axis, the format of PX-Web.

Keywords name the variables down (`STUB`) and across (`HEADING`) and list their values. `DATA`
comes last, with the last variable running fastest. Keywords of further languages are not read.
"""

import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import polars as pl

from populace.errors import InputError
from populace.formats import any_table
from populace.formats.source import Hints, Source
from populace.tables import limits, vocabulary
from populace.tables.grid import Grid, compact
from populace.tables.layouts import roles
from populace.tables.layouts.cells import Cells, Dimension
from populace.tables.layouts.inquiry import Inquiry
from populace.tables.layouts.structure import columns
from populace.tables.layouts.structure.unstacking import HEADINGS
from populace.tables.numbers import as_text
from populace.tables.text import check_encoding, decode

_START = re.compile(
    r'\s*(?:CHARSET|AXIS-VERSION|CODEPAGE|LANGUAGE|MATRIX|CREATION-DATE|DECIMALS|SUBJECT-\w+|TITLE)\s*=\s*["\d]'
)
_ENTRY = re.compile(
    r'\s*([A-Z][A-Z0-9-]*)(\[[^\]\n]*\])?(?:\(((?:"[^"]*"|[^")])*+)\))?\s*=((?:"[^"]*"|[^";])*+);',
    re.IGNORECASE,
)
_DATA = re.compile(r"\s*DATA\s*=", re.IGNORECASE)
_AGAIN = "Download the file again, or download the table as CSV."

Keywords = Mapping[tuple[str, ...], list[str]]


def recognises(start: str) -> bool:
    return bool(_START.match(start))


def read(content: bytes, path: Path, hints: Hints) -> Source:
    text, notes = decode(content, path, encoding=hints.layout.encoding or _code_page(content))
    keywords, data = _keywords(text, path)
    inquiry = any_table.inquire(path, hints)
    inquiry.kind, inquiry.credit = "PC-Axis", " ".join(keywords.get(("SOURCE",), ())).strip()[:200]
    origin = Grid(
        path=path, cells=pl.DataFrame(), rows=pl.Series(), unit="value", notes=tuple(notes)
    )
    return any_table.read(
        roles.by_labels(_cells(keywords, data, origin, inquiry), inquiry), inquiry
    )


def _code_page(content: bytes) -> str | None:
    """The standard's default is Western Windows."""
    if stated := re.search(rb'CODEPAGE\s*=\s*"([\w-]{1,30})"', content[:5000]):
        try:
            return check_encoding(stated[1].decode())
        except InputError:
            return None
    return "cp1252" if b'"ANSI"' in content[:200] else None


def _keywords(text: str, path: Path) -> tuple[Keywords, str]:
    keywords, at = {}, 0
    while not (data := _DATA.match(text, at)):
        if not (entry := _ENTRY.match(text, at)):
            row = text.count("\n", 0, len(text) - len(text[at:].lstrip())) + 1
            raise InputError(
                "this PC-Axis file is damaged or cut short", _AGAIN, file=path, place=f"row {row}"
            )
        if not entry[2]:
            keywords[entry[1].upper(), *_strings(entry[3] or "")] = _strings(entry[4])
        at = entry.end()
    return keywords, text[data.end() :]


def _strings(text: str) -> list[str]:
    """A long text is broken into quotations with no comma between them."""
    items = re.findall(r'(?:"[^"]*"\s*)+', text)
    return ["".join(re.findall('"([^"]*)"', item)).strip() for item in items]


def _cells(keywords: Keywords, data: str, origin: Grid, inquiry: Inquiry) -> Cells:
    def damaged(cause: str) -> InputError:
        return InputError(f"this PC-Axis file {cause}", _AGAIN, file=origin.path)

    names = [*keywords.get(("STUB",), ()), *keywords.get(("HEADING",), ())]
    if not names or len(set(names)) < len(names):
        raise damaged("does not name its variables")
    if any(key[0] == "KEYS" for key in keywords):
        raise damaged("is in the sparse form with KEYS, which is not read")
    for name in names:
        if not keywords.get(("VALUES", name)):
            raise damaged(f"lists no values for {name!r}")
    size = math.prod(len(keywords["VALUES", name]) for name in names)
    limits.check_shape(size, 1, origin.path)
    written = pl.Series([data]).str.extract_all(r"[^\s,;]+").explode().drop_nulls()
    if len(written) != size:
        raise damaged(f"has {len(written):,} values for {size:,} cells")
    distinct = written.unique(maintain_order=True)
    bare = distinct.str.strip_chars('"')
    # The decimal mark is always a point, so 1.234 is in no doubt.
    texts = as_text(bare.cast(pl.Float64, strict=False)).fill_null(bare)
    texts = texts.set(texts.str.contains(r"^\.+$"), None)
    said = [keywords.get((key,), [""])[:1] for key in ("TITLE", "CONTENTS", "UNITS", "REFPERIOD")]
    units = [value[:1] for key, value in keywords.items() if key[0] == "REFPERIOD" and len(key) > 1]
    return Cells(
        dimensions=[
            *_dimensions(keywords, names, size, inquiry),
            Dimension.constant(HEADINGS, "", size, role="ignore"),
        ],
        texts=pl.concat([pl.Series([None], dtype=pl.String), texts]),
        values=compact(
            written.replace_strict(distinct, np.arange(1, len(distinct) + 1)).to_numpy()
        ),
        rows=np.arange(1, size + 1, dtype=np.int32),
        sheets=Dimension.constant("sheet", 0, size),
        origins=[origin],
        header_row=1,
        titles=[text for texts in (*said, *units[:1]) for text in texts if text],
        footnotes=[],
        is_wide=True,
        unused=[],
        samples=[],
    )


def _dimensions(
    keywords: Keywords, names: list[str], size: int, inquiry: Inquiry
) -> Iterator[Dimension]:
    inquiry.language = vocabulary.language_of(names)
    stride = size
    for name in names:
        values = keywords["VALUES", name]
        stride //= len(values)
        column = columns.Column(
            at=0, name=name, stack=[name], sample=values[:60], stated=inquiry.meaning(name)
        )
        columns.find_role(column, inquiry, is_stacked=False)
        role = "year" if not column.role and ("TIMEVAL", name) in keywords else column.role
        codes = keywords.get(("CODES", name), [])
        if role == "region" and len(codes) == len(values):
            values = [*map(_with_code, values, codes)]
        positions = compact(np.arange(size) // stride % len(values))
        yield Dimension(name, values, positions, role, is_firm=column.is_firm).relabelled(values)


def _with_code(name: str, code: str) -> str:
    """Names alone need not tell regions apart."""
    bare = name.lstrip("-.> ")
    is_bare = re.fullmatch(r"[A-Z]{0,3}\d+", code) and not re.match(r"[A-Z]{0,3}\d", bare)
    return f"{code} {bare}" if is_bare and "total" not in vocabulary.meanings(name) else name
