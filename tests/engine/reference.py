"""The engine as plainly as it can be written: one person and one event at a time.

It runs the same modules as the real one. It has no blocks, thresholds, agenda or threads, knows
no step, and does its own hashing in Python integers.
"""

import hashlib
import itertools
import math
import struct
from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

from populace.engine import calendar
from populace.engine.table import Table

TICK = 2.0**-33


def name_key(*parts):
    digest = hashlib.blake2b("\x1f".join(map(str, parts)).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little")


def draw(key, stream, occurrence):
    bits = (key + stream + occurrence * 0x9E3779B97F4A7C15) % 2**64
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
    return bits ^ bits >> 31


def unit(bits):
    return ((bits >> 12) + 0.5) / 2**52


def moment(time):
    return struct.unpack("q", struct.pack("d", time))[0]


def odd_tick(time):
    ticks = math.floor(time / TICK)
    return (ticks if ticks % 2 else ticks - 1) * TICK


@dataclass(eq=False)
class Person:
    key: int
    birth: float
    sex: int
    region: int
    time: float
    columns: dict
    timers: list = field(default_factory=list)
    present: bool = False
    age = property(lambda self: int(self.time - self.birth))


class Reference:
    def __init__(self, modules, *, start, end, seed, regions):
        self.start, self.end, self.seed, self.regions = start, end, seed, regions
        self.people, self.waiting, self.ledger = [], [], Counter()
        self.defaults, self.states, self.hazards, self.scheduled = {}, {}, {}, {}
        self.factors = defaultdict(dict)  # By hazard and name: module, rate, bound, start, end.
        self.handlers = defaultdict(list)  # By what they wait for: module, handler.
        self.begun = False
        for module in sorted(modules, key=lambda module: module.name):
            module.setup(Interface(self, module.name))

    def run(self):
        self.observe("start", self.start)
        self.begun = True
        dates = {key for key in self.handlers if isinstance(key, type(self.start))}
        for date, following in itertools.pairwise(sorted({self.start, self.end, *dates})):
            self.observe(date, date)
            until = calendar.time_of(following)
            for time, event, person in self.waiting:
                if calendar.time_of(date) <= time < until:
                    self.enter(person, event, person.age)
            for person in self.people:  # The list grows as children are born.
                self.live(person, until)
        return self

    def observe(self, occasion, date):
        for person in self.people:
            person.time = calendar.time_of(date)
        for module, observer in self.handlers[occasion]:
            observer(Interface(self, module, date))

    def live(self, person, until):
        while person.present:
            time, _, name, kind = min([(until, -1, "", "nothing"), *self.coming(person, until)])
            if kind == "nothing":
                return
            person.time = time
            if kind == "birthday":
                for module, handler, ages in self.handlers["birthday"]:
                    if person.present and (ages is None or person.age in ages):
                        handler(Group(self, module, [person]))
                continue
            if kind == "timer":
                person.timers.remove((time, name))
            module, handler = (self.scheduled if kind == "timer" else self.hazards)[name]
            handler(Group(self, module, [person]))

    def coming(self, person, until):
        """Every event that would befall the person if nothing changed, with its rank in a tie."""
        yield person.birth + person.age + 1, 0, "", "birthday"
        yield from ((time, 2, name, "timer") for time, name in person.timers)
        for name, year in itertools.product(
            self.hazards, range(int(person.time), math.ceil(until))
        ):
            ceiling = math.prod(max(bound, 1) for _, _, bound, _, _ in self.factors[name].values())
            stream, height = name_key("hazard", self.seed, name, year), 0.0
            for point in itertools.count():
                height -= math.log1p(-unit(draw(person.key, stream, 2 * point)))
                if height >= ceiling:
                    break
                time = year + (2 * (draw(person.key, stream, 2 * point + 1) >> 32) + 1) * TICK
                if time > person.time and height < self.rate(name, person, time):
                    yield time, 1, name, "hazard"

    def rate(self, hazard, person, time):
        then = Person(person.key, person.birth, person.sex, person.region, time, person.columns)
        product = 1.0
        for _, (module, rate, _, start, end) in sorted(self.factors[hazard].items()):
            if start <= time < end:
                one = Group(self, module, [then])
                product *= rate(one)[0] if callable(rate) else one.look_up(rate)[0]
        return product

    def enter(self, person, event, counted_age):
        person.present = True
        self.people.append(person)
        self.tell("entry", person, event if self.begun else "founder")
        self.record(person, event, counted_age)

    def record(self, person, event, age):
        if self.begun:
            self.ledger[int(person.time), event, person.region, person.sex, age] += 1
            self.tell(("event", event), person, event)

    def tell(self, occasion, person, reason):
        for module, handler in self.handlers[occasion]:
            if person.present:
                handler(Group(self, module, [person], reason))


class Interface:
    """Stands for both `Model` and `World`."""

    def __init__(self, engine, module, date=None):
        self.engine, self.module, self.regions, self.date = engine, module, engine.regions, date
        self.time = date and calendar.time_of(date)

    def column(self, name, dtype, default=0):
        self.engine.defaults[name] = default

    def state(self, name, states):
        self.engine.defaults[name], self.engine.states[name] = 0, states

    def hazard(self, name, rate, handler, at_most=None):
        self.engine.hazards[name] = self.module, handler
        self.set_hazard(name, rate, at_most)

    def set_hazard(self, name, rate, at_most=None):
        self.engine.factors[name][""] = self._factor(rate, at_most, None, None)

    def multiply(self, hazard, by, at_most=None, start=None, end=None, name=""):
        self.engine.factors[hazard][f"{self.module}.{name}"] = self._factor(by, at_most, start, end)

    def _factor(self, rate, at_most, start, end):
        rate = rate if callable(rate) or isinstance(rate, Table) else Table(rate)
        years = range(self.engine.start.year, self.engine.end.year + 1)
        bound = at_most or max(rate.in_year(year).max() for year in years)
        period = calendar.time_of(start) if start else 0, calendar.time_of(end) if end else math.inf
        return self.module, rate, bound, *period

    def scheduled_event(self, name, handler):
        self.engine.scheduled[name] = self.module, handler

    def on_birthday(self, handler, ages=None):
        self.engine.handlers["birthday"].append((self.module, handler, ages))

    def on_entry(self, handler):
        self.engine.handlers["entry"].append((self.module, handler))

    def on_exit(self, handler):
        self.engine.handlers["exit"].append((self.module, handler))

    def on_event(self, event, handler):
        self.engine.handlers["event", event].append((self.module, handler))

    def on_start(self, observer):
        self.engine.handlers["start"].append((self.module, observer))

    def every(self, cadence, observer):
        for date in calendar.dates_of(cadence, self.engine.start, self.engine.end):
            self.engine.handlers[date].append((self.module, observer))

    @property
    def people(self):
        return Group(self.engine, self.module, [one for one in self.engine.people if one.present])

    def uniform(self, purpose, keys):
        stream = name_key("draw", self.engine.seed, self.module, purpose)
        return np.array([unit(draw(int(key), stream, 0)) for key in keys])

    def add(self, event, *, age, sex, region, keys, at=None):
        for index, key in enumerate(keys):
            time = self.time if at is None else at[index]
            core = int(key), odd_tick(time - age[index]), int(sex[index]), int(region[index])
            person = Person(*core, time, dict(self.engine.defaults))
            if at is None:
                self.engine.enter(person, event, person.age)
            else:
                self.engine.waiting.append((time, event, person))


class Group:
    def __init__(self, engine, module, people, reason=None):
        self.engine, self.module, self.people, self.reason = engine, module, people, reason

    def __len__(self):
        return len(self.people)

    def __getattr__(self, name):
        return np.array(
            [getattr(one, name) for one in self.people], "u8" if name == "key" else None
        )

    def __getitem__(self, selection):
        if isinstance(selection, str):
            return np.array([one.columns[selection] for one in self.people])
        return Group(self.engine, self.module, list(itertools.compress(self.people, selection)))

    def __setitem__(self, name, values):
        for person, value in self._each(values):
            is_label = isinstance(value, str)
            person.columns[name] = self.engine.states[name].index(value) if is_label else value

    def _each(self, values):
        return zip(self.people, np.broadcast_to(values, len(self)).tolist(), strict=True)

    def is_in(self, column, state):
        return self[column] == self.engine.states[column].index(state)

    def look_up(self, table):
        where = {"region": self.region, "sex": self.sex, "age": self.age}
        where |= {name: self[name] for name in self.engine.states}
        (year,) = set(self.time.astype(int)) or {0}
        return table.at(year, {axis: where[axis] for axis in table.by if axis != "year"}, len(self))

    def uniform(self, purpose):
        stream = name_key("draw", self.engine.seed, self.module, purpose)
        return np.array([unit(draw(one.key, stream, moment(one.time))) for one in self.people])

    def chance(self, purpose, probability):
        return self.uniform(purpose) < probability

    def record(self, event):
        for person in self.people:
            self.engine.record(person, event, person.age)

    def remove(self, event):
        for person in self.people:
            self.engine.tell("exit", person, event)
            self.engine.record(person, event, person.age)
            person.present = False

    def move_to(self, regions):
        for person, region in self._each(regions):
            if region != person.region:
                self.engine.record(person, "move_out", person.age)
                person.region = region
                self.engine.record(person, "move_in", person.age)

    def spawn(self, event, sex):
        for parent, its_sex in self._each(sex):
            key = draw(parent.key, name_key("child", event, 0), moment(parent.time))
            core = key, odd_tick(parent.time), int(its_sex), parent.region, parent.time
            self.engine.enter(Person(*core, dict(self.engine.defaults)), event, parent.age)

    def schedule(self, event, at):
        for person, time in self._each(at):
            person.timers.append((time, event))

    def cancel(self, event):
        for person in self.people:
            person.timers = [timer for timer in person.timers if timer[1] != event]
