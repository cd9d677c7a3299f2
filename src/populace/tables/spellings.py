"""What a user can state about their tables where the files alone do not say."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal


@dataclass(frozen=True, kw_only=True)
class Spellings:
    """For all tables. A mapping goes from a file's word, in any case or padding, to Populace's."""

    columns: Mapping[str, str] = field(default_factory=dict)
    sexes: Mapping[str, str] = field(default_factory=dict)
    ages: Mapping[str, str] = field(default_factory=dict)
    zeros: tuple[str, ...] = ()
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    absent_is_zero: bool = False
    files: Mapping[Path, "Layout"] = field(default_factory=dict)

    def of(self, path: Path) -> "Layout":
        """All that is stated for one file."""
        own = self.files.get(path.resolve(), Layout()) if self.files else Layout()
        return own.over(self)

    def stated(self) -> dict[str, Any]:
        return {
            one.name: getattr(self, one.name)
            for one in dataclasses.fields(self)
            if one.name != "files" and getattr(self, one.name) != getattr(_NOTHING, one.name)
        }


@dataclass(frozen=True, kw_only=True)
class Layout(Spellings):
    """For one file. `populace.model.keys.tables` explains the keys."""

    sheets: tuple[str, ...] = ()
    header: tuple[int, ...] = ()
    content: str | None = None
    where: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    sum: tuple[str, ...] = ()
    year: int | None = None
    years: Mapping[str, str] = field(default_factory=dict)
    counted_on: str | None = None
    sex: str | None = None
    age: str | None = None
    region: str | None = None
    unit: float | None = None
    per: float | None = None
    open_age: bool | None = None
    lower_bounds: bool | None = None
    nested: bool | None = None

    def over(self, other: Spellings) -> "Layout":
        """This, and what the other states beyond it."""
        keys = other.stated()
        for key, value in self.stated().items():
            keys[key] = {**keys.get(key, {}), **value} if isinstance(value, Mapping) else value
        return Layout(**keys)


_NOTHING = Layout()
USUAL = Spellings()
