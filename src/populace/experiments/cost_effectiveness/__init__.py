"""What a comparison says of value for money, if its scenarios have `[economics]`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from populace.experiments.analysis.outcomes import Measured
from populace.experiments.runner import Findings
from populace.scenario import policies
from populace.scenario.schema import Scenario

_SHARED = (
    *("currency", "discounting", "threshold", "perspective", "count_beyond", "cases"),
    *("by", "age_groups", "region_level"),
)


def added(
    found: Findings, scenarios: Mapping[str, Scenario], runs: Mapping[str, Sequence[Measured]]
) -> Findings:
    """The first scenario is the base."""
    if not any(one.economics for one in scenarios.values()):
        return found
    (_, base), *others = scenarios.items()
    for label, own in others:
        if unlike := _unlike(base, own):
            note = f"There is no cost per QALY, as {label} {unlike}."
            return replace(found, notes=[*found.notes, note])
    from populace.experiments.cost_effectiveness import probabilistic, sentences, strategies

    compared = strategies.Strategies(base, runs)
    made = strategies.tables(compared, found.cells)
    if "draws" in found.tables:
        made |= probabilistic.tables(compared, made["cost_effectiveness"], found.tables["draws"])
    said = sentences.of(compared, made)
    return replace(
        found,
        tables=made | found.tables,
        details=found.details | {"worth": said},
        sentences=said + found.sentences,
        notes=found.notes + compared.notes,
    )


def _unlike(base: Scenario, own: Scenario) -> str | None:
    if not (base.economics and own.economics):
        return "and the base do not both have [economics]"
    if base.demography.cohort != own.demography.cohort:
        return "follows another cohort than the base"
    if not policies.are_of_one_population(base, own):
        return "is of another population than the base"
    if base.discount_rates != own.discount_rates:
        return "has another discount rate than the base"
    keys = (key for key in _SHARED if getattr(base.economics, key) != getattr(own.economics, key))
    return next((f"differs from the base in economics.{key}" for key in keys), None)
