"""A life's table in words, for the page and the terminal."""

import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple

import polars as pl

from populace.report import words
from populace.report.diary import BORN, CHANGE, END, START
from populace.results.labels import in_prose

_PHRASES = {
    START: "Lives in {place}",
    END: "Is living in {place} as the run ends",
    BORN: "Is born in {place}",
    "birth": "Has a child",
    "death": "Dies",
    "immigration": "Immigrates to {place}",
    "emigration": "Emigrates",
    "move_in": "Moves to {place}",
    "leaving_home": "Leaves the parents' home",
    "parting": "Parts from a partner",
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
_KIN = ("mother", "father", "partner")
_UNREMARKABLE = ("healthy", "outside", "resident")
_POOLS = {"household", "day_pool", "community", "leisure", "bus"}


class Line(NamedTuple):
    date: str
    age: int
    text: str


def heading(life: pl.DataFrame) -> str:
    first = life.row(0, named=True)
    return f"{words.label(first['sex'])}, born on {words.day(first['birth_date'])}"


def tell(life: pl.DataFrame, names: Mapping[str, str], *, ids: bool = False) -> list[Line]:
    """A line for each date: what happened, and then what is different afterwards.

    With `ids`, other people and groups have the numbers by which they can be looked up.
    """
    lines = []
    before: dict[str, Any] = {}
    rows = life.filter(pl.col("event") != "move_out").iter_rows(named=True)
    for (date, _), group in itertools.groupby(
        rows, lambda row: (row["date"], row["event"] == START)
    ):
        day = list(group)
        now = day[-1]
        happened = [_phrase(row, names) for row in day if row["event"] != CHANGE]
        if ids:
            happened += [f"The child is {row['child']}" for row in day if row["event"] == "birth"]
        changed = (
            _value(name, now, names, first=not before, ids=ids)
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
    return _PHRASES[row["event"]].format(place=place)


def _value(
    name: str, row: dict[str, Any], names: Mapping[str, str], *, first: bool, ids: bool
) -> str:
    value, label = row[name], in_prose(name)
    if name.endswith("_state") and _says_nothing_new(name, row, first=first):
        return ""
    if name == "lon" and not ids:
        return ""
    if name == "lon" and value is not None and row.get("lat") is not None:
        north, east = "NS"[row["lat"] < 0], "EW"[value < 0]
        return f"home at {abs(row['lat']):.3f}° {north}, {abs(value):.3f}° {east}"
    if name == "day_pool" and "attends" in row:
        if row["attends"] is None:
            return "" if first else "no school or work"
        place, number = names.get(row["attends_in"], row["attends_in"]), f" (no. {value})" * ids
        return f"goes to a {_VENUES.get(row['attends'], row['attends'])}{number} in {place}"
    if name.startswith("km_to_") and isinstance(value, float):
        return f"lives {words.number(value)} km from the nearest {label.removeprefix('km to ')}"
    if value is None or (name in _POOLS and value == -1):
        return "" if first else f"no {label}"
    if first and not value and name not in _POOLS:
        return ""
    if name in _POOLS:
        return (
            f"{label} {value}" if ids else "a new household" * (name == "household" and not first)
        )
    if name in _KIN and not ids:
        return f"has a {'new ' * (not first)}partner" * (name == "partner")
    if name.startswith("immune_to_"):
        return f"is {'no longer ' * (not value)}{label}"
    if first and value in _UNREMARKABLE:
        return ""
    if isinstance(value, bool):
        return f"{label}: {'yes' if value else 'no'}"
    return f"{label}: {words.number(value) if isinstance(value, float) else value}"


def _says_nothing_new(name: str, row: dict[str, Any], *, first: bool) -> bool:
    """Until an outbreak begins, its column holds everyone as susceptible, the immune too."""
    is_immune = row.get(f"immune_to_{name.removesuffix('_state')}")
    return bool(row[name] == "susceptible" and first) or bool(row[name] == "immune" and is_immune)
