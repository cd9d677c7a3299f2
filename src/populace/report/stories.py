"""A life's table in words, for the page and the terminal."""

import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple

import polars as pl

from populace.report import words
from populace.report.diary import BORN, CHANGE, END, START

_PHRASES = {
    START: "Lives in {place}",
    END: "Is living in {place} as the run ends",
    BORN: "Is born in {place}",
    "birth": "Has a child, {child}",
    "death": "Dies",
    "immigration": "Immigrates to {place}",
    "emigration": "Emigrates",
    "move_in": "Moves to {place}",
    "new_home": "Moves house",
    "adjustment_in": "Joins the population of {place} as a statistical adjustment",
    "adjustment_out": "Leaves the population as a statistical adjustment",
}
_TOLD_ELSEWHERE = {"date", "event", "age", "sex", "birth_date", "region", "child", "lat"}
_TOLD_ELSEWHERE |= {"attends", "attends_in"}
_VENUES = {
    "daycare": "daycare group",
    "preschool": "preschool class",
    "primary": "primary school class",
    "secondary": "secondary school class",
    "college": "college class",
    "work": "workplace",
}
_POOLS = {"household", "day_pool", "community", "leisure", "bus"}


class Line(NamedTuple):
    date: str
    age: int
    text: str


def heading(life: pl.DataFrame) -> str:
    first = life.row(0, named=True)
    return f"{words.label(first['sex'])}, born on {words.day(first['birth_date'])}"


def tell(life: pl.DataFrame, names: Mapping[str, str]) -> list[Line]:
    """A line for each date: what happened, and then what is different afterwards."""
    lines = []
    before: dict[str, Any] = {}
    rows = life.filter(pl.col("event") != "move_out").iter_rows(named=True)
    for (date, _), group in itertools.groupby(
        rows, lambda row: (row["date"], row["event"] == START)
    ):
        day = list(group)
        now = day[-1]
        happened = [_phrase(row, names) for row in day if row["event"] != CHANGE]
        changed = (
            _value(name, now, names, first=not before)
            for name in now
            if name not in _TOLD_ELSEWHERE and now[name] != before.get(name)
        )
        details = words.sentence("; ".join(filter(None, changed)))
        if text := " ".join(f"{sentence}." for sentence in [*happened, details] if sentence):
            lines.append(Line(str(date), now["age"], text))
        before = now
    return lines


def _phrase(row: dict[str, Any], names: Mapping[str, str]) -> str:
    if row["event"] not in _PHRASES:
        return words.label(row["event"])
    place = names.get(row["region"], row["region"])
    return _PHRASES[row["event"]].format(place=place, child=row["child"])


def _value(name: str, row: dict[str, Any], names: Mapping[str, str], *, first: bool) -> str:
    value, label = row[name], name.replace("_", " ")
    if name == "lon" and value is not None and row.get("lat") is not None:
        north, east = "NS"[row["lat"] < 0], "EW"[value < 0]
        return f"home at {abs(row['lat']):.3f}° {north}, {abs(value):.3f}° {east}"
    if name == "day_pool" and "attends" in row:
        if row["attends"] is None:
            return "" if first else "no school or work"
        place = names.get(row["attends_in"], row["attends_in"])
        return f"{_VENUES.get(row['attends'], row['attends'])} {value} in {place}"
    if name.startswith("km_to_") and isinstance(value, float):
        return f"{words.number(value)} km to {name.removeprefix('km_to_')}"
    if value is None or (name in _POOLS and value == -1):
        return "" if first else f"no {label}"
    if first and not value and name not in _POOLS:
        return ""
    if name in _POOLS:
        return f"{label} {value}"
    if isinstance(value, bool):
        return f"{label}: {'yes' if value else 'no'}"
    return f"{label}: {words.number(value) if isinstance(value, float) else value}"
