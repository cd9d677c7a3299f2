"""A short-lived population whose modules use all of the engine at once."""

from dataclasses import dataclass

import numpy as np

from populace import Module, Table

REGIONS = ("north", "south", "east")
EVENTS = ("birth", "death", "arrival", "move_in", "onset", "recovery", "bitten", "grown", "culled")


def newcomers(world, count):
    keys = np.arange(count, dtype=np.uint64) * np.uint64(7919) + np.uint64(world.date.toordinal())
    keys *= np.uint64(0x2545F4914F6CDD1D)
    return {
        "keys": keys,
        "age": 5 * world.uniform("age", keys),
        "sex": (world.uniform("sex", keys) < 0.5).astype(int),
        "region": (3 * world.uniform("region", keys)).astype(int),
    }


@dataclass
class Life(Module):
    founders: int
    death: Table
    birth: Table

    def setup(self, model):
        model.on_start(lambda world: world.add("founder", **newcomers(world, self.founders)))
        model.hazard("death", self.death, lambda people: people.remove("death"))
        model.hazard(
            "birth", self.birth, lambda them: them.spawn("birth", sex=them.chance("", 0.5))
        )


@dataclass
class Travel(Module):
    every: object
    arrivals: int

    def setup(self, model):
        model.hazard("move", Table([0.3, 1.5, 0], by="region"), self.move)
        model.every(self.every, self.admit)

    def move(self, people):
        people.move_to((3 * people.uniform("where")).astype(int))

    def admit(self, world):
        people = newcomers(world, self.arrivals)
        people["keys"] += np.uint64(1)
        world.add("arrival", at=world.time + world.uniform("when", people["keys"]), **people)


@dataclass
class Illness(Module):
    onset: float
    longest: float

    def setup(self, model):
        model.state("health", ["well", "ill"])
        model.column("bouts", np.int16)
        model.hazard("onset", Table([self.onset, 0], by="health"), self.fall_ill)
        model.hazard("bite", lambda people: 2 / (1 + people["bouts"]), self.bite, at_most=2)
        model.multiply("death", Table([1, 2.5], by="health"))
        model.scheduled_event("recovery", self.recover)
        model.on_birthday(self.grow_up, ages=[1, 3])
        model.on_entry(lambda people: self.fall_ill(people[people.chance("born ill", 0.2)]))

    def fall_ill(self, people):
        people["health"] = "ill"
        people["bouts"] = people["bouts"] + 1
        people.record("onset")
        people.schedule("recovery", at=people.time + self.longest * people.uniform("length"))

    def recover(self, people):
        people["health"] = "well"
        people.record("recovery")

    def bite(self, people):
        people.record("bitten")
        people[people.chance("fatal", 0.05)].remove("death")

    def grow_up(self, people):
        people.record("grown")
        people.cancel("recovery")
        people["health"] = "well"


@dataclass
class Keeper(Module):
    """Acts on the whole population on its own dates."""

    every: object
    season: tuple
    steers: bool

    def setup(self, model):
        model.multiply("birth", 1.7, start=self.season[0], end=self.season[1], name="season")
        model.scheduled_event("cull", lambda people: people.remove("culled"))
        model.every(self.every, self.inspect)

    def inspect(self, world):
        people = world.people
        if len(people):
            people[people.chance("spare", 0.5)].cancel("cull")
            marked = people[people.chance("mark", 0.1)]
            marked.schedule("cull", at=marked.time + 0.3)
            people[people.chance("move", 0.1)].move_to(2)
            people[people.chance("now", 0.02)].remove("culled")
        if self.steers:
            world.multiply("birth", 30 / (10 + len(people)), name="crowding")


class Diary(Module):
    """Every event, with whom it befell and when."""

    def __init__(self, events=EVENTS):
        self.events = events
        self.lines = []

    def setup(self, model):
        for event in self.events:
            model.on_event(event, self.write)
        model.on_exit(self.write)

    def write(self, people):
        columns = (people.time, people.key, people.region, people.age)
        rows = zip(*(column.tolist() for column in columns), strict=True)
        self.lines += [(*row, people.reason) for row in rows]
