"""Time-series models of how far a country's rates may stray from those of the run.

`validation/projection_constants.py` gives the figures that the constants are rounded from.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from populace.interface import Floats, Integers
from populace.model import draws as keyed

UN_SINCE = 2024

# Around the UN's projection: from its published bounds of the three components.
_UN_LEVELS = (1.6, 2.1, 3.0, 4.5)  # Children per woman.
_UN_FIRST_ERROR, _UN_LAST_ERROR = (0.06, 0.095, 0.095, 0.09), (0.21, 0.21, 0.22, 0.285)
_UN_FERTILITY_MEMORY, _UN_MORTALITY_STEP = 0.98, 0.047
_UN_MIGRATION_FACTOR, _UN_MIGRATION_POWER, _UN_MIGRATION_MEMORY, _UN_FREEDOM = 0.75, 0.95, 0.76, 7

# For forecasts: from all countries' years 1950 to 1979.
_TREND_MEMORY, _FERTILITY_DRIFT, _ERROR_IN_A_DECADE = 0.78, 0.023, 0.193
# Death rates alone give 0.009. This also covers the error in those aged 65 and over, 1965 to 1979.
_MORTALITY_DRIFT = 0.023
_USUAL_MIGRATION, _LASTING, _MIGRATION_MEMORY, _FREEDOM = 0.0023, 0.8, 0.8, 3
_LEVEL_ERROR, _YEARLY_ERROR = 0.55, 0.45

# Assumed.
_BORROWED_YEARS = 10  # What the other countries weigh beside a country's own years.
_LONG_MEMORY = 0.97  # Of an error in a trend or level, which would otherwise grow without end.
_REPLACEMENT = 2.1
_BETWEEN_SEXES = 0.9
_YEARLY_NOISE = 0.02
_MOST_MIGRATION, _MOST_MORTALITY = 0.1, 2.0


class Past(NamedTuple):
    """By year, up to the first projected one. Either may be short, or empty."""

    fertility: Floats
    """Children per woman."""
    migration: Floats
    """Net, per resident."""


class Deviations(NamedTuple):
    """By draw and projected year."""

    fertility: Floats
    """Of the logarithm of the rates."""
    mortality: Floats
    """The same, with a last axis for the sexes."""
    migration: Floats
    """Further net migrants per resident."""


@dataclass(frozen=True)
class Volatility:
    """Of one country, or of the territory of data folders."""

    code: str
    first_year: int
    read_past: Callable[[], Past]
    held_years: int | None
    """How many of the last years the run's rates are the mean of. None if they are the UN's."""

    @cached_property
    def past(self) -> Past:
        return self.read_past()

    def deviations(self, seed: int, draws: Integers, years: int) -> Deviations:
        noise = Noise(seed, self.code, draws, years)
        # The UN's bounds are the better knowledge, for a forecast that may know them.
        is_recent = self.held_years is None or self.first_year >= UN_SINCE
        fertility, mortality, migration = (_as_un if is_recent else _forecast)(self.past, noise)
        if self.held_years and not is_recent:
            ahead = np.arange(1, years + 1)
            fertility += _fertility_outlook(self.past.fertility, self.held_years, ahead)
            migration += _migration_outlook(self.past.migration, self.held_years, ahead)
        mortality = mortality.clip(-_MOST_MORTALITY, _MOST_MORTALITY)
        return Deviations(fertility, mortality, migration.clip(-_MOST_MIGRATION, _MOST_MIGRATION))


class Noise(NamedTuple):
    """Standard normal processes, by draw and year."""

    seed: int
    code: str
    draws: Integers
    years: int

    def white(self, name: str, count: int | None = None) -> Floats:
        # By Box and Muller, since importing SciPy's quantiles takes longer than a whole fan.
        places = np.arange(2 * (count or self.years)).reshape(-1, 2)
        shares = keyed.shares(self.seed, f"{name} {self.code}", self.draws, places)
        return np.asarray(np.sqrt(-2 * np.log(shares[..., 0])) * np.cos(2 * np.pi * shares[..., 1]))

    def autoregressive(self, name: str, memory: float, first: float = 1.0) -> Floats:
        """It has the standard deviation `first` in the year before, and tends to 1."""
        values = self.white(name, self.years + 1)
        values[:, 0] *= first
        for year in range(1, self.years + 1):
            values[:, year] = (
                memory * values[:, year - 1] + np.sqrt(1 - memory**2) * values[:, year]
            )
        return values[:, 1:]

    def drifting(self, name: str) -> Floats:
        """The sum of an error in a yearly trend, which fades."""
        return self.white(name, 1) * np.cumsum(_LONG_MEMORY ** np.arange(self.years))

    def heavy_tails(self, freedom: int, name: str = "tails") -> Floats:
        """A factor for each draw that turns normal numbers into Student's."""
        return np.asarray((self.white(name, freedom) ** 2).mean(axis=1, keepdims=True) ** -0.5)


