"""Workplaces whose sizes follow a distribution and add up to the workers of each region."""

import numpy as np

from populace.interface import Array, Floats, Integers, randomness
from populace.society.grouping import apportioned, spans
from populace.society.plan import SizeClasses, WorkPlan

USUAL_SIZE = 20.0
_SPREAD = 1.4  # Of the logarithm of sizes, where the user gives no classes. Illustrative.
_LARGEST_IN_MEANS = 60


def distribution(work: WorkPlan, workers: float, scale: float) -> tuple[Integers, Floats]:
    """Sizes and their shares of the workplaces, with the mean that `count` or `size` asks for."""
    mean = work.size if work.count is None else workers / max(work.count * scale, 1)
    if work.classes is None:
        mean = max(mean or USUAL_SIZE, 1.0)
        sizes = np.arange(1, int(min(_LARGEST_IN_MEANS * mean, 1e6) + mean) + 1)
        logarithms = -0.5 * (np.log(sizes / mean) / _SPREAD) ** 2
        return sizes, _with_mean(sizes, logarithms, np.zeros(len(sizes), int), np.ones(1), mean)
    smallest, largest, shares = work.classes
    widths = largest - smallest + 1
    sizes, classes = spans(smallest, widths), np.repeat(np.arange(len(widths)), widths)
    if mean is None:
        return sizes, (shares / widths)[classes]
    return sizes, _with_mean(sizes, np.zeros(len(sizes)), classes, shares, mean)


def mean_limits(classes: SizeClasses) -> tuple[float, float]:
    return float(classes.share @ classes.smallest), float(classes.share @ classes.largest)


def packed(
    sizes: Integers, shares: Floats, workers: Array, stream: np.uint64
) -> tuple[Integers, Integers]:
    """Each workplace's size and region. The large choose first, and the small fill the gaps."""
    left = workers.astype(np.int64)
    counts = _counts(sizes, shares, int(left.sum()))
    offsets = randomness.uniform(sizes, stream)
    found_sizes, regions = [], []
    for place in np.flatnonzero(counts)[::-1].tolist():
        slots = left // sizes[place]
        here = apportioned(slots, min(counts[place], slots.sum()), offsets[place])
        left -= here * sizes[place]
        regions.append(np.repeat(np.arange(len(left)), here))
        found_sizes.append(np.full(here.sum(), sizes[place]))
    rest = np.flatnonzero(left)
    return np.concatenate([*found_sizes, left[rest]]), np.concatenate([*regions, rest])


def _counts(sizes: Integers, shares: Floats, workers: int) -> Integers:
    """The most workplaces whose evenly spaced quantiles do not need more workers than there are."""
    low, high = 0, workers
    while low < high:
        middle = (low + high + 1) // 2
        fits = apportioned(shares, middle) @ sizes <= workers
        low, high = (middle, high) if fits else (low, middle - 1)
    return apportioned(shares, low)


def _with_mean(
    sizes: Integers, logarithms: Floats, classes: Integers, shares: Floats, mean: float
) -> Floats:
    """Multiplies by a power of the size inside each class, so that classes keep their shares."""
    firsts = np.flatnonzero(np.diff(classes, prepend=-1))
    low, high = -60.0, 60.0
    for _ in range(50):
        exponents = logarithms + (low + high) / 2 * np.log(sizes)
        weights = np.exp(exponents - np.maximum.reduceat(exponents, firsts)[classes])
        weights *= (shares / np.bincount(classes, weights))[classes]
        low, high = (low, (low + high) / 2) if weights @ sizes > mean else ((low + high) / 2, high)
    return np.asarray(weights)
