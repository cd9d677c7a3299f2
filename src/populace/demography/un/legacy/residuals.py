"""Spreading what a cohort gains or loses between two pyramids over its years and ages.

A residual is a logarithm, by decade, sex and the five-year group in which the cohort ends the
decade. The two youngest groups are born during the decade and have none.
"""

import numpy as np

from populace.demography.un.installed import TENTH_YEARS, YEARS
from populace.demography.un.schedules import FERTILITY_EDGES, POPULATION_EDGES
from populace.interface import FEMALE, Floats
from populace.model.ages import AGES

DECADES, GROUPS, BORN_GROUPS = len(TENTH_YEARS) - 1, len(POPULATION_EDGES) - 1, 2

_BLEND_YEARS = 5  # One decade's rates pass into the next one's over this many years.
_MORTALITY_ERROR = 0.05  # Of a death rate that is interpolated between tenth years.
_LARGEST_MORTALITY_ERROR = 0.5
_MOBILE_GROUPS = slice(4, 13)
_SETTLED_GROUPS = slice(19, None)  # 95 and over: only what death rates cannot explain is migration.
_CHILD_AGES = 10 + _BLEND_YEARS
_YOUNGEST_COHORT_AGES = slice(3, 12)


class Spreader:
    def __init__(self, mortality: Floats, fertility: Floats) -> None:
        self._mortality = mortality
        self._mothers = fertility / fertility.sum(axis=1, keepdims=True)
        self._mobility = _mobility(np.arange(0.5, AGES))
        # A tenth year keeps the UN's death rates.
        self._doubt = np.minimum(np.minimum(YEARS % 10, -YEARS % 10) / 2, 1)[:, None, None]
        self._doubtful_deaths = _along_cohorts(mortality * self._doubt)
        self._mobile_years = _along_cohorts(np.broadcast_to(self._mobility, mortality.shape))

        since = YEARS - YEARS[0]
        before = np.clip((since - _BLEND_YEARS / 2) // 10, 0, DECADES - 1).astype(int)
        after = np.minimum(before + 1, DECADES - 1)
        blend = np.clip((since - 10 * after) / _BLEND_YEARS + 0.5, 0, 1)[:, None, None]
        self._decades_of_year = np.zeros((len(YEARS), DECADES))
        self._neighbours = []
        self._with_mother = np.zeros((len(YEARS), 1, AGES))
        for decade, weight in ((before, 1 - blend), (after, blend)):
            self._decades_of_year[since, decade] += weight.ravel()
            final_age = (10 * (decade + 1) - since)[:, None, None] + np.arange(AGES) + 0.5
            place = np.clip(final_age / 5 - 0.5, BORN_GROUPS, GROUPS - 1 - 1e-9)
            row = (2 * decade[:, None, None] + np.arange(2)[:, None]) * GROUPS
            alive = weight * (final_age > 5 * BORN_GROUPS)
            below = row + place.astype(int)
            self._neighbours += [(below, alive * (1 - place % 1)), (below + 1, alive * (place % 1))]
            self._with_mother += weight - alive

    def rates(self, residuals: Floats) -> tuple[Floats, Floats]:
        """Death rates and net migration rates by year, sex and age that make up the residuals.

        A residual is shared between the two by the square of what each could be expected to
        contribute. So it is migration at working age, and an error of the death rates at 90.
        """
        level = (residuals / self._mobile_years)[..., _MOBILE_GROUPS]
        moving = (np.mean(level**2, axis=-1, keepdims=True) + 1e-8) * self._mobile_years**2
        moving[..., _SETTLED_GROUPS] = 0
        dying = (_MORTALITY_ERROR * self._doubtful_deaths) ** 2
        spared = residuals * dying / (dying + moving) / self._doubtful_deaths
        spared = np.clip(spared, -_LARGEST_MORTALITY_ERROR, _LARGEST_MORTALITY_ERROR)
        migrated = residuals - spared * self._doubtful_deaths

        migration = self._spread(migrated / self._mobile_years) * self._mobility
        of_children = self._of_children(migration[:, FEMALE], migrated[..., BORN_GROUPS])
        migration[..., :_CHILD_AGES] += self._with_mother[..., :_CHILD_AGES] * of_children[:, None]
        return self._mortality * (1 - self._doubt * self._spread(spared)), migration

    def _of_children(self, of_women: Floats, of_youngest_cohort: Floats) -> Floats:
        """By year and age: the rates of women of the mothers' ages.

        Women who move are more often childless than those who stay. So the rates are shifted to
        the level at which this rule would also explain the youngest cohort seen twice.
        """
        first, last = FERTILITY_EDGES[0], FERTILITY_EDGES[-1]
        windows = np.lib.stride_tricks.sliding_window_view(of_women[:, first:], last - first, 1)
        rates = np.einsum("yam,ym->ya", windows[:, :_CHILD_AGES], self._mothers[:, first:last])
        seen = self._decades_of_year @ (of_youngest_cohort.mean(axis=1) / 10)
        shifted: Floats = rates + (seen - rates[:, _YOUNGEST_COHORT_AGES].mean(axis=1))[:, None]
        return shifted

    def _spread(self, by_cohort: Floats) -> Floats:
        spread: Floats = np.sum([by_cohort.take(at) * share for at, share in self._neighbours], 0)
        return spread


def _mobility(age: Floats) -> Floats:
    """A Rogers-Castro curve: children move with their parents, and young adults move most.

    It only places a cohort's migration inside a decade; the pyramids decide the amount.
    """
    labour = 0.06 * np.exp(-0.1 * (age - 20) - np.exp(-0.4 * (age - 20)))
    curve: Floats = 0.02 * np.exp(-0.1 * age) + labour + 0.003
    return curve


def _along_cohorts(rates: Floats) -> Floats:
    """What the middle of each cohort meets in its decade, by decade, sex and group."""
    elapsed = np.arange(11)
    ages = np.clip(5 * np.arange(GROUPS)[:, None] - 8 + elapsed, 0, AGES - 1)
    years = 10 * np.arange(DECADES)[:, None, None] + elapsed
    return np.swapaxes(np.trapezoid(rates[years, :, ages], axis=2), 1, 2)
