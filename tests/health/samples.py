"""Small countries whose course has a closed form."""

import math
from pathlib import Path

import numpy as np
import polars as pl

import populace

EXAMPLES = Path(populace.__file__).parent / "scenario" / "examples"
SEXES = ("male", "female")
DEVIATIONS = 4.0  # A correct figure is further out once in 16,000 comparisons.


def write(path, rows):
    pl.DataFrame(rows).write_csv(path)
    return str(path)


def country(folder, *, people=100_000, ages=(40,), regions=(), death=None, **tables):
    """Residents spread evenly over these ages, sexes and regions, with one death rate for all."""
    folder.mkdir(exist_ok=True)
    places = [{"region": code} for code in regions] or [{}]
    each = people // (2 * len(ages) * len(places))
    rows = [
        {"year": 2020, **place, "sex": sex, "age": age, "count": each * (age in ages)}
        for place in places
        for sex in SEXES
        for age in range(max(ages) + 2)
    ]
    write(folder / "population.csv", rows)
    if death is not None:
        tables["deaths"] = [{"year": 2020, "rate": death}]
    for name, table in tables.items():
        write(folder / f"{name}.csv", table)
    return {"data": [str(folder)], "reconcile": False}


def run(demography, *, years=10, modules=(), **keys):
    keys = {"start": 2020, "end": 2020 + years, "demography": demography, **keys}
    return populace.run(populace.Scenario(**keys), modules=modules)


def events(results, event, **where):
    return results.events.filter(event=event, **where)["count"].sum()


def last(table):
    column = "date" if "date" in table else "end"
    return table.filter(pl.col(column) == pl.col(column).max())


def assert_binomial(count, trials, chance):
    trials, chance = np.asarray(trials), np.asarray(chance)
    error = np.sqrt(trials * chance * (1 - chance))
    assert np.all(np.abs(np.asarray(count) - trials * chance) <= DEVIATIONS * error), (
        count,
        trials * chance,
    )


def assert_poisson(count, mean):
    assert mean > 100, "too few events to tell anything"
    assert abs(count - mean) <= DEVIATIONS * math.sqrt(mean), (count, mean)


def assert_same(one, other):
    assert one.keys() == other.keys()
    for name in one:
        assert one[name].equals(other[name]), name


class Diary(populace.Module):
    """Writes down who had these events, and when."""

    def __init__(self, *names):
        self._names = names
        self._parts = []

    def setup(self, model):
        for name in self._names:
            model.on_event(name, lambda people, name=name: self._note(name, people))

    def _note(self, name, people):
        columns = {"key": people.key, "time": people.time, "age": people.exact_age}
        self._parts.append(pl.DataFrame(columns).with_columns(event=pl.lit(name)))

    @property
    def table(self):
        return pl.concat(self._parts).sort("key", "time", "event")
