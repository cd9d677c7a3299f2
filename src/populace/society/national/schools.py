"""The share of each level's ages who attend, from gross and net enrolment."""

from collections.abc import Mapping

import numpy as np

from populace.interface import Floats, Integers
from populace.sources.society.series import Series
from populace.sources.society.world_bank import NET

COLLEGE_AGES = slice(18, 23)
"""The tertiary ratio is per 100 of the five years of age that follow secondary school."""

_NEARLY_ALL = 85


def share_attending(
    level: str, gross: Mapping[str, Series], net: Mapping[str, Series], years: Integers
) -> Floats:
    """Of preschool, primary or secondary, in these years. One ratio of the level must be known.

    The gross ratio also counts pupils of other ages, and the net one leaves out children who attend
    the level above or below. Where both levels have a place for nearly everyone, as in Austria with
    its net ratios under 90, the second error is the large one. Elsewhere the first is.
    """
    if level not in gross or level not in net:
        return np.minimum({**net, **gross}[level].at(years), 100) / 100

    def places(level: str) -> Floats:
        if level not in gross:
            return np.zeros(len(years))
        change = _change_beyond(gross[level], net[level], years) if level in net else 1
        return np.minimum(gross[level].at(years) * change, 100)

    # A gross ratio also falls when fewer pupils are too old, so only its growth carries over.
    growth = np.maximum(_change_beyond(net[level], gross[level], years), 1)
    enrolled = np.minimum(net[level].at(years) * growth, places(level))
    weight = np.interp(np.min([*map(places, NET)], axis=0), [_NEARLY_ALL, 100], [0, 1])
    return np.asarray((enrolled + weight * (places(level) - enrolled)) / 100)


def share_studying(gross: Floats, residents: Floats, ages: range) -> Floats:
    """The share of these ages that gives as many students. `residents` are by year and age."""
    students = gross / 100 * residents[:, COLLEGE_AGES].sum(axis=1)
    of_age = residents[:, ages.start : ages.stop].sum(axis=1)
    return np.asarray(np.minimum(students / np.maximum(of_age, 1e-9), 1))


def _change_beyond(series: Series, other: Series, years: Integers) -> Floats:
    """The factor by which the other ratio has changed since the nearest year of this one."""
    nearest = np.clip(years, series.years[0], series.years[-1])
    now, then = (np.clip(other.at(when), 1e-9, 100) for when in (years, nearest))
    return np.asarray(now / then)
