"""What every experiment measures without being asked."""

import math
from collections.abc import Iterator, Mapping

import polars as pl

from populace.scenario.experiment import Outcome
from populace.scenario.schema import Scenario

DAILY_FLOWS = ("infections", "reinfections", "onsets", "admissions", "deaths", "entered")
"""In a table by date, the columns that count what happened on that day."""

_LABELS = {
    "birth": "Births",
    "death": "Deaths",
    "move_in": "Moves into regions",
    "move_out": "Moves out of regions",
}
# Modules name their events freely, so these names are not held to a user's pattern.
_outcome = Outcome.model_construct


def label(outcome: str) -> str:
    """An outcome's name in words."""
    name = outcome.replace("_infections_aged", "_infections_by_age")
    name = name.replace("_infections_in", "_infections_by_setting").replace("_", " ")
    return _LABELS.get(outcome) or name[:1].upper() + name[1:]


def is_daily_flow(outcome: Outcome) -> bool:
    return outcome.column in DAILY_FLOWS or outcome.table == "epidemic_infections"


def outcomes(scenario: Scenario, tables: Mapping[str, pl.DataFrame]) -> list[Outcome]:
    of_diseases = [one for disease in scenario.diseases for one in _of_disease(disease.name)]
    # The outcome measles_infections already counts the event measles_infection, and by day.
    counted = {name for one in of_diseases for name in (one.name, one.name.removesuffix("s"))}
    events = tables["events"]["event"].unique().sort()
    listed = [
        *of_diseases,
        _outcome(name="population", table="population"),
        *(_outcome(name=event, where={"event": event}) for event in events if event not in counted),
        *_of_conditions(scenario, tables),
    ]
    # A module may give an event the name of another outcome.
    first = {outcome.name: outcome for outcome in reversed(listed)}
    return [outcome for outcome in listed if first[outcome.name] is outcome]


def took_off(scenario: Scenario, tables: Mapping[str, pl.DataFrame]) -> bool | None:
    """Whether any disease is still about, or has spread to the square root of all agents.

    Outbreaks that die out stay about as small in any population, and the others grow with it.
    The square root lies between the two.
    """
    if not scenario.diseases:
        return None
    population, scale = tables["population"], scenario.scale
    agents = round(float(population.filter(date=scenario.start)["count"].sum()) * scale)
    spread = tables["epidemic_infections"].filter(pl.col("setting") != "seed")
    cases = spread.group_by("disease").agg((pl.sum("count") * scale).round())["count"]
    return bool((cases >= math.sqrt(agents)).any() or not tables["epidemic_summary"]["over"].all())


def _of_disease(name: str) -> Iterator[Outcome]:
    where = {"disease": name}
    daily = _outcome(name=name, table="epidemic", where=where)
    yield daily.model_copy(
        update={"name": f"{name}_infections", "column": "infections", "statistics": ("peak",)}
    )
    for column in ("onsets", "admissions", "deaths"):
        yield daily.model_copy(update={"name": f"{name}_{column}", "column": column})
    for suffix, by in (("aged", "age"), ("in", "setting")):
        yield _outcome(
            name=f"{name}_infections_{suffix}", table="epidemic_infections", where=where, by=by
        )


def _of_conditions(scenario: Scenario, tables: Mapping[str, pl.DataFrame]) -> Iterator[Outcome]:
    for condition in scenario.conditions if "conditions" in tables else ():
        costs = ["cost"] if condition.costs.model_dump(exclude_none=True) else []
        for column in ("deaths_caused", "years_of_life_lost", "person_years_ill", *costs):
            if column in tables["conditions"].columns:
                yield _outcome(
                    name=f"{condition.name}_{column}",
                    table="conditions",
                    column=column,
                    where={"condition": condition.name},
                )
