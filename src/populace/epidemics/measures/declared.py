"""What the epidemic tables hold, and what experiments take from them."""

import datetime
import math
from collections.abc import Iterator

import polars as pl

from populace.epidemics.keys.diseases import DiseaseSection
from populace.model.keys.outcomes import Outcome
from populace.model.measures.measure import Measure, columns
from populace.model.measures.output import Tables, outcome

_NEW = "infections reinfections onsets admissions deaths"
TESTING = "tests unserved false_positives diagnoses isolated"
TRACING = "cases unserved contacts infected quarantined"

MEASURES = [
    *columns("epidemic", "flow", _NEW, daily=True),
    *columns("epidemic", "stock", "susceptible infected symptomatic in_hospital immune"),
    Measure("epidemic", "reported", "flow", daily=True),
    *columns("epidemic", "ratio", "reproduction_number instantaneous_reproduction_number"),
    *columns("epidemic_r0", "ratio", "index_case next_generation"),
    Measure("epidemic_generation_interval", "share", "ratio"),
    Measure("epidemic_reports", "count", "flow", title="Reported cases", daily=True),
    Measure("epidemic_variants", "infections", "flow", daily=True),
    *columns("epidemic_testing", "flow", TESTING, daily=True),
    *columns("epidemic_tracing", "flow", TRACING, daily=True),
    *columns("epidemic_beds", "stock", "available occupied others"),
    Measure("epidemic_beds", "turned_away", "flow", daily=True),
    *columns("epidemic_summary", "flow", _NEW),
    *columns("epidemic_summary", "ratio", "attack_rate transmission"),
    *columns("epidemic_summary", "amount", "peak days"),
    Measure("epidemic_infections", "count", "flow", title="Infections", daily=True),
    Measure("epidemic_states", "entered", "flow", daily=True),
    Measure("epidemic_states", "present", "stock"),
    Measure("epidemic_interventions", "doses", "flow", daily=True),
    *columns("epidemic_contacts", "stock", "given realised", unit="contacts a day"),
]


def outcomes_of(disease: DiseaseSection) -> Iterator[Outcome]:
    name = disease.name
    where = {"disease": name}
    daily = outcome(name=name, table="epidemic", where=where)
    yield daily.model_copy(
        update={"name": f"{name}_infections", "column": "infections", "statistics": ("peak",)}
    )
    for column in ("onsets", "admissions", "deaths", *["reported"] * bool(disease.reporting)):
        yield daily.model_copy(update={"name": f"{name}_{column}", "column": column})
    for suffix, by in (("aged", "age"), ("in", "setting")):
        yield outcome(
            name=f"{name}_infections_{suffix}", table="epidemic_infections", where=where, by=by
        )


def took_off(start: datetime.date, scale: float, tables: Tables) -> bool:
    """Whether any disease is still about, or has spread to the square root of all agents.

    Outbreaks that die out stay about as small in any population, and the others grow with it.
    The square root lies between the two.
    """
    population = tables["population"]
    agents = round(float(population.filter(date=start)["count"].sum()) * scale)
    spread = tables["epidemic_infections"].filter(pl.col("setting") != "seed")
    cases = spread.group_by("disease").agg((pl.sum("count") * scale).round())["count"]
    return bool((cases >= math.sqrt(agents)).any() or not tables["epidemic_summary"]["over"].all())
