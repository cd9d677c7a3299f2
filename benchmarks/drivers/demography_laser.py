"""LASER's frame and its pre-drawn dates of death. It has no fertility by age, so the draw for
each woman is a parallel kernel of ours.

With the further argument "pooled", births are one Poisson draw, as in LASER's own models. That is
less work: no child has a mother.
"""

import sys

import numba
import numpy as np
from demography_workload import AGENTS, FERTILITY, MORTALITY, PYRAMID, STEPS_A_YEAR, YEARS
from laser.core import LaserFrame
from laser.core import random as laser_random
from laser.core.demographics import AliasedDistribution, KaplanMeierEstimator
from measuring import measure

LIFE_TABLES = [
    KaplanMeierEstimator((-np.expm1(-rates[:111].cumsum()) * 1e8).round().astype(np.int64))
    for rates in MORTALITY
]


@numba.njit(parallel=True, nogil=True)
def live_a_step(alive, female, born, dies, today, step_ends, chance_of_birth):
    births = 0
    for person in numba.prange(len(alive)):
        if not alive[person]:
            continue
        if dies[person] < step_ends:
            alive[person] = 0
            continue
        age = (today - born[person]) // 365
        fertile = (female[person] == 1) & (age >= 15) & (age < 50)
        if fertile and np.random.random() < chance_of_birth[age]:  # noqa: NPY002
            births += 1
    return births


@numba.njit(parallel=True, nogil=True, fastmath=True)
def expect_births(alive, female, born, dies, today, step_ends, chance_of_birth):
    expected = 0.0
    for person in numba.prange(len(alive)):
        survives = np.int8(dies[person] >= step_ends)
        alive[person] = survives
        age = min(np.uint32(today - born[person]) // np.uint32(365), np.uint32(120))
        expected += chance_of_birth[age] * (survives & female[person])
    return expected


def live_a_pooled_step(*arguments):
    return int(laser_random.prng().poisson(expect_births(*arguments)))


def enter(frame, rows, born, today):
    female = laser_random.prng().integers(2, size=len(born), dtype=np.int8)
    dies = born.copy()
    for sex, life_table in enumerate(LIFE_TABLES):
        chosen = np.flatnonzero(female == sex)
        dies[chosen] += life_table.predict_age_at_death(today - born[chosen])
    frame.alive[rows], frame.female[rows] = 1, female
    frame.born[rows], frame.dies[rows] = born, dies


def set_up(agents):
    laser_random.seed(1)
    frame = LaserFrame(capacity=int(1.15 * agents), initial_count=agents)
    for name in ("alive", "female"):
        frame.add_scalar_property(name, dtype=np.int8)
    for name in ("born", "dies"):
        frame.add_scalar_property(name, dtype=np.int32)
    years = AliasedDistribution((PYRAMID * 1e7).round().astype(np.int32)).sample(agents)
    days = laser_random.prng().integers(365, size=agents, dtype=np.int32)
    enter(frame, slice(agents), -365 * years - days, 0)
    return frame


def run(frame):
    chances = FERTILITY / STEPS_A_YEAR
    live = live_a_pooled_step if "pooled" in sys.argv else live_a_step
    for step in range(YEARS * STEPS_A_YEAR):
        today, step_ends = (number * 365 // STEPS_A_YEAR for number in (step, step + 1))
        columns = (
            getattr(frame, name)[: frame.count] for name in ("alive", "female", "born", "dies")
        )
        if births := live(*columns, today, step_ends, chances):
            enter(frame, slice(*frame.add(births)), np.full(births, step_ends, np.int32), step_ends)
    return {"alive": int(np.count_nonzero(frame.alive))}


measure(AGENTS, set_up, run, repeats=5 if STEPS_A_YEAR == 1 else 2)
