"""From a run's tables to the curves and numbers that experiments are about.

Sums are taken by NumPy in the order of the rows, so that no last digit depends on threads.
"""

import datetime
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import polars as pl

from populace.demography.assembly import Assembly
from populace.engine import calendar
from populace.engine.arrays import Array, Floats
from populace.errors import InputError, suggest
from populace.experiments.analysis import headlines
from populace.model.keys.outcomes import Choice, Outcome, Statistic
from populace.model.measures.measure import Measure
from populace.model.measures.output import Tables
from populace.scenario.schema import Scenario
from populace.tables import words
from populace.tables.regions import WHOLE, Regions

CURVES = pl.Schema({"outcome": pl.String, "start": pl.Date, "end": pl.Date, "value": pl.Float64})
MOST_GROUPS = 3000

_MOST_POINTS_KEPT = 5000
_DAY = np.timedelta64(1, "D")


@dataclass
class Measured:
    """A number or curve that one run has and another lacks is 0 in that one."""

    numbers: dict[str, float] = field(default_factory=dict)
    """NaN where there is none, such as the length of an outbreak that never began."""
    curves: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=CURVES))
    died_out: bool | None = None
    """None if the scenario has no outbreaks to tell apart."""
    empty: dict[str, str] = field(default_factory=dict)
    """The outcomes that found no row, each with a hint."""
    notes: list[str] = field(default_factory=list)
    drawn: dict[str, float] = field(default_factory=dict)
    """What the run drew beside its scenario's distributions, each as one number."""
    error: str | None = None
    """Why the run failed, in an experiment that goes on without it."""


class _Curve(NamedTuple):
    """One outcome's periods, and for each of its groups the value in each and their summary."""

    starts: Array
    ends: Array
    groups: dict[str, Floats]
    summary: Statistic
    terms: tuple["_Curve", "_Curve", float] | None = None
    """Of a ratio: what it divides, by what, and its factor."""

    def number(self, group: str, window: Floats) -> float:
        if self.terms is None or self.summary == "final":
            return _of(window, self.summary)
        above, below, times = self.terms
        return float(_quotient(above.of(group).sum(), below.of(group).sum()) * times)

    def of(self, group: str) -> Floats:
        return self.groups.get(group, self.groups.get("", np.zeros(len(self.starts))))


def measure(assembly: Assembly[Scenario], tables: Tables, needed: Sequence[str] = ()) -> Measured:
    """With `needed` numbers and curves, the usual outcomes that give none are left out."""
    scenario, measured, curves, outbreaks = assembly.scenario, Measured(), [], []
    own = {outcome.name: outcome for outcome in scenario.experiment.outcomes}
    usual = {it.name: it for it in headlines.outcomes(assembly, tables) if it.name not in own}
    reader = _Reader(assembly, tables, own | usual, measured)
    names = [*needed, *scenario.experiment.outbreak]
    wanted = [
        it for it in usual.values() if not needed or any(n.startswith(it.name) for n in names)
    ]
    for outcome in [*own.values(), *wanted]:
        try:
            curve = reader.curve(outcome)
        except InputError as error:
            place = f"experiment.outcomes.{outcome.name}"
            raise InputError(error.cause, error.remedy, place=place) from None
        for group, values in curve.groups.items():
            name = f"{outcome.name}{group}"
            curves.append(
                pl.DataFrame([[name] * len(values), curve.starts, curve.ends, values], CURVES)
            )
            window = _window(outcome, values)
            if outcome.starts_at is not None:
                outbreaks.append(len(window) > 0)
            measured.numbers[name] = curve.number(group, window)
            for statistic in outcome.statistics:
                measured.numbers[f"{outcome.name}_{statistic}{group}"] = _of(window, statistic)
    for name, least in scenario.experiment.outbreak.items():
        if name not in measured.numbers:
            hint = suggest(name, measured.numbers, otherwise="Add it to experiment.outcomes.")
            raise InputError(f"there is no outcome {name!r}", hint, place="experiment.outbreak")
        outbreaks.append(measured.numbers[name] >= least)
    outbreaks = outbreaks or [it.took_off(tables) for it in assembly.outputs if it.took_off]
    measured.drawn = dict(assembly.provenance.drawn)
    measured.died_out = not all(outbreaks) if outbreaks else None
    measured.curves = pl.concat([measured.curves, *curves], rechunk=True)
    for target in scenario.experiment.targets if scenario.draw else ():
        if target.reporting not in (1, "fit") and target.outcome in measured.numbers:
            _add_reported(measured, target.outcome, float(target.reporting))
    return measured


def _add_reported(measured: Measured, outcome: str, factor: float) -> None:
    if (name := f"{outcome}_reported") not in measured.numbers:
        measured.numbers[name] = factor * measured.numbers[outcome]
        curve = measured.curves.filter(outcome=outcome)
        reported = curve.with_columns(outcome=pl.lit(name), value=factor * pl.col("value"))
        measured.curves = pl.concat([measured.curves, reported], rechunk=True)


