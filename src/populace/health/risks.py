"""Risk factors that keep a column of their own, or read another module's."""

import numpy as np

from populace.errors import InputError, suggest
from populace.health.factors import Levels
from populace.health.inputs import Risk
from populace.interface import Floats, Group, Model, Module, Table, World, years_of
from populace.model.ages import AGES
from populace.model.measures.tallies import PARTS_OF_YEAR, in_parts
from populace.model.state_machines.agents import Machine, Multiplier
from populace.model.state_machines.definition import Effect, StateMachine


class PastEvent(Machine):
    """Keeps the column that an event sets, and lets it multiply the hazard."""

    def __init__(self, machine: StateMachine, effect: Effect) -> None:
        super().__init__(effect.place, machine)
        self._multiplier = Multiplier(effect)

    def setup(self, model: Model) -> None:
        super().setup(model)
        self._multiplier.setup(model)


class ColumnRisk(Module):
    """Reads the column at each candidate event, so it is right however often the column changes.

    With `centred`, the ratios are divided by the founders' mean of each sex and age. That stands
    in for the baseline's projection, which cannot foresee another module's column.
    """

    interaction = "its ratio is centred on the mean of all founders"

    def __init__(self, risk: Risk, *, centred: bool, levels: Levels | None = None) -> None:
        self.name = risk.place
        self.independent = not centred
        self._risk, self._levels = risk, levels

    def setup(self, model: Model) -> None:
        risk = self._risk
        with np.errstate(over="ignore"):
            highest = np.maximum(risk.ratio.values**risk.highest_exposure, 1)
        if highest.max() > 1000:
            raise InputError(
                f"at up_to, the ratio comes to {highest.max():.3g}",
                "Lower up_to, or raise per: at most 1,000 is allowed.",
                place=risk.place,
            )
        # One bound for all years, since a power of an interpolated ratio need not lie on a line.
        each_year = np.broadcast_to(highest.max(axis=0), highest.shape) * (1 + 1e-9)
        bound = risk.ratio.with_values(each_year).table(years_of(model.start, model.end))
        model.multiply(risk.hazard, self._ratio, at_most=bound, place=f"{risk.place}.hazard")
        model.on_start(self._start)

    def _ratio(self, people: Group) -> Floats:
        risk = self._risk
        assert risk.column is not None
        if risk.states:
            exposure = people.is_in(risk.column, *risk.states).astype(np.float64)
        elif self._levels:
            exposure = risk.exposure(self._levels.effective(people))
        else:
            exposure = risk.exposure(people[risk.column])
        return risk.ratio.of(people) ** exposure

    def _start(self, world: World) -> None:
        self._check_column(world)
        if self.independent:
            return
        people = world.people
        cell = people.sex.astype(np.int64) * AGES + np.minimum(people.age, AGES - 1)
        sums = np.zeros(2 * AGES, np.int64)
        np.add.at(sums, cell, in_parts(self._ratio(people), PARTS_OF_YEAR))
        counts = np.bincount(cell, minlength=len(sums)) * PARTS_OF_YEAR
        overall = counts.sum() / sums.sum() if sums.any() else 1.0
        inverse = np.divide(counts, sums, out=np.full(len(sums), overall), where=sums > 0)
        table = Table(inverse.reshape(2, AGES), by=("sex", "age"))
        world.multiply(self._risk.hazard, table, name="centre")

    def _check_column(self, world: World) -> None:
        risk = self._risk
        assert risk.column is not None
        if risk.column not in world.columns:
            known = f"The columns are: {', '.join(world.columns) or 'none'}."
            raise InputError(
                f"there is no column {risk.column!r}",
                suggest(risk.column, world.columns, otherwise=known),
                place=f"{risk.place}.column",
            )
        states = world.states(risk.column)
        if set(risk.states) - set(states) or (states and not risk.states):
            raise InputError(
                f"{risk.column} holds {'the states ' + '; '.join(states) if states else 'numbers'}",
                "List the exposed ones in states." if states else "Use above in place of states.",
                place=f"{risk.place}.states",
            )
