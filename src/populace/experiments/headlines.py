"""What every experiment measures without being asked."""

from collections.abc import Mapping

import polars as pl

from populace.scenario.experiment import Outcome
from populace.scenario.schema import Scenario

DAILY_FLOWS = ("infections", "onsets", "admissions", "deaths")
"""In a table by date, the columns that count what happened on that day."""


def outcomes(tables: Mapping[str, pl.DataFrame]) -> list[Outcome]:
    # Modules name their events freely, so these names are not held to a user's pattern.
    made = Outcome.model_construct
    events = tables["events"]["event"].unique().sort()
    return [
        made(name="population", table="population"),
        *(made(name=event, where={"event": event}) for event in events),
    ]


def took_off(scenario: Scenario, tables: Mapping[str, pl.DataFrame]) -> bool | None:
    return None
