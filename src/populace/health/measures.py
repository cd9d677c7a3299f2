"""What the health tables hold."""

from collections.abc import Iterator

from populace.health.inputs import Condition
from populace.model.keys.outcomes import Outcome
from populace.model.measures.measure import Measure, columns
from populace.model.measures.output import outcome

_LOST = "years_of_life_lost discounted_years_of_life_lost"

MEASURES = [
    *columns(
        "conditions",
        "amount",
        "person_years person_years_ill person_years_at_risk",
        unit="person-years",
    ),
    *columns("conditions", "flow", "onsets recurrences remissions deaths deaths_caused"),
    Measure(
        "conditions",
        "incidence",
        "ratio",
        of=("onsets", "person_years_at_risk"),
        unit="per person-year",
    ),
    *columns("conditions", "amount", _LOST, unit="years"),
    *columns("conditions", "amount", "cost discounted_cost"),
    *columns("prevalence", "stock", "residents cases"),
    Measure("prevalence", "prevalence", "ratio", of=("cases", "residents")),
    *columns("episodes", "flow", "first repeated fatal in_unit fatal_in_unit"),
    Measure("episodes_per_person", "count", "stock", title="Residents"),
    *(Measure(table, "bed_days", "amount", unit="days") for table in ("beds", "facility_beds")),
    *columns("beds", "stock", "peak occupied needed", unit="beds"),
    *columns("facility_beds", "stock", "peak occupied needed", unit="beds"),
    *columns("readmissions", "flow", "discharges readmitted_30 readmitted_365"),
    Measure("readmissions", "share_30", "ratio", of=("readmitted_30", "discharges")),
    Measure("readmissions", "share_365", "ratio", of=("readmitted_365", "discharges")),
    *columns("vaccination_coverage", "stock", "residents vaccinated"),
    Measure("vaccination_coverage", "coverage", "ratio", of=("vaccinated", "residents")),
    *columns("vaccination_by_region", "stock", "residents vaccinated"),
    Measure("vaccination_by_region", "coverage", "ratio", of=("vaccinated", "residents")),
    *columns("vaccination_supply", "flow", "available given", unit="doses"),
    Measure("vaccination_supply", "waiting", "stock"),
    *columns("susceptible", "stock", "residents susceptible"),
    Measure("susceptible", "share", "ratio", of=("susceptible", "residents")),
]


def outcomes_of(condition: Condition) -> Iterator[Outcome]:
    costs = ["cost"] * bool(condition.costs)
    for column in ("deaths_caused", "years_of_life_lost", "person_years_ill", *costs):
        where = {"condition": condition.name}
        yield outcome(name=condition.named(column), table="conditions", column=column, where=where)
