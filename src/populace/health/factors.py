"""Continuous risk factors. A person keeps their rank for life, in the distribution of their age."""

import datetime
from dataclasses import dataclass

import numpy as np

from populace.errors import InputError, ModuleError
from populace.health.inputs import Risk
from populace.health.keys.factors import FactorSection
from populace.health.keys.interventions import ShiftIntervention
from populace.interface import Floats, Group, Model, Module, World, calendar
from populace.model.interventions.intervention import Intervention
from populace.model.parameters import units
from populace.model.parameters.parameter import Parameter
from populace.model.parameters.reading import Reader
from populace.model.state_machines.definition import Branch, Cells, Effect, Split, StateMachine

_BANDS = np.array([0, 0.12, 0.4, 0.7, 0.88, 0.97, 1])
"""Of ranks, for the expected course. They are narrow where risks are high."""
_RANKS = _BANDS[:-1, None] + np.diff(_BANDS)[:, None] * (np.arange(24) + 0.5) / 24


@dataclass(frozen=True)
class Factor:
    keys: FactorSection
    parameters: tuple[Parameter, ...]
    """The mean, standard deviation and share."""

    @classmethod
    def of(cls, keys: FactorSection, reader: Reader) -> "Factor":
        mean = units.Unit({"mean": ("value",)}, 1e9)
        spread = units.Unit({"standard_deviation": ("sd", "value")}, 1e9)
        read = (
            reader.read(getattr(keys, key), unit, f"{_place(keys)}.{key}", by_attributes=False)
            for key, unit in (
                ("mean", mean),
                ("standard_deviation", spread),
                ("share", units.SHARE),
            )
        )
        return cls(keys, tuple(read))

    def at(self, rank: Floats, mean: Floats, spread: Floats, share: Floats) -> Floats:
        from scipy import special

        among = 1 - (1 - rank) / np.maximum(share, 1e-12)
        score = special.ndtri(np.clip(among, 1e-9, 1 - 1e-9))
        if self.keys.distribution == "normal":
            return np.where(among > 0, np.maximum(mean + spread * score, 0), 0.0)
        variance = np.log1p((spread / np.maximum(mean, 1e-12)) ** 2)
        return np.where(among > 0, mean * np.exp(np.sqrt(variance) * score - variance / 2), 0.0)

    @property
    def machine(self) -> StateMachine:
        name, states = f"{self.keys.name}_band", tuple(map(str, range(len(_RANKS))))
        branches = tuple(map(Branch, states, np.diff(_BANDS).tolist()))
        shares = _Bands(name, branches, self.parameters)
        return StateMachine(
            name=name, states=states, founders=shares, immigrants=shares, newborns={None: shares}
        )


@dataclass(frozen=True)
class _Bands(Split):
    tables: tuple[Parameter, ...]

    @property
    def parameters(self) -> list[Parameter]:
        return list(self.tables)


@dataclass(frozen=True, kw_only=True)
class OfFactor(Effect):
    """A risk's mean ratio in each band."""

    risk: Risk
    factor: Factor

    def expected(self, cells: Cells, year: int) -> Floats:
        band = cells.states(f"{self.factor.keys.name}_band")
        given = (cells.values(it, year)[..., None] for it in self.factor.parameters)
        exposure = self.risk.exposure(self.factor.at(_RANKS[None], *given))[..., 0, :, :]
        ratio = cells.values(self.ratio, year)
        if ratio.shape[-2] > 1:  # It differs by attribute, and so by joint state.
            return np.asarray((ratio ** exposure[..., band, :]).mean(axis=-1))
        return np.asarray((ratio**exposure).mean(axis=-1)[..., band])


class Levels(Module):
    """Keeps the column NAME as of each New Year and change of policy. Risks use `effective`."""

    independent = True

    def __init__(self, factor: Factor) -> None:
        self.name, self.factor = _place(factor.keys), factor
        self.shifts: list[tuple[Intervention, ShiftIntervention]] = []
        self._rank, self._shift, self._lagged, self._since = (
            f"{factor.keys.name}_{part}" for part in ("rank", "shift", "lagged", "since")
        )

    def setup(self, model: Model) -> None:
        try:
            model.column(self.factor.keys.name, np.float32)
            for name in (self._rank, self._shift, self._lagged, self._since):
                model.column(name, np.float64 if name == self._since else np.float32, output=False)
        except ModuleError as error:
            raise InputError(str(error), "Choose another name.", place=self.name) from None
        days = {day for intervention, _ in self.shifts for day in intervention.switch.steps}
        dates = {model.start + datetime.timedelta(day) for day in days}
        model.on_entry(self._enter)
        model.every(
            sorted(dates.union(calendar.dates_of("year", model.start, model.end))), self._update
        )
        model.on_close([model.end], self._show)

    def effective(self, people: Group) -> Floats:
        """The value now, with as much of any shift as risks have followed."""
        return np.maximum(self._own(people) + self._followed(people), 0)

    def _own(self, people: Group) -> Floats:
        given = (it.of(people) for it in self.factor.parameters)
        return self.factor.at(people[self._rank].astype(np.float64), *given)

    def _followed(self, people: Group) -> Floats:
        shift, lag = people[self._shift].astype(np.float64), self.factor.keys.lag_years
        left = np.exp((people[self._since] - people.time) / lag) if lag else 0
        return np.asarray(shift + (people[self._lagged] - shift) * left)

    def _enter(self, people: Group) -> None:
        people[self._rank], people[self._since] = people.uniform("rank", occurrence=0), people.time
        people[self.factor.keys.name] = self._own(people)

    def _show(self, world: World) -> None:
        people = world.people
        people[self.factor.keys.name] = np.maximum(self._own(people) + people[self._shift], 0)

    def _update(self, world: World) -> None:
        people = world.people
        value = own = self._own(people)
        for intervention, keys in self.shifts:
            level = intervention.level_for(people) * (value > keys.above)
            value = np.maximum(value + level * (keys.by + (keys.ratio - 1) * value), 0)
        people[self._lagged] = self._followed(people)
        people[self._shift], people[self._since] = value - own, people.time
        people[self.factor.keys.name] = value


def _place(keys: FactorSection) -> str:
    return f"health.factors.{keys.name}"
