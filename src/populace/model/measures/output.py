"""What a capability adds to the results."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import polars as pl

from populace.model.keys.outcomes import Outcome
from populace.model.measures.measure import Measure

Tables: TypeAlias = Mapping[str, pl.DataFrame]

# Modules name their events freely, so these names are not held to a user's pattern.
outcome = Outcome.model_construct


@dataclass(frozen=True, kw_only=True)
class Output:
    measures: Sequence[Measure] = ()
    listings: Sequence[str] = ()
    """Tables with a row for each person or case."""
    finish: Callable[[Tables], Tables] | None = None
    """From the tables so far to those that it adds or replaces, in residents."""
    consumes: Sequence[str] = ()
    """Tables that modules reported only for `finish`."""
    outcomes: Sequence[Outcome] = ()
    """What every experiment measures of it without being asked."""
    took_off: Callable[[Tables], bool] | None = None
    """If runs can die out: whether this one did not. Such outcomes come first."""
