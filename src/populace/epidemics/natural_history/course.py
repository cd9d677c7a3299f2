"""The state machine of an infection, compiled to arrays that kernels can walk.

Users see states. Inside, a state may be several stages, so that one duration can depend on another.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from populace.errors import InputError
from populace.interface import Array, Flags, Floats
from populace.model.ages import AGES
from populace.model.parameters.parameter import Parameter
from populace.model.state_machines.definition import Branch, Split, StateMachine, Transition

COMMON_STATES = ("susceptible", "immune", "recovered", "dead")
SUSCEPTIBLE, IMMUNE, RECOVERED, DEAD = range(len(COMMON_STATES))
FIRST = len(COMMON_STATES)
"""The state, and the stage, in which an infection begins. Those before it end one."""
_MOST_STEPS = 255
"""A case counts its steps in a byte."""
_STEPS_A_DAY_IN_A_LOOP = 24


@dataclass(frozen=True, kw_only=True)
class Stage:
    """What it means to be in one state of the machine."""

    state: str | None = None
    """As users see it, if not by the stage's own name."""
    infectiousness: float = 0.0
    symptoms: bool = False
    hospital: bool = False


def lasting(name: str, days: Floats, onward: Mapping[str, Parameter | float]) -> Transition:
    """The end of a stage. The shares of those who go `onward` add up to 1."""
    branches = tuple(Branch(target, share) for target, share in onward.items())
    return Transition(event=name, sources=(name,), days=days, branches=Split(name, branches))


class Paths(NamedTuple):
    """By stage, unless stated."""

    state: Array
    infectiousness: Floats
    symptoms: Flags
    table: Array
    """The stage's row in `quantiles`."""
    quantiles: Floats
    first_branch: Array
    destination: Array
    """By branch."""
    cumulative: Floats
    """By branch and age."""
    depth: int
    """The most stages that one infection can pass through in a day."""

    @property
    def origin(self) -> Array:
        """By branch, the stage that it leaves."""
        return np.repeat(np.arange(len(self.state)), np.diff(self.first_branch))

    @property
    def shares(self) -> Floats:
        """By branch and age."""
        shares = np.diff(self.cumulative, axis=0, prepend=0)
        shares[self.first_branch[FIRST:-1]] = self.cumulative[self.first_branch[FIRST:-1]]
        return shares

    def chance_of(self, stages: Flags) -> Floats:
        """By stage and age, that of being in one of these stages now or later."""
        chance, shares = np.outer(stages, np.ones(AGES)), self.shares
        for _ in range(_MOST_STEPS):
            onward = np.add.reduceat(shares * chance[self.destination], self.first_branch[FIRST:-1])
            onward[stages[FIRST:]] = 1
            if np.array_equal(onward, chance[FIRST:]):
                break
            chance[FIRST:] = onward
        return chance


@dataclass(frozen=True)
class Course:
    states: tuple[str, ...]
    symptoms: Flags
    """By state, like `hospital`."""
    hospital: Flags
    paths: Paths
    """It holds the same stages once for each of `tracks.TRACKS` of each variant, or only once."""
    length: int
    """The stages of one track."""

    @cached_property
    def can_transmit(self) -> Flags:
        """By stage, whether a case is infectious now or may be later."""
        return np.asarray(self.paths.chance_of(self.paths.infectiousness > 0).any(axis=1))

    @cached_property
    def detectable(self) -> Flags:
        """By state, whether a test can find the infection."""
        flags = self.symptoms | self.hospital
        flags[self.paths.state[self.paths.infectiousness > 0]] = True
        return flags

    def stage_of(self, state: str) -> int:
        """In the first track."""
        return int(np.argmax(self.paths.state == self.states.index(state)))

    @classmethod
    def of(cls, stages: Sequence[tuple[Transition, Stage]]) -> "Course":
        ends = [transition for transition, _ in stages]
        traits = [stage for _, stage in stages]
        names = [transition.event for transition in ends]
        machine = StateMachine(name="", states=(*COMMON_STATES, *names), transitions=tuple(ends))
        if any("immune" in transition.branches.targets for transition in ends):
            raise InputError("no infection ends in immune", "Use recovered.")
        depth = machine.longest_path(names[0])
        shown = [stage.state or name for name, stage in zip(names, traits, strict=True)]
        by_state = dict(zip(shown, traits, strict=True))
        states = (*COMMON_STATES, *by_state)
        days = [np.asarray(transition.days) for transition in ends]
        distinct = {table.tobytes(): table for table in days}
        tables = {content: row for row, content in enumerate(distinct)}
        shares = [np.cumsum(_by_age(transition), axis=0) for transition in ends]
        targets = [transition.branches.targets for transition in ends]
        paths = Paths(
            state=np.array([*range(FIRST), *map(states.index, shown)]),
            infectiousness=_padded([float(stage.infectiousness) for stage in traits]),
            symptoms=_padded([stage.symptoms for stage in traits]),
            table=_padded([tables[table.tobytes()] for table in days]),
            quantiles=np.array(list(distinct.values())),
            first_branch=np.cumsum(_padded([0, *map(len, targets)])),
            destination=np.array([machine.position[name] for own in targets for name in own]),
            cumulative=np.concatenate([running / running[-1] for running in shares]),
            depth=depth or len(names) + _STEPS_A_DAY_IN_A_LOOP,
        )
        if depth is None and paths.chance_of(paths.state < FIRST)[FIRST].min() < 0.999:
            raise InputError(
                f"the states form a loop that over 0.1% have not left after {_MOST_STEPS} steps",
                "Give it a likelier way out, such as a branch to recovered.",
            )
        symptoms = _padded([stage.symptoms for stage in by_state.values()])
        hospital = _padded([one.hospital for one in by_state.values()])
        return cls(states, symptoms, hospital, paths, len(names))


def _by_age(transition: Transition) -> list[Floats]:
    assert isinstance(transition.branches, Split)
    return [
        share.on(0)[0, 0, 0] if isinstance(share, Parameter) else np.full(AGES, share)
        for _, share, _ in transition.branches.branches
    ]


def _padded(values: Sequence[float]) -> Array:
    return np.pad(np.array(values), (FIRST, 0))
