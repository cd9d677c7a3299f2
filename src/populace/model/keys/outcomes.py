"""The keys of an outcome."""

from typing import Annotated, Literal

from pydantic import Field

from populace.model.keys.section import Section
from populace.model.keys.values import ONE_OR_SEVERAL, Cadence, Name, Number, Positive

Statistic = Literal["total", "final", "mean", "peak", "peak_period", "length"]
Choice = dict[str, str | int | tuple[str | int, ...]]


class Outcome(Section):
    """A curve taken from one of a run's tables, and the numbers that sum it up."""

    name: Name
    """Of the curve, and of its total over periods or, for a stock, its final value."""
    table: str = "events"
    """Any table of the results."""
    column: str = "count"
    """What to add up. Without it, `count` or the table's `value`."""
    where: Choice = Field(default_factory=dict)
    """The rows to keep: `{ event = "death", age = "65+", region = ["1", "2"] }`."""
    by: str | None = None
    """A column. Each of its values gets a curve and numbers of its own."""
    per: str | None = None
    """An outcome to divide by. A sum over time is divided by the person-years of a stock."""
    times: Positive = 1.0
    """A factor on that ratio, such as 1000."""
    every: Cadence | None = None
    """Add up the table's periods into longer ones, such as "week"."""
    statistics: Annotated[tuple[Statistic, ...], ONE_OR_SEVERAL] = ()
    """Further numbers, each named NAME_STATISTIC."""
    starts_at: Number | None = None
    """Statistics begin with the first period that reaches this. A run that never does died out."""
    ends_below: Number | None = None
    """Statistics end before the first later period below this."""

    NEEDS = (("ends_below", "starts_at"), ("times", "per"))
    ALTERNATIVES = (("by", "starts_at"), ("per", "starts_at"))
