"""The arithmetic of choosing among strategies. Arrays of runs are by run and strategy."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from populace.interface import Floats

EFFICIENT, DOMINATED, EXTENDEDLY_DOMINATED = "efficient", "dominated", "extendedly_dominated"

_RUNS_PER_TERM = 5


class Standing(NamedTuple):
    status: str
    rival: int | None = None
    """The efficient strategy that is next cheaper, or one that dominates this one."""
    icer: float | None = None


def frontier(costs: Floats, effects: Floats) -> list[Standing]:
    """Of strategies with the same cost and effect, the first stands for all."""
    standings: dict[int, Standing] = {}
    kept: list[int] = []

    def icer(cheaper: int, dearer: int) -> float:
        return float((costs[dearer] - costs[cheaper]) / (effects[dearer] - effects[cheaper]))

    for at in np.lexsort((-effects, costs)).tolist():
        if kept and effects[at] <= effects[kept[-1]]:
            standings[at] = Standing(DOMINATED, kept[-1])
            continue
        while len(kept) > 1 and icer(kept[-2], kept[-1]) > icer(kept[-1], at):
            standings[kept.pop()] = Standing(EXTENDEDLY_DOMINATED)
        before = kept[-1] if kept else None
        standings[at] = Standing(EFFICIENT, before, None if before is None else icer(before, at))
        kept.append(at)
    return [standings[at] for at in range(len(costs))]


def ratio_interval(costs: Floats, effects: Floats) -> tuple[float, float] | None:
    """Fieller's 95% interval for the ratio of two means. It has no ends if the second may be 0."""
    from scipy import special

    if (runs := len(costs)) < 2:
        return None
    (of_cost, shared), (_, of_effect) = (
        np.cov(costs, effects) / runs * special.stdtrit(runs - 1, 0.975) ** 2
    )
    cost, effect = costs.mean(), effects.mean()
    if (square := effect**2 - of_effect) <= 0:
        return None
    middle = cost * effect - shared
    half = math.sqrt(max(middle**2 - square * (cost**2 - of_cost), 0))
    return float((middle - half) / square), float((middle + half) / square)


def acceptability(benefits: Floats) -> Floats:
    """The share of the runs in which each strategy has the highest net benefit. Ties share it."""
    best = benefits == benefits.max(axis=1, keepdims=True)
    return np.asarray((best / best.sum(axis=1, keepdims=True)).mean(axis=0))


def perfect_information(benefits: Floats) -> float:
    """What is gained on average by choosing in each run, and not once for all."""
    return float((benefits.max(axis=1) - benefits[:, benefits.mean(axis=0).argmax()]).mean())


def swings(outcome: Floats, parameters: Mapping[str, Floats]) -> dict[str, tuple[float, ...]]:
    """Each parameter's 2.5% and 97.5% quantiles, and the outcome at both.

    They come from one regression on all parameters, with squares if the runs are enough.
    """
    varied = {name: values for name, values in parameters.items() if np.ptp(values) > 0}
    degree = min(len(outcome) // (_RUNS_PER_TERM * max(len(varied), 1)), 2)
    if not (degree and varied):
        return {}

    def terms(values: Floats, at: Floats) -> Floats:
        powers = np.arange(1, degree + 1)
        own, wanted = (
            ((it - values.mean()) / values.std())[:, None] ** powers for it in (values, at)
        )
        return np.asarray(wanted - own.mean(axis=0))

    design = np.hstack([terms(values, values) for values in varied.values()])
    slopes = np.linalg.lstsq(design, outcome - outcome.mean())[0].reshape(len(varied), degree)
    found = {}
    for (name, values), own in zip(varied.items(), slopes, strict=True):
        ends = np.quantile(values, [0.025, 0.975])
        found[name] = (*ends.tolist(), *(outcome.mean() + terms(values, ends) @ own).tolist())
    return dict(sorted(found.items(), key=lambda pair: -abs(pair[1][3] - pair[1][2])))