def mean_of(runs: Sequence[Measured]) -> Measured:
    """As one run, which died out only if all of them did."""
    first, numbers = runs[0], {}
    for name in dict.fromkeys(name for run in runs for name in run.numbers):
        known = [it for run in runs if not math.isnan(it := run.numbers.get(name, 0.0))]
        numbers[name] = math.fsum(known) / len(known) if known else math.nan
    cell = ["outcome", "start", "end"]
    rows = pl.concat([run.curves for run in runs])
    cells = rows.select(cell).unique(maintain_order=True)
    found = rows.join(cells.with_row_index("cell"), on=cell, maintain_order="left")
    sums = np.bincount(found["cell"].to_numpy(), found["value"].to_numpy(), len(cells))
    return replace(
        first,
        numbers=numbers,
        curves=cells.with_columns(value=pl.Series(sums / len(runs), dtype=pl.Float64)),
        died_out=None if first.died_out is None else all(run.died_out for run in runs),
        empty={name: it for name, it in first.empty.items() if all(name in r.empty for r in runs)},
    )


def of_one_run(assembly: Assembly[Scenario], tables: Tables) -> dict[str, object]:
    """The scenario's own outcomes, for `run.json`. A mistake in one must not cost the run."""
    own = {outcome.name for outcome in assembly.scenario.experiment.outcomes}
    try:
        measured = measure(assembly, tables, [*own])
    except InputError as error:
        assembly.provenance.add(notes=[f"The outcomes could not be measured: {error}"])
        return {}
    hints = measured.empty.items()
    assembly.provenance.add(notes=[f"The outcome {it} found no row. {hint}" for it, hint in hints])
    numbers = {
        name: None if math.isnan(value) else value
        for name, value in measured.numbers.items()
        if name.startswith(tuple(own))
    }
    curves = measured.curves.filter(pl.col("outcome").is_in([*numbers])).fill_nan(None)
    last = dict(curves.select("outcome", "value").rows())
    rows = curves.cast({pl.Date: pl.String}).rows() if len(curves) <= _MOST_POINTS_KEPT else []
    final = [name for name, value in numbers.items() if last.get(name) == value]
    return {"outcomes": {"numbers": numbers, "final": final, "curves": [*map(list, rows)]}}


class _Reader:
    def __init__(
        self,
        assembly: Assembly[Scenario],
        tables: Tables,
        outcomes: Mapping[str, Outcome],
        measured: Measured,
    ) -> None:
        self._scenario, self._regions = assembly.scenario, assembly.demography.hierarchy
        self._measures, self._tables = assembly.measures, tables
        self._outcomes, self._measured = outcomes, measured

    def curve(self, outcome: Outcome) -> _Curve:
        declared = self._measures.of(outcome.table)
        if outcome.column == "count" and "count" not in declared and "value" in declared:
            outcome = outcome.model_copy(update={"column": "value"})
        table, measure = _table_of(outcome, self._tables), declared.get(outcome.column)
        if outcome.per:
            return self._per(outcome)
        if measure and measure.of:
            above, below = (
                self.curve(outcome.model_copy(update={"column": it})) for it in measure.of
            )
            return _divided(above, below, measure.times)
        is_ratio = measure is not None and measure.kind == "ratio"
        rows = _chosen(table, outcome.where, self._regions)
        if is_ratio and "region" in rows.columns and outcome.by != "region":
            present = set(rows["region"])
            outermost = [it for it in present if present.isdisjoint(_above(it, self._regions))]
            rows = rows.filter(pl.col("region").is_in(outermost))
        starts, ends, period = _periods(self._scenario, outcome, measure, table, rows)
        is_own = any(outcome.name == it.name for it in self._scenario.experiment.outcomes)
        if rows.is_empty() and is_own:
            self._measured.empty[outcome.name] = _hint(table, outcome.where)
        groups = dict(_by_group(outcome, rows, period, len(starts), is_ratio=is_ratio))
        if outcome.table == "indicators" and len(period):
            # An indicator of a year has no row on the day after the last.
            known = np.unique(period)
            starts, ends = starts[known], ends[known]
            groups = {name: values[known] for name, values in groups.items()}
        if ends[0] != starts[0]:
            return _Curve(starts, ends, groups, "mean" if is_ratio else "total")
        if measure is None and "total" not in outcome.statistics:
            self._measured.notes.append(
                f"The outcome {outcome.name} is the last value of its column. "
                "For its sum over time, declare it an amount with model.measure, or add "
                'statistics = "total".'
            )
        return _Curve(
            starts, ends, groups, "total" if measure and measure.adds_over_time else "final"
        )

    def _per(self, outcome: Outcome) -> _Curve:
        other = self._outcomes.get(outcome.per or "")
        if other is None or other.per:
            known = [name for name, it in self._outcomes.items() if not it.per]
            hint = suggest(
                outcome.per or "", known, otherwise=f"There are: {', '.join(known[:20])}."
            )
            raise InputError(f"there is no outcome {outcome.per!r} to divide by", hint)
        if other.by not in (None, outcome.by):
            raise InputError(f"{other.name} is split by {other.by}", "Give both the same by.")
        above, below = self.curve(outcome.model_copy(update={"per": None})), self.curve(other)
        if above.ends[0] != above.starts[0] and below.summary == "final":
            below = _person_years(below, above)
        if not np.array_equal([above.starts, above.ends], [below.starts, below.ends]):
            raise InputError(f"{other.name} has other periods", "Give both the same every.")
        return _divided(above, below, outcome.times)


