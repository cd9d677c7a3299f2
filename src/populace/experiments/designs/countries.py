"""A comparison of countries. They share no people, so neither is the other's policy."""

from collections.abc import Iterator, Mapping

import polars as pl

from populace.demography.indicators.definitions import INDICATORS, ON_A_DATE
from populace.experiments.analysis.summaries import rounded
from populace.model.keys.outcomes import Outcome
from populace.scenario.schema import Scenario

COMPARED = (
    "total_fertility",
    "life_expectancy",
    "life_expectancy_65",
    "median_age",
    "old_age_dependency",
    "share_80_plus",
    "growth_rate",
    "net_migration_rate",
)


def are_compared(scenarios: Mapping[str, Scenario]) -> bool:
    sections = [scenario.demography for scenario in scenarios.values()]
    if any(section.source == "legacy" for section in sections):
        return False  # The runs in a checkpoint of release 0.1 have no indicators.
    places = {frozenset(section.countries) for section in sections}
    return len(places) == len(sections) and not any(section.data for section in sections)


def outcomes() -> dict[str, Outcome]:
    """Those that do not grow with a country's size."""
    return {
        name: Outcome(name=name, table="indicators", where={"indicator": name}) for name in COMPARED
    }


def in_words(summary: pl.DataFrame, base: Scenario) -> Iterator[str]:
    """Each country's own figures, side by side."""
    rows = summary.filter(among="all").drop_nulls("mean")
    for name in ("population", *COMPARED):
        indicator = INDICATORS[name]
        figures = ", ".join(
            f"{label} {f'{mean:.{indicator.decimals}f}' if indicator.unit else rounded(mean)}"
            for label, mean in rows.filter(outcome=name).select("scenario", "mean").rows()
        )
        when = f"on {base.end}" if name in ON_A_DATE else "in the last year"
        unit = f" ({indicator.unit})" * bool(indicator.unit)
        if figures:
            yield f"{indicator.title} {when}{unit}: {figures}."
