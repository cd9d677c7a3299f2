"""All conditions together as one Markov chain, whose expected course the baseline follows.

A joint state holds a state of each condition, and whether each past event has happened. Forms of
a condition that share all their later hazards are one state here, which keeps the chain small.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from populace.engine.arrays import Flags, Floats, Integers, kernel
from populace.health.inputs import Condition, Risk

GONE = -1
CERTAIN = ("", 0)
"""The outcome of a hazard that has only one."""

STAGES = 6
"""A risk that lasts for some days passes through these, so that its length varies little."""

_LONGEST_LEAP = 20.0  # In expected jumps. Longer ones would underflow the Poisson weights.


class Edges(NamedTuple):
    source: Integers
    target: Integers
    hazard: Integers
    outcome: Integers


class Chain:
    def __init__(self, conditions: Sequence[Condition], risks: Sequence[Risk]) -> None:
        self.conditions = {condition.name: condition for condition in conditions}
        self.flags = [risk for risk in risks if risk.event]
        self.lump_of_form = {item.name: _lumps(item, risks) for item in conditions}
        self._standing_for = {
            item.name: _representatives(item, self.lump_of_form[item.name]) for item in conditions
        }
        self._sizes = {name: len(states) for name, states in self._standing_for.items()}
        self._sizes |= {risk.place: 1 + (STAGES if risk.for_days else 1) for risk in self.flags}
        self.size = math.prod(self._sizes.values())

    def part(self, name: str) -> Integers:
        """Each joint state's position in one condition or flag."""
        return np.arange(self.size) // self._stride(name) % self._sizes[name]

    def states(self, name: str) -> Integers:
        """For each joint state, a state of this condition's column that it stands for."""
        return self._standing_for[name][self.part(name)]

    def after(self, event: str) -> Integers:
        """Where each joint state leads when this event sets its flags."""
        targets = np.arange(self.size)
        for risk in self.flags:
            if risk.event == event:
                targets = self._with(risk.place, 1)[targets]
        return targets

    def edges(self, exits: Iterable[str]) -> tuple[Edges, list[str], list[tuple[str, int]]]:
        """With the hazards, and the outcomes: a condition with its lump of forms, or with GONE."""
        ways: list[tuple[str, tuple[str, int], Integers]] = []
        gone = np.full(self.size, GONE)
        ways += [(hazard, CERTAIN, gone) for hazard in exits]
        for name, condition in self.conditions.items():
            for event in ("onset", *["recurrence"] * bool(condition.recurrence)):
                hazard = condition.named(event)
                for lump in range(self.lump_of_form[name].max() + 1):
                    ways.append(
                        (hazard, (name, lump), self.after(hazard)[self._with(name, lump + 1)])
                    )
                ways += [(hazard, (name, GONE), gone)] * bool(condition.fatality)
            if condition.remission:
                hazard = condition.named("remission")
                recovered = self._sizes[name] - 1 if condition.recurrence else 0
                ways.append((hazard, CERTAIN, self.after(hazard)[self._with(name, recovered)]))
        for place in (risk.place for risk in self.flags if risk.for_days):
            stage = self.part(place)
            following = np.where(stage > 0, (stage + 1) % (STAGES + 1), 0)
            ways.append((place, CERTAIN, self._with(place, following)))
        hazards = list(dict.fromkeys(hazard for hazard, _, _ in ways))
        outcomes = list(dict.fromkeys(outcome for _, outcome, _ in ways))
        parts = []
        for hazard, outcome, targets in ways:
            sources = np.flatnonzero((targets != np.arange(self.size)) & self.open_to(hazard))
            labels = np.full((len(sources), 2), [hazards.index(hazard), outcomes.index(outcome)])
            parts.append(np.vstack([sources, targets[sources], labels.T]))
        return Edges._make(np.ascontiguousarray(np.hstack(parts))), hazards, outcomes

    def open_to(self, hazard: str) -> Flags:
        """The joint states in which a hazard acts."""
        for name, condition in self.conditions.items():
            by_state = {
                condition.named("onset"): condition.onset_from > 0,
                condition.named("recurrence"): condition.recurrence_from >= 0,
                condition.named("remission"): condition.form_of_state >= 0,
            }
            if hazard in by_state:
                return by_state[hazard][self.states(name)]
        return np.ones(self.size, bool)

    def _stride(self, name: str) -> int:
        names = list(self._sizes)
        return math.prod(self._sizes[later] for later in names[names.index(name) + 1 :])

    def _with(self, name: str, position: Integers | int) -> Integers:
        return np.arange(self.size) + (position - self.part(name)) * self._stride(name)


def _lumps(condition: Condition, risks: Sequence[Risk]) -> Integers:
    later = [risk.ratio for risk in risks if risk.condition == condition.name]
    later += filter(None, (condition.remission, condition.recurrence))
    split = [parameter.values for parameter in later if parameter.values.shape[2] > 1]
    futures = [
        tuple(values[:, :, form].tobytes() for values in split) for form in range(condition.forms)
    ]
    distinct = list(dict.fromkeys(futures))
    return np.array([distinct.index(future) for future in futures])


def _representatives(condition: Condition, lumps: Integers) -> Integers:
    """The recovered differ from the healthy only if they have a recurrence of their own."""
    apart = bool(condition.remission and condition.recurrence)
    first_forms = np.unique(lumps, return_index=True)[1]
    return np.array([0, *(first_forms + 1), *[condition.recovered] * apart])


@kernel
def advance(
    people: Floats,
    arriving: Floats,
    span: float,
    edges: Edges,
    rates: Floats,
    ratios: Floats,
    chances: Floats,
    lived: Floats,
) -> None:
    """Move `people` on under constant rates and arrivals, and add their person-years to `lived`.

    Those three are by cell and state. An edge's rate is `rates[hazard, cell]` times
    `ratios[hazard, cell, source]` times `chances[outcome, cell]`. The method is uniformisation,
    which is exact and never negative, however fast the rates.
    """
    source, target, hazard, outcome = edges
    cells, states = people.shape
    flow, leaving = np.empty(len(source)), np.empty(states)
    now, following = np.empty(states), np.empty(states)
    for cell in range(cells):
        for state in range(states):
            leaving[state] = 0.0
        for edge in range(len(source)):
            ratio = ratios[hazard[edge], cell, source[edge]]
            flow[edge] = rates[hazard[edge], cell] * ratio * chances[outcome[edge], cell]
            leaving[source[edge]] += flow[edge]
        pace = 1e-2
        for state in range(states):
            pace = max(pace, leaving[state])
        leaps = int(pace * span / _LONGEST_LEAP) + 1
        mean = pace * span / leaps
        for _ in range(leaps):
            for state in range(states):
                now[state], people[cell, state] = people[cell, state], 0.0
            weight, beyond, jumps = math.exp(-mean), 1.0, 0
            while True:
                beyond -= weight
                for state in range(states):
                    people[cell, state] += weight * now[state]
                    lived[cell, state] += beyond / pace * now[state]
                    following[state] = arriving[cell, state] + (pace - leaving[state]) * now[state]
                if beyond <= 1e-8 * mean:
                    break
                for edge in range(len(source)):
                    if target[edge] != GONE:
                        following[target[edge]] += flow[edge] * now[source[edge]]
                for state in range(states):
                    now[state] = following[state] / pace
                jumps += 1
                weight *= mean / jumps