def _above(code: str, regions: Regions) -> list[str]:
    whole = [] if WHOLE in regions.parents else [WHOLE]
    return [*regions.ancestors(code), *whole] if code in regions.parents else []


def _divided(above: _Curve, below: _Curve, times: float) -> _Curve:
    names = dict.fromkeys([*above.groups, *filter(None, below.groups)])
    groups = {name: _quotient(above.of(name), below.of(name)) * times for name in names}
    return above._replace(groups=groups, terms=(above, below, times))


def _quotient(above: Floats, below: Floats) -> Floats:
    return np.asarray(above / np.where(below != 0, below, np.nan))


def _person_years(stock: _Curve, periods: _Curve) -> _Curve:
    """With the stock on a straight line between its dates."""
    known, starts, ends = (
        np.array([calendar.time_of(date) for date in dates.tolist()])
        for dates in (stock.starts, periods.starts, periods.ends)
    )
    times = np.unique([*known, *starts, *ends])
    groups = {}
    for name, values in stock.groups.items():
        levels = np.interp(times, known, values)
        lived = np.append(0, np.cumsum(np.diff(times) * (levels[1:] + levels[:-1]) / 2))
        groups[name] = lived[times.searchsorted(ends)] - lived[times.searchsorted(starts)]
    return _Curve(periods.starts, periods.ends, groups, "total")


def _table_of(outcome: Outcome, tables: Tables) -> pl.DataFrame:
    if outcome.table not in tables:
        known = f"The tables are: {', '.join(tables)}."
        raise InputError(
            f"there is no table {outcome.table!r}", suggest(outcome.table, tables, otherwise=known)
        )
    table = tables[outcome.table]
    for column in (outcome.column, *outcome.where, *filter(None, [outcome.by])):
        if column not in table.columns:
            known = f"Its columns are: {', '.join(table.columns)}."
            raise InputError(
                f"the table {outcome.table} has no column {column!r}",
                suggest(column, table.columns, otherwise=known),
            )
    if not table.schema[outcome.column].is_numeric():
        raise InputError(f"{outcome.column} holds no numbers", "Name a column that does.")
    if outcome.by and table[outcome.by].n_unique() > MOST_GROUPS:
        raise InputError(f"{outcome.by} has over {MOST_GROUPS:,} values", "Use a coarser table.")
    return table


def _chosen(table: pl.DataFrame, where: Choice, regions: Regions) -> pl.DataFrame:
    for column, choice in where.items():
        wanted = [str(one) for one in (choice if isinstance(choice, tuple) else [choice])]
        labels = table[column].cast(pl.String)
        if column == "age":
            present = labels.drop_nulls().unique()
            wanted = [label for label in present if any(_inside(label, one) for one in wanted)]
        elif column == "region" and wanted == [WHOLE] and WHOLE not in regions.parents:
            continue
        elif column == "region":
            for code in set(wanted) - set(regions.codes):
                hint = suggest(code, regions.codes, otherwise="Use a code from the data, as text.")
                raise InputError(f"there is no region {code!r}", hint)
            wanted = list(regions.within(wanted))
        table = table.filter(labels.is_in(wanted))
    return table


def _inside(label: str, wanted: str) -> bool:
    (first, after), (lowest, beyond) = (
        (low or 0, high or math.inf) for low, high in map(words.parse_age, (label, wanted))
    )
    if first < lowest < after or first < beyond < after:
        raise InputError(f"the ages {wanted} cut through the table's group {label}", "Keep to it.")
    return lowest <= first < beyond


def _hint(table: pl.DataFrame, where: Choice) -> str:
    for column, choice in where.items():
        present = table[column].cast(pl.String).drop_nulls().unique().sort().to_list()
        if isinstance(choice, str) and column not in ("age", "region") and choice not in present:
            known = f"It had: {', '.join(present[:20]) or 'nothing'}."
            return f"No {column} was {choice!r}. {suggest(choice, present, otherwise=known)}"
    return "Check its where."


