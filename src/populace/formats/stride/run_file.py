"""Stride's run XML, as elements that know their lines."""

from dataclasses import dataclass, field
from html.parser import HTMLParser
from pathlib import Path

from populace.epidemics.stride.markup import parse_number
from populace.errors import InputError
from populace.tables.text import read_text


@dataclass
class Element:
    tag: str
    text: str = ""
    children: list["Element"] = field(default_factory=list)
    file: Path | None = None
    place: str | None = None

    def child(self, tag: str) -> "Element | None":
        return next((child for child in self.children if child.tag == tag), None)

    def values(self) -> dict[str, "Element"]:
        """The children that hold a value."""
        return {child.tag: child for child in self.children if child.text and not child.children}

    def number(self, most: float, *, least: float = 0) -> float:
        return parse_number(self.text, self.tag, self.file, least, most, self.place)

    def text_of(self, tag: str, default: str | None = None) -> str:
        return self._value(tag).text if default is None or tag in self.values() else default

    def number_of(self, tag: str, most: float, default: float | None = None) -> float:
        return self._value(tag).number(most) if default is None or tag in self.values() else default

    def error(self, cause: str, remedy: str = "Correct it.") -> InputError:
        return InputError(cause, remedy, file=self.file, place=self.place)

    def _value(self, tag: str) -> "Element":
        if tag not in self.values():
            raise self.error(f"there is no <{tag}> in <{self.tag}>", "Add it.")
        return self.values()[tag]


class _Parser(HTMLParser):
    """As lenient as Stride, which ships a run file with a misspelt closing tag."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
        self.open = [Element("")]

    def here(self, tag: str) -> Element:
        return Element(tag, file=self._path, place=f"line {self.getpos()[0]}")

    def handle_starttag(self, tag: str, attrs: object) -> None:
        self.open[-1].children.append(element := self.here(tag))
        self.open.append(element)

    def handle_endtag(self, tag: str) -> None:
        if len(self.open) > 1:
            element = self.open.pop()
            element.text = element.text.strip()

    def handle_data(self, data: str) -> None:
        self.open[-1].text += data


def read_run(path: Path) -> Element:
    text, parser = read_text(path), _Parser(path)
    try:
        parser.feed(text)
        parser.close()
    except (AssertionError, ValueError):  # How the parser refuses "<![" and an endless "&#".
        raise parser.here("").error("this is not XML") from None
    if len(parser.open) > 1:
        raise parser.open[-1].error(f"<{parser.open[-1].tag}> is never closed", "Close it.")
    if (run := parser.open[0].child("run")) is None:
        raise InputError("there is no <run>", "Name a run file of Stride.", file=path)
    return run
