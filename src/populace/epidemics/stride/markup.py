"""Stride's XML data files, and the numbers in them."""

from pathlib import Path
from xml.etree import ElementTree

from populace.errors import InputError
from populace.tables.text import read_bytes, read_text


def is_markup(path: Path) -> bool:
    """Whether this is XML or JSON, and not a table."""
    first = read_bytes(path)[:400].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1]
    return first in (b"<", b"{") or path.suffix.lower() in (".xml", ".json")


def read_xml(path: Path, tag: str) -> ElementTree.Element:
    text = read_text(path).strip()
    if "<!ENTITY" in text:
        raise InputError("XML entities are not read", "Remove the DOCTYPE.", file=path)
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError(f"this is not XML: {error}", "Correct it.", file=path) from None
    if root.tag != tag:
        remedy = f"Name the file of Stride's that begins with <{tag}>."
        raise InputError(f"this holds <{root.tag}>", remedy, file=path)
    return root


def number_in(
    element: ElementTree.Element | None, tag: str, path: Path, low: float = -1e9, high: float = 1e9
) -> float:
    if element is None:
        raise InputError(f"there is no <{tag}>", "Add it.", file=path)
    return parse_number(element.text or "", tag, path, low, high)


def parse_number(
    text: str, tag: str, path: Path | None, low: float, high: float, place: str | None = None
) -> float:
    try:
        if low <= (value := float(text)) <= high:
            return value
    except ValueError:
        pass
    raise InputError(
        f"<{tag}> is {text.strip()[:40]!r}",
        f"Write a number from {low:,.0f} to {high:,.0f}, with a decimal point if it needs one.",
        file=path,
        place=place,
    )
