"""A state machine as the events of agents."""

import datetime
from functools import partial

import numpy as np

from populace.engine.arrays import Integers
from populace.engine.calendar import years_of
from populace.engine.group import Group
from populace.engine.model import Handler, Model, Module
from populace.engine.state import FOUNDER
from populace.engine.table import Table
from populace.engine.world import World
from populace.errors import InputError, ModuleError
from populace.model import durations
from populace.model.state_machines.definition import (
    DEAD,
    STAYS,
    Branches,
    Effect,
    Split,
    StateMachine,
    Transition,
)


class Machine(Module):
    """Keeps a machine's column. An event is counted under the state that it takes people out of."""

    independent = True

    def __init__(self, name: str, machine: StateMachine, *, attribute: bool = False) -> None:
        self.name, self.machine, self._is_attribute = name, machine, attribute

    def setup(self, model: Model) -> None:
        machine = self.machine
        self._timed = [it for it in machine.transitions if it.days is not None]
        try:
            (model.attribute if self._is_attribute else model.state)(machine.name, machine.states)
            for transition in machine.transitions:
                self._declare(model, transition)
        except ModuleError as error:
            raise InputError(str(error), "Choose another name.", place=self.name) from None
        if self._is_attribute:
            model.on_entry(self._enter)

    def _declare(self, model: Model, transition: Transition) -> None:
        handler = partial(self._pass, transition)
        if transition.days is not None:
            model.scheduled_event(transition.event, handler)
        elif transition.ages:
            model.on_birthday(handler, ages=transition.ages)
        elif switch := transition.once:
            model.every(
                "day" if switch.trigger else [*map(switch.date, switch.steps)],
                partial(self._pass_once, transition, model.start),
            )
        elif transition.on is not None:
            model.on_event(
                transition.on, partial(_of_mothers, handler), optional=not transition.recorded
            )
        else:
            declare_hazard(model, self.machine, transition, handler)

    def _enter(self, people: Group) -> None:
        machine, mothers = self.machine, people.parents
        if mothers is None:
            self._begin(
                people, machine.founders if people.reason == FOUNDER else machine.immigrants
            )
        else:
            for state, shares in machine.newborns.items():
                self._begin(people[mothers.is_in(machine.name, state)] if state else people, shares)
        for transition in self._timed:
            self._set_clock(people, transition, under_way=mothers is None)

    def _begin(self, people: Group, shares: Branches | None) -> None:
        if shares is not None and len(people):
            people[self.machine.name] = np.maximum(self._targets(people, shares, "first"), 0)

    def _pass_once(self, transition: Transition, start: datetime.date, world: World) -> None:
        assert transition.once
        transition.once.update(day := (world.date - start).days)
        if transition.once.since == day:
            self._pass(transition, world.people)

    def _pass(self, transition: Transition, people: Group) -> None:
        machine = self.machine
        people = people[people.is_in(machine.name, *transition.sources)]
        if transition.gate:
            people = people[transition.gate.passes(people)]
        if not len(people):
            return
        targets = self._targets(people, transition.branches, transition.event)
        if transition.recorded:
            # An intervention's event is that of reaching people, whether or not they then move.
            (people if transition.gate else people[targets != STAYS]).record(transition.event)
        people[targets == len(machine.states)].remove("death")
        moving = (targets != STAYS) & (targets < len(machine.states))
        people = people[moving]
        people[machine.name] = targets[moving]
        for timed in self._timed:
            people.cancel(timed.event)
            self._set_clock(people, timed, under_way=False)

    def _targets(self, people: Group, branches: Branches, purpose: str) -> Integers:
        assert isinstance(branches, Split)
        position = {DEAD: len(self.machine.states)} | self.machine.position
        targets = np.array([*(position[target] for target in branches.targets), STAYS])
        return targets[branches.draw(people, purpose)]

    def _set_clock(self, people: Group, transition: Transition, *, under_way: bool) -> None:
        assert transition.days is not None
        if len(people := people[people.is_in(self.machine.name, *transition.sources)]):
            length = durations.remaining if under_way else durations.drawn
            days = length(transition.days, people.uniform(f"{transition.event} days"))
            people.schedule(transition.event, in_days=days)


def declare_hazard(
    model: Model, machine: StateMachine, transition: Transition, handler: Handler
) -> None:
    assert transition.rate is not None
    years, event = years_of(model.start, model.end), transition.event
    if transition.categories is not None:
        rates = transition.rate.table(years, state=machine.name, categories=transition.categories)
        model.hazard(event, rates, handler)
    else:
        model.hazard(event, transition.rate.table(years), handler)
        limit_to_sources(model, machine, transition)


def limit_to_sources(model: Model, machine: StateMachine, transition: Transition) -> None:
    at_risk = Table(machine.open_to(transition), by=machine.name)
    model.multiply(transition.event, at_risk, name="at_risk")


class Multiplier(Module):
    """An effect on the agents."""

    def __init__(self, effect: Effect) -> None:
        self.name, self._effect = effect.place, effect

    def setup(self, model: Model) -> None:
        effect = self._effect
        table = effect.ratio.table(
            years_of(model.start, model.end),
            state=effect.column,
            categories=0 if effect.categories is None else effect.categories,
            rest=1,
        )
        model.multiply(effect.hazard, table, place=f"{self.name}.hazard")


def _of_mothers(handler: Handler, people: Group) -> None:
    """The listeners of a birth are given the child."""
    mothers = people.parents if people.reason == "birth" else None
    handler(people if mothers is None else mothers)
