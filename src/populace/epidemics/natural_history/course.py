"""The course of an infection, as arrays that kernels can walk.

Users see states. Inside, a state may be several stages, so that one duration can depend on another.
"""

import graphlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from populace.engine.arrays import Array, Flags, Floats
from populace.errors import InputError, suggest
from populace.model.ages import AGES

COMMON_STATES = ("susceptible", "immune", "recovered", "dead")
SUSCEPTIBLE, IMMUNE, RECOVERED, DEAD = range(len(COMMON_STATES))
FIRST = len(COMMON_STATES)
"""The state, and the stage, in which an infection begins. Those before it end one."""


@dataclass(frozen=True, kw_only=True)
class Stage:
    name: str
    days: Floats
    """Quantiles, from `durations`."""
    onward: Mapping[str, Floats | float]
    """The share who go to each next stage, or one for each age. They add up to 1."""
    state: str | None = None
    infectiousness: float = 0.0
    symptoms: bool = False
    hospital: bool = False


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
    def of(cls, stages: Sequence[Stage]) -> "Course":
        names = [*COMMON_STATES, *(stage.name for stage in stages)]
        position = {name: index for index, name in enumerate(names)}
        depth = _depth(stages)
        by_state = {stage.state or stage.name: stage for stage in stages}
        states = (*COMMON_STATES, *by_state)
        distinct = {stage.days.tobytes(): stage.days for stage in stages}
        tables = {content: row for row, content in enumerate(distinct)}
        shares = [
            np.cumsum([np.broadcast_to(share, AGES) for share in stage.onward.values()], axis=0)
            for stage in stages
        ]
        paths = Paths(
            state=np.array(
                [*range(FIRST), *(states.index(stage.state or stage.name) for stage in stages)]
            ),
            infectiousness=_padded([float(stage.infectiousness) for stage in stages]),
            symptoms=_padded([stage.symptoms for stage in stages]),
            table=_padded([tables[stage.days.tobytes()] for stage in stages]),
            quantiles=np.array(list(distinct.values())),
            first_branch=np.cumsum(_padded([0, *(len(stage.onward) for stage in stages)])),
            destination=np.array([position[name] for stage in stages for name in stage.onward]),
            cumulative=np.concatenate([running / running[-1] for running in shares]),
            depth=depth,
        )
        symptoms = _padded([stage.symptoms for stage in by_state.values()])
        return cls(states, symptoms, _padded([one.hospital for one in by_state.values()]), paths)


def _padded(values: Sequence[float]) -> Array:
    return np.pad(np.array(values), (FIRST, 0))


def _depth(stages: Sequence[Stage]) -> int:
    """It also refuses a course that has loose ends or loops."""
    onward = {stage.name: list(stage.onward) for stage in stages}
    known = [*onward, "recovered", "susceptible", "dead"]
    reached = {name for names in onward.values() for name in names}
    for name in sorted(reached.difference(known)):
        listed = f"Use one of: {', '.join(known)}."
        raise InputError(f"there is no state {name!r}", suggest(name, known, otherwise=listed))
    for stage in stages[1:]:
        if stage.name not in reached:
            raise InputError(
                f"nothing leads to the state {stage.name!r}", "Name it in next or branches."
            )
    depths: dict[str, int] = {}
    try:
        for name in graphlib.TopologicalSorter(onward).static_order():
            depths[name] = max((1 + depths[later] for later in onward.get(name, ())), default=0)
    except graphlib.CycleError as error:
        raise InputError(
            f"the states form a loop: {', '.join(reversed(error.args[1]))}",
            'Give a relapse a state of its own, or end with next = "susceptible".',
        ) from None
    return depths[stages[0].name]
