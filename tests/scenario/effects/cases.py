"""A case is two runs that differ in one key, and what that must do to their results.

The runs have the same seed, and measures read the tables, never the scenario in the manifest.
"""

import contextlib
import functools
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import polars as pl
import pytest

import populace
from populace.scenario import documents

MARGIN = 1.25
"""`more` and `less` ask for this factor. Cases are chosen to pass it by far more than chance."""


@dataclass(frozen=True)
class Run:
    keys: Mapping
    command: Callable = populace.run

    def changed(self, changes):
        return replace(self, keys=documents.changed(self.keys, changes))

    @property
    def results(self):
        return _results(json.dumps(self.keys, default=str), self.command)


@functools.cache
def _results(keys, command):
    return command(populace.Scenario.from_keys(json.loads(keys)), threads=1)


@dataclass(frozen=True)
class Case:
    base: Run
    key: str
    """As `--set` writes it."""
    value: object
    effect: Callable
    given: Mapping = field(default_factory=dict)
    """Changes to both runs."""

    @property
    def runs(self):
        before = self.base.changed(self.given)
        return before, before.changed({self.key: self.value})

    def check(self, folder):
        with contextlib.chdir(folder):
            self.effect(*self.runs)


def under(base, prefix, *rows):
    """Cases from rows of key, value, effect and optionally `given`, whose keys follow `prefix`.

    A key of `given` that begins with a dot is from the top.
    """

    def full(key):
        return key[1:] if key.startswith(".") else f"{prefix}.{key}".lstrip(".")

    return [
        Case(base, full(key), value, effect, {full(one): its for one, its in dict(*given).items()})
        for key, value, effect, *given in rows
    ]


def distribution_cases(base, key, days):
    """`days` grows with the time spent in the distribution's period, in a run of about a week."""

    def case(name, value, effect, distribution, **parameters):
        given = {key: {"distribution": distribution, **parameters}}
        return Case(base, f"{key}.{name}", value, effect(days), given)

    # A wide spread puts more of the mean beyond the run's end.
    return [
        case("distribution", "exponential", less, "fixed", mean=9),
        case("mean", 1, less, "fixed", mean=9),
        case("standard_deviation", 27, less, "gamma", mean=9, standard_deviation=1),
        case("minimum", 8, more, "uniform", minimum=0, maximum=9),
        case("mode", 9, more, "triangular", minimum=0, mode=0, maximum=9),
        case("maximum", 1, less, "uniform", minimum=0, maximum=9),
        case("shares", [0.9, *[0] * 8, 0.1], less, "empirical", shares=[*[0] * 9, 1]),
    ]


def each(cases):
    return pytest.mark.parametrize("case", cases, ids=[case.key for case in cases])


def more(measure, margin=MARGIN):
    def effect(before, after):
        assert measure(after.results) > margin * measure(before.results)

    return effect


def less(measure, margin=MARGIN):
    return lambda before, after: more(measure, margin)(after, before)


def becomes(measure, expected):
    def effect(before, after):
        assert measure(after.results) == expected
        assert measure(before.results) != expected

    return effect


def allows(measure, expected):
    """The input cannot be read without the key."""

    def effect(before, after):
        assert measure(after.results) == expected
        with pytest.raises(populace.InputError):
            _ = before.results

    return effect


def addresses(key, value, change):
    """The new name of an entry is the one by which `--set` has this effect."""

    def effect(before, after):
        change(after, after.changed({key: value}))
        with pytest.raises(populace.InputError, match="has no entry"):
            before.changed({key: value})

    return effect


def beside_none(change):
    """A `kind` cannot change alone, so its intervention is compared with having none."""
    return lambda _, after: change(after.changed({"interventions": []}), after)


def near(value, share=0.15):
    return pytest.approx(value, rel=share)


def total(table, column="count", *conditions, **where):
    return lambda results: results[table].filter(True, *conditions, **where)[column].sum()


def events(event, *conditions, **where):
    return total("events", "count", *conditions, event=event, **where)


def values(table, column, *conditions, **where):
    return lambda results: set(results[table].filter(True, *conditions, **where)[column])


def people(expression, *conditions, **where):
    return lambda results: (
        results.people.filter(True, *conditions, **where).select(expression).item()
    )


def has_column(table, column):
    return lambda results: column in results[table].columns


def has_note(words):
    return lambda results: any(words in note for note in results.notes)


def in_year(year):
    return pl.col("start").dt.year() == year
