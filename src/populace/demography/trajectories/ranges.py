"""The ranges of a run's population, from many draws of the future at once."""

from typing import Any

import numpy as np

from populace.demography.inputs import Demography
from populace.demography.trajectories.territories import Territory, territories
from populace.interface import Floats

QUANTILES = {"q025": 0.025, "q10": 0.1, "median": 0.5, "q90": 0.9, "q975": 0.975}
GROUPS = ("population", "under_15", "aged_15_to_64", "aged_65_and_over")
SHARE = "share_65_and_over"

_DRAWS, _MOST_COUNTRIES, _MOST_YEARS, _KNOTS = 1000, 30, 200, 12


def ratios(demography: Demography, seed: int, draws: int) -> Floats | None:
    """Of each draw to the run, by year's end, draw and group. The last is the share of 65+."""
    found = territories(demography)
    if not found:
        return None
    numbers = np.arange(1, draws + 1)
    central = np.sum([_groups(one, seed, None) for one in found], axis=0)
    each = np.zeros((len(central), draws, len(GROUPS)))
    for one in found:
        each += _groups(one, seed, numbers)
    each = (each + 1e-9) / (central + 1e-9)
    return np.concatenate([each, each[..., 3:] / each[..., :1]], axis=-1)[1:]


def described(demography: Demography, seed: int) -> dict[str, Any] | None:
    """For `run.json`: the quantiles of those ratios on some New Years, the first being certain."""
    found = territories(demography)
    if not 0 < len(found) <= _MOST_COUNTRIES or found[0].horizon > _MOST_YEARS:
        return None
    each, first, last = ratios(demography, seed, _DRAWS), found[0].first, found[0].years
    assert each is not None
    # Close together at first, where the ranges open fastest.
    ends = np.unique(np.ceil((last - first) * np.linspace(0, 1, _KNOTS)[1:] ** 1.5).astype(int))
    quantiles = np.quantile(each[first + ends - 1], [*QUANTILES.values()], axis=1).round(4)
    return {
        "draws": _DRAWS,
        "years": (demography.start.year + first + np.append(0, ends)).tolist(),
        "ratios": {
            group: {
                name: [1.0, *quantiles[row, :, at].tolist()] for row, name in enumerate(QUANTILES)
            }
            for at, group in enumerate([*GROUPS, SHARE])
        },
    }


def _groups(territory: Territory, seed: int, draws: Any) -> Floats:
    deviations = None if draws is None else territory.deviations(seed, draws)
    sums = np.zeros((territory.years + 1, 1 if draws is None else len(draws), len(GROUPS)))
    for year, people in enumerate(territory.project(deviations)):
        sums[year, :, 1:] = np.add.reduceat(people, [0, 15, 65], axis=-1).sum(axis=1)
    sums[..., 0] = sums[..., 1:].sum(axis=-1)
    return sums
