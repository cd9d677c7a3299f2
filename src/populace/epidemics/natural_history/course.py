"""The state machine of an infection, compiled to arrays that kernels can walk.

Users see states. Inside, a state may be several stages, so that one duration can depend on another.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from populace.engine.arrays import Array, Flags, Floats
from populace.errors import InputError
from populace.model.ages import AGES
from populace.model.parameters.parameter import Parameter
from populace.model.state_machines.definition import Branch, Split, StateMachine, Transition

COMMON_STATES = ("susceptible", "immune", "recovered", "dead")
SUSCEPTIBLE, IMMUNE, RECOVERED, DEAD = range(len(COMMON_STATES))
FIRST = len(COMMON_STATES)
"""The state, and the stage, in which an infection begins. Those before it end one."""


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
    """The most stages that one infection can pass through."""


@dataclass(frozen=True)
class Course:
    states: tuple[str, ...]
    symptoms: Flags
    """By state, like `hospital`."""
    hospital: Flags
    paths: Paths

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
            depth=depth,
        )
        symptoms = _padded([stage.symptoms for stage in by_state.values()])
        return cls(states, symptoms, _padded([one.hospital for one in by_state.values()]), paths)


def _by_age(transition: Transition) -> list[Floats]:
    assert isinstance(transition.branches, Split)
    return [
        share.on(0)[0, 0, 0] if isinstance(share, Parameter) else np.full(AGES, share)
        for _, share, _ in transition.branches.branches
    ]


def _padded(values: Sequence[float]) -> Array:
    return np.pad(np.array(values), (FIRST, 0))
