"""The keys of every run. Each capability adds its own to these, in a subclass."""

from collections.abc import Iterable
from typing import Annotated, Self

from pydantic import Field, model_validator

from populace.errors import InputError
from populace.model.keys.interventions import Intervention
from populace.model.keys.output import OutputSection
from populace.model.keys.section import Section
from populace.model.keys.tables import TablesSection
from populace.model.keys.values import (
    Cadence,
    Date,
    Number,
    WholeNumber,
    check_distinct,
    check_period,
)


class RunKeys(Section):
    start: Date
    """The first day. A bare year means its 1 January."""
    end: Date
    """The day after the last."""
    step: Cadence = "year"
    """How often progress and `on_step` are called. It never changes a result."""
    seed: WholeNumber = 1
    """Decides every random draw."""
    scale: Annotated[Number, Field(ge=1e-9, le=1e6)] = 1.0
    """Agents per resident. Counts in the results mean residents at any scale."""
    tables: TablesSection = TablesSection()
    """How to read your tables where the files alone do not say."""
    output: OutputSection = OutputSection()
    """What the results hold."""
    interventions: tuple[Intervention, ...] = ()
    """Policies, each of a `kind`."""

    @model_validator(mode="after")
    def _check_run(self) -> Self:
        check_period(self.start, self.end)
        check_distinct((one.name for one in self.interventions), "interventions", "interventions")
        return self


def refuse_idle(keys: Iterable[str], needed: str, section: str) -> None:
    """No key may be left without an effect."""
    for key in keys:
        raise InputError(f"this has no effect without {needed}", f"Add {section}.", place=key)