def _as_un(past: Past, noise: Noise) -> Deviations:
    level = past.fertility[-1] if len(past.fertility) else _REPLACEMENT
    first, last = (
        float(np.interp(level, _UN_LEVELS, it)) for it in (_UN_FIRST_ERROR, _UN_LAST_ERROR)
    )
    own = past.migration - (past.migration.mean() if len(past.migration) else 0)
    size = _UN_MIGRATION_FACTOR * _size(own) ** _UN_MIGRATION_POWER
    # So that the middle 80% of Student's distribution is that of the normal.
    tails = noise.heavy_tails(_UN_FREEDOM) * 1.282 / 1.415
    return Deviations(
        last * noise.autoregressive("fertility", _UN_FERTILITY_MEMORY, first / last),
        _UN_MORTALITY_STEP * _by_sex(lambda name: noise.white(name).cumsum(axis=1)),
        size * tails * noise.autoregressive("migration", _UN_MIGRATION_MEMORY),
    )


def _forecast(past: Past, noise: Noise) -> Deviations:
    drift = _FERTILITY_DRIFT
    if len(past.fertility) > 10 and past.fertility[-1] < _REPLACEMENT:
        # Before the transition has ended, a calm past says nothing about the fall to come.
        recent = np.log(past.fertility[-30:])
        drift *= _size(recent[10:] - recent[:-10], _ERROR_IN_A_DECADE) / _ERROR_IN_A_DECADE
    tails = noise.heavy_tails(_FREEDOM, "mortality tails")
    migration = _LEVEL_ERROR * noise.autoregressive("level", _LONG_MEMORY)
    migration += _YEARLY_ERROR * noise.autoregressive("migration", _MIGRATION_MEMORY)
    return Deviations(
        drift * noise.drifting("fertility trend") + _YEARLY_NOISE * noise.white("fertility"),
        _by_sex(
            lambda name: (
                _MORTALITY_DRIFT * tails * noise.drifting(f"{name} trend")
                + _YEARLY_NOISE * noise.white(name)
            )
        ),
        _size(past.migration[-15:]) * noise.heavy_tails(_FREEDOM) * migration,
    )


def _fertility_outlook(past: Floats, held_years: int, ahead: Integers) -> Floats:
    """The last level, and a fading trend, in place of the level that the run holds."""
    if not len(past):
        return np.zeros(len(ahead))
    decade = np.log(past[-11:])
    trend = (decade[-1] - decade[0]) / 10 * np.cumsum(_TREND_MEMORY**ahead)
    return np.asarray(np.log(past[-1] / past[-held_years:].mean()) + trend)


def _migration_outlook(past: Floats, held_years: int, ahead: Integers) -> Floats:
    """From the last year back to the longer past."""
    if not len(past):
        return np.zeros(len(ahead))
    level = _LASTING * past[-15:].mean()
    course = level + (past[-1] - level) * _MIGRATION_MEMORY**ahead
    return np.asarray(course - past[-held_years:].mean())


def _size(own: Floats, usual: float = _USUAL_MIGRATION) -> float:
    """Their root mean square, drawn toward that of other countries."""
    return float(np.sqrt((own @ own + _BORROWED_YEARS * usual**2) / (len(own) + _BORROWED_YEARS)))


def _by_sex(process: Callable[[str], Floats]) -> Floats:
    own = np.stack([process(f"mortality {sex}") for sex in ("male", "female")], axis=-1)
    shared = process("mortality")[..., None]
    return np.asarray(np.sqrt(_BETWEEN_SEXES) * shared + np.sqrt(1 - _BETWEEN_SEXES) * own)
