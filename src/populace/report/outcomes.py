"""The outcomes of experiments: their names, their order, and their curves as a chart's data."""

from collections.abc import Sequence

import polars as pl

from populace.report import words
from populace.report.source import Source

BAND = "the middle 95% of runs"
MOST_POINTS = 60_000
"""In one chart. Past it, the last outcomes are left to the tables."""

_LABELS = {"birth": "Births", "death": "Deaths"}
_GROUPED = r"^(.*?) \((.*)\)$"
_LENGTHS = {"day": (1, 1), "week": (7, 7), "month": (28, 31), "year": (365, 366)}


def label(outcome: str) -> str:
    name = outcome.replace("_infections_aged", "_infections_by_age")
    name = name.replace("_infections_in", "_infections_by_setting")
    return _LABELS.get(name) or words.label(name)


def labelled(column: pl.Series) -> pl.Series:
    return column.replace({name: label(name) for name in column.unique()})


def ordered(source: Source, table: pl.DataFrame) -> list[str]:
    """Those that are no group of another: the user's own, then diseases and conditions."""
    own = tuple(outcome["name"] for outcome in source.scenario["experiment"]["outcomes"])
    subjects = tuple(
        f"{entry['name']}_"
        for key in ("diseases", "conditions")
        for entry in source.scenario.get(key, ())
    )
    names = [name for name in table["outcome"].unique(maintain_order=True) if " (" not in name]
    # An event such as measles_infection repeats the outcome measles_infections.
    names = [name for name in names if f"{name}s" not in names]
    return sorted(names, key=lambda name: (not name.startswith(own), not name.startswith(subjects)))


def among(table: pl.DataFrame) -> tuple[pl.DataFrame, str]:
    """Where only some outbreaks take off, a mean over all runs would describe none of them."""
    kinds = table.group_by("scenario").agg(pl.col("among").unique())["among"].to_list()
    if all("outbreaks" in own for own in kinds) and any("died_out" in own for own in kinds):
        return table.filter(among="outbreaks"), "Runs in which the outbreak died out are left out."
    return table.filter(among="all"), ""


def curves(
    table: pl.DataFrame, names: Sequence[str], values: dict[str, str], *, by_scenario: bool
) -> pl.DataFrame:
    """A view for each outcome, named with its unit. `values` gives the columns of y, low and high.

    Series are the scenarios, or else the groups of an outcome.
    """
    outcome = pl.col("outcome")
    table = table.with_columns(
        family=pl.coalesce(outcome.str.extract(_GROUPED, 1), outcome),
        group=outcome.str.extract(_GROUPED, 2),
    )
    if by_scenario:
        table = table.filter(pl.col("group").is_null())
    families = table.partition_by("family", as_dict=True)
    grouped = [name for (name,), part in families.items() if part["group"].is_not_null().any()]
    # A peak has no curve of its own, but stands in the order for that of its outcome.
    wanted = [
        own
        for name in names
        for (own,) in families
        if own == name or name.startswith(f"{own}_peak")
    ]
    rest = [name for (name,) in families if f"{name}s" not in names]
    parts: list[pl.DataFrame] = []
    points = 0
    for name in dict.fromkeys([*wanted, *grouped, *rest]):
        part, unit = _whole_periods(families[name,])
        points += len(part)
        if points > MOST_POINTS and parts:
            break
        series = pl.col("scenario") if by_scenario else pl.col("group").fill_null("")
        parts.append(
            part.select(view=pl.lit(label(name) + unit), x="start", series=series, **values)
        )
    return pl.concat(parts) if parts else pl.DataFrame(schema={"x": pl.Date, "y": pl.Float64})


def _whole_periods(curve: pl.DataFrame) -> tuple[pl.DataFrame, str]:
    """Without a first or last period that is only part of one."""
    days = (pl.col("end") - pl.col("start")).dt.total_days()
    longest = curve.select(days.max()).item()
    if not longest:
        return curve, ""
    at_edge = (pl.col("start") == pl.min("start")) | (pl.col("end") == pl.max("end"))
    for name, (least, most) in _LENGTHS.items():
        whole = curve.filter(~at_edge | (days >= least))
        if len(whole) and whole.select(days.is_between(least, most).all()).item():
            return whole, f" per {name}"
    return curve.filter(~at_edge | (days == longest)), " in the period from each date"


def short_keys(keys: Sequence[str]) -> dict[str, str]:
    """The last two parts of dotted keys, if those tell them apart."""
    short = {key: ".".join(key.split(".")[-2:]) for key in keys}
    return short if len(set(short.values())) == len(short) else {key: key for key in keys}
