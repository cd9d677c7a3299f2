"""What every entry of `[[interventions]]` has. Its `kind` decides its other keys."""

from typing import Self

from pydantic import model_validator

from populace.model.keys.section import Section
from populace.model.keys.values import Date, Name, check_period


class Intervention(Section):
    """Each has these keys, and a `kind` that gives it more."""

    name: Name
    """For messages, the results and `--set`."""
    start: Date | None = None
    """The first day. Without it, the start of the run or, against a disease, its first seed."""
    end: Date | None = None
    """The day after the last. Without it, the change is for good."""

    @model_validator(mode="after")
    def _check_period(self) -> Self:
        check_period(self.start, self.end)
        return self
