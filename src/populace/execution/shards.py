"""Adding up the counts of a population's shards."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from populace.demography.assembly import Assembly
from populace.engine.model import Module
from populace.engine.state import State
from populace.engine.table import SEXES
from populace.errors import InputError
from populace.execution import runs
from populace.execution.runs import Counts
from populace.model.measures.measure import Measure, Measures, has_distinct_rows
from populace.scenario.schema import Scenario

MOST_SHARDS = 100_000


def counts_of(assembly: Assembly[Scenario], state: State) -> Counts:
    """Refuses tables that cannot be added up."""
    counts, measures = runs.counts_of(assembly, state), _reported(assembly)
    for name, table in counts.tables.items():
        if name != "people":
            _check_additive(name, table, measures, assembly.scenario.scale)
    return counts


def add(so_far: Counts | None, more: Counts, assembly: Assembly[Scenario]) -> Counts:
    """Agents are whole numbers, so the order of the shards cannot matter to their counts."""
    if so_far is None:
        return more
    tables, measures = so_far.tables | more.tables, _reported(assembly)
    for name in so_far.tables.keys() & more.tables.keys():
        parts = so_far.tables[name], more.tables[name]
        both = pl.concat(parts, how="vertical_relaxed")
        if name == "people":
            tables[name] = both.sort("id")
            continue
        labels = max((measures.labels(name, part) for part in parts), key=len)
        tables[name] = _summed(name, both, labels, measures.of(name), assembly)
    order = ["population", "events", *sorted(tables.keys() - {"people"}), "people"]
    return Counts(
        {name: tables[name] for name in order if name in tables}, so_far.effects | more.effects
    )


def _reported(assembly: Assembly[Scenario]) -> Measures:
    """Of the tables as modules report them. Those that count for themselves finish theirs later."""
    assert assembly.declared
    return Measures(it for it in assembly.declared.measures if not isinstance(it, Module))


def _summed(
    name: str,
    table: pl.DataFrame,
    labels: list[str],
    declared: Mapping[str, Measure],
    assembly: Assembly[Scenario],
) -> pl.DataFrame:
    scale, residents = assembly.scenario.scale, _undeclared_fractions(table, declared)
    summed = (
        table.with_columns(pl.Series(it, np.rint(table[it].to_numpy() * scale)) for it in residents)
        .group_by(labels, maintain_order=True)
        .sum()
        .select(table.columns)
    )
    summed = summed.with_columns(
        *(pl.Series(it, summed[it].to_numpy() / scale) for it in residents),
        *(
            (it.times * pl.col(it.of[0]) / pl.col(it.of[1])).alias(it.column)
            for it in declared.values()
            if it.of
        ),
    )
    if residents:
        note = f"The table {name} declares no measure, and was added up over shards as counts."
        assembly.provenance.add(notes=[note])
    if name not in ("population", "events"):
        return summed.sort("date", maintain_order=True)
    assert assembly.declared
    orders = {"region": assembly.demography.regions, "sex": SEXES, **assembly.declared.attributes}
    first = [label for label in labels if label not in ("sex", "age")]
    return summed.sort(
        pl.col(label).cast(pl.Enum(orders[label])) if label in orders else label
        for label in (*first, "sex", "age")
    )


def _undeclared_fractions(table: pl.DataFrame, declared: Mapping[str, Measure]) -> list[str]:
    return [name for name, kind in table.schema.items() if kind.is_float() and name not in declared]


def _check_additive(name: str, table: pl.DataFrame, measures: Measures, scale: float) -> None:
    labels, declared = measures.labels(name, table), measures.of(name)
    reasons = [
        f"its column {it.column} is a ratio, and does not say of what"
        for it in declared.values()
        if it.kind == "ratio" and not it.of
    ]
    for column in _undeclared_fractions(table, declared):
        agents = table[column].to_numpy() * scale
        if not np.array_equal(np.rint(agents) / scale, table[column].to_numpy()):
            reasons.append(f"its column {column} is not in whole numbers of agents")
    if not has_distinct_rows(table, labels):
        reasons.append(f"several of its rows have the same {', '.join(labels)}")
    for reason in reasons:
        raise InputError(
            f"the table {name} cannot be added up over shards: {reason}",
            "Declare what its columns are with model.measure, or leave out --shards.",
        )