def _periods(
    scenario: Scenario,
    outcome: Outcome,
    measure: Measure | None,
    table: pl.DataFrame,
    rows: pl.DataFrame,
) -> tuple[Array, Array, Array]:
    """The starts and ends of all periods, the empty ones too, and the period of each row.

    A table by date has periods that end as they start, unless `every` adds its dates up.
    """
    if "date" in table.columns and measure and measure.daily:
        day = {"start": pl.col("date"), "end": pl.col("date").dt.offset_by("1d")}
        table, rows = table.with_columns(**day), rows.with_columns(**day)
        outcome = outcome.model_copy(update={"every": outcome.every or "day"})
    flows = {"start", "end"} <= set(table.columns)
    column = "start" if flows else "date"
    if column not in table.columns:
        whole = _days([scenario.start, scenario.end])
        return whole[:1], whole[1:], np.zeros(len(rows), np.int64)
    times = rows[column].to_numpy()
    if outcome.every:
        edges = _days(calendar.counting_dates(outcome.every, scenario.start, scenario.end))
    else:
        edges = _own_dates(scenario, table, ["start", "end"] if flows else ["date"])
    period = edges.searchsorted(times, side="right") - 1
    if not flows and not outcome.every:
        return edges, edges, period
    if not flows and measure and measure.adds_over_time:
        period = np.minimum(period, len(edges) - 2)  # What was reported at the very end.
    if flows and np.any(rows["end"].to_numpy() > edges.take(period + 1, mode="clip")):
        raise InputError(
            f"the periods of the table {outcome.table} do not fit into those of the outcome",
            'Count more often, as with output.every = "week", or leave out every.',
        )
    return edges[:-1], edges[1:], period


def _own_dates(scenario: Scenario, table: pl.DataFrame, columns: list[str]) -> Array:
    """Empty cells have no row, so a table does not show all the dates on which it was counted."""
    present = np.unique(np.concatenate([table[name].unique().to_numpy() for name in columns]))
    counted = _days(calendar.counting_dates(scenario.output.every, scenario.start, scenario.end))
    if np.isin(present, counted).all():
        return counted
    if np.any(daily := np.diff(present) == _DAY):
        # A stock that is reported every day says nothing of the days before its first.
        first = present[0] if daily.all() else counted[0]
        last = counted[-1] if "end" in columns else max(present[-1], counted[-1] - _DAY)
        return np.arange(counted[0] if "end" in columns else first, last + _DAY)
    return present


def _days(dates: list[datetime.date]) -> Array:
    return np.array(dates, "datetime64[D]")


def _by_group(
    outcome: Outcome, rows: pl.DataFrame, period: Array, length: int, *, is_ratio: bool
) -> Iterator[tuple[str, Floats]]:
    amounts = rows[outcome.column].cast(pl.Float64).fill_null(0).to_numpy()
    labels, group = [""], np.zeros(len(rows), np.int64)
    if outcome.by:
        distinct = rows[outcome.by].unique().sort()
        if outcome.by == "age":  # Or "5 to 14" would follow "45 to 64".
            first_ages = distinct.cast(pl.String).str.extract(r"\d+", 0).cast(pl.Int64)
            distinct = distinct.gather(first_ages.arg_sort())
        labels = [f" ({label})" for label in distinct]
        group = rows[outcome.by].replace_strict(distinct, range(len(distinct))).to_numpy()
    # One more period takes the end date of a table by date that `every` adds up.
    width = length + 1
    sums = np.bincount(group.astype(np.int64) * width + period, amounts, len(labels) * width)
    if is_ratio:
        cells = group.astype(np.int64) * width + period
        if len(np.unique(cells)) < len(cells):
            raise InputError(
                f"{outcome.column} is a ratio, and several rows of it cannot be added up",
                "Choose one row for each date with where or by, and leave out every.",
            )
        given = cells[rows[outcome.column].is_not_null().to_numpy()]
        sums = np.where(np.isin(np.arange(len(sums)), given), sums, np.nan)
    yield from zip(labels, sums.astype(np.float64).reshape(-1, width)[:, :-1], strict=True)


def _window(outcome: Outcome, values: Floats) -> Floats:
    if outcome.starts_at is None:
        return values
    values = values[np.append(values >= outcome.starts_at, True).argmax() :]
    if outcome.ends_below is None:
        return values
    return values[: 1 + np.append(values[1:] < outcome.ends_below, True).argmax()]


def _of(window: Floats, statistic: Statistic) -> float:
    if not len(window) or np.isnan(window).all():
        return math.nan
    return float(
        {
            "total": np.nansum(window),
            "final": window[-1],
            "mean": np.nanmean(window),
            "peak": np.nanmax(window),
            "peak_period": np.nanargmax(window) + 1,
            "length": len(window),
        }[statistic]
    )
