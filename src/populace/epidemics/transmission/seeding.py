"""Infections from outside: the first cases, and importations."""

from collections.abc import Callable, Mapping

import numpy as np

from populace.epidemics.inputs import SEED, Disease, Seed
from populace.epidemics.lottery import LOT_DAYS, Queue
from populace.epidemics.natural_history import tracks
from populace.epidemics.natural_history.course import FIRST
from populace.epidemics.records import CONTACT, NO_CONTACTS, joined
from populace.interface import Array, Flags, Group, World
from populace.society.grouping import NONE


class Seeding:
    def __init__(self, disease: Disease, is_open: Callable[[Group, int], Flags]) -> None:
        """`is_open` says whom a variant can infect."""
        self._name, self._seeds, self._is_open = disease.name, disease.seeds, is_open
        self._course = disease.course
        self._queues = [
            Queue(f"{disease.name}.seeds.{number}", self._eligible(seed), waits=False)
            for number, seed in enumerate(disease.seeds)
        ]
        self.end = max(seed.days.stop for seed in disease.seeds)
        """The day after the last seed."""
        self._agents = np.full(len(disease.seeds), -1)
        self._today: Array = np.zeros(0, np.int64)

    def contacts(self, world: World, day: int) -> Array:
        """They come at the first moment of the day, and cannot fail."""
        if day >= self.end:
            return NO_CONTACTS
        self._today, parts = self._today[:0], []
        for number, (seed, queue) in enumerate(zip(self._seeds, self._queues, strict=True)):
            if day not in seed.days or not (count := self._due(world, number, day, day + 1)):
                continue
            stream = world.stream(
                f"{self._name} seeds {number} {(day - seed.days.start) // LOT_DAYS}"
            )
            soon = self._due(world, number, day, day + LOT_DAYS)
            rows = queue.take(world, stream, day, count, soon)
            self._today = np.append(self._today, rows)
            part = np.zeros(len(rows), CONTACT)
            part["target"], part["source"], part["setting"] = rows, NONE, SEED
            part["stage"] = tracks.first_stage(self._course, seed.variant) + seed.stage - FIRST
            parts.append(part)
        return joined(parts, CONTACT)

    def save(self) -> dict[str, Array]:
        arrays = {name: values for queue in self._queues for name, values in queue.save().items()}
        return arrays | {f"{self._name}.seeds": self._agents}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        known = arrays[f"{self._name}.seeds"][: len(self._agents)]
        self._agents[: len(known)] = known
        for queue in self._queues:
            queue.restore(arrays)

    def _eligible(self, seed: Seed) -> Callable[[Group], Flags]:
        def eligible(people: Group) -> Flags:
            flags = seed.who.holds(people) & self._is_open(people, seed.variant)
            return flags & ~np.isin(people.rows, self._today) if len(self._today) else flags

        return eligible

    def _due(self, world: World, number: int, first: int, end: int) -> int:
        seed = self._seeds[number]
        if self._agents[number] < 0:
            agents = (seed.count or 0) * world.scale + (seed.share or 0) * len(world)
            self._agents[number] = (
                max(round(agents), agents > 0) if seed.agents is None else seed.agents
            )

        def before(day: int) -> int:
            passed = min(day - seed.days.start, len(seed.days))
            if seed.running is not None:
                return round(float(self._agents[number] * seed.running[passed]))
            return -(-int(self._agents[number]) * passed // len(seed.days))

        return before(end) - before(first)
