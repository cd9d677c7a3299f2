"""Policies against a base, and sweeps over values."""

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from populace.experiments.summaries import rounded
from populace.report import about, outcomes, words
from populace.report.parts import Chart, Figure, Listing, Section
from populace.report.source import Source, thinned

_INTERVAL = "95% interval"
_CHANGE = {"y": "difference", "low": "lower", "high": "upper"}
_MOST_LINES, _MOST_BARS, _MOST_ROWS = 8, 40, 300


def compared(source: Source) -> Section | None:
    table = source.take("differences") if source.kind == "comparison" else None
    if table is None:
        return None
    settings = source.manifest["experiment"]
    base = settings["base"]
    names = outcomes.ordered(source, table)
    changed = table.filter((pl.col("lower") != 0) | (pl.col("upper") != 0))["outcome"]
    names.sort(key=lambda name: name not in changed)
    section = Section("comparison", "What changes", lead="differences")
    section.paragraphs += source.manifest.get("sentences", ())
    section.caveat = (
        f"Each difference is the mean of {settings['replicates']:,} pairs of runs with the same "
        "people and the same draws. Intervals cover chance, not doubt about the assumptions."
    )
    several = len(settings["policies"]) > 1
    for name in names:
        for row in table.filter(outcome=name).drop_nulls("lower").iter_rows(named=True):
            section.figures.append(_difference(source, row, base, named=several))
    if (series := source.take("difference_series")) is not None:
        section.add(
            Chart(
                name="differences",
                title=f"The difference from {base}, over time",
                unit="Mean difference between paired runs",
                data=outcomes.curves(series, names, _CHANGE),
                series="scenario",
                view="outcome",
                interval=_INTERVAL,
                reference=0,
            )
        )
    section.add(
        _side_by_side(source, names),
        _relative(table, names, base),
        _keys(source),
        _listing(table, base),
    )
    return section


def swept(source: Source) -> Section | None:
    everything = source.take("summary") if source.kind == "sweep" else None
    points = source.take("points") if everything is not None else None
    if everything is None or points is None:
        return None
    summary, left_out = outcomes.among(everything)
    names = outcomes.ordered(source, summary)
    varying = summary.filter(pl.col("mean").n_unique().over("outcome") > 1)["outcome"]
    names.sort(key=lambda name: name not in varying)
    short = _short_names(points)
    summary = summary.with_columns(pl.col("scenario").replace(short))
    section = Section("sweep", "What each value gives", lead="sweep")
    section.paragraphs += source.manifest.get("sentences", ())
    section.caveat = (
        f"Each combination is the mean of {source.manifest['experiment']['replicates']:,} runs. "
        f"{left_out}"
    )
    for name in names[:2]:
        ranked = summary.filter(outcome=name).drop_nulls("mean").sort("mean")
        for side, row in zip(("lowest", "highest"), thinned(ranked.to_dicts(), 2), strict=False):
            error = row["standard_error"] or 0
            section.figures.append(
                Figure(
                    f"{outcomes.label(name)}, {side}",
                    rounded(row["mean"], error),
                    f"Standard error {rounded(error, error)}" * bool(error),
                    row["scenario"],
                )
            )
    chosen = pl.concat(summary.filter(outcome=name) for name in names)
    section.add(
        _response(chosen, points.with_columns(pl.col("scenario").replace(short)), left_out),
        _side_by_side(source, names, short),
    )
    if (table := source.take("differences")) is not None:
        renamed = table.with_columns(pl.col("scenario").replace(short))
        section.add(
            _listing(renamed.filter(pl.col("outcome").is_in(names)), summary["scenario"][0])
        )
    return section


def _difference(source: Source, row: Mapping[str, Any], base: str, *, named: bool) -> Figure:
    def signed(value: float) -> str:
        return "+" * (value > 0) + rounded(value, row["upper"] - row["difference"])

    label = outcomes.label(row["outcome"])
    label += f", {words.when(source.end)}" * (row["outcome"] == "population")
    interval = f"{_INTERVAL}: {signed(row['lower'])} to {signed(row['upper'])}"
    if row["lower"] == row["upper"]:
        interval = "The same in every pair of runs"
    elif row["lower"] <= 0 <= row["upper"]:
        interval = f"No clear difference. {interval}"
    share = words.percent(row["difference"] / row["base"], signed=True) if row["base"] else ""
    return Figure(
        f"{label}, with {row['scenario']}" if named else label,
        signed(row["difference"]),
        interval,
        f"{share} from {rounded(row['base'])} with {base}".strip(),
    )


def _side_by_side(
    source: Source, names: list[str], short: Mapping[str, str] | None = None
) -> Chart | None:
    table = source.take("series")
    if table is None:
        return None
    table, left_out = outcomes.among(table)
    scenarios = table["scenario"].unique(maintain_order=True).to_list()
    shown = thinned(scenarios, _MOST_LINES)
    table = table.filter(pl.col("scenario").is_in(shown))
    banded = len(shown) <= 3
    values = {"y": "mean"} | ({"low": "q025", "high": "q975"} if banded else {})
    renamed = table.with_columns(pl.col("scenario").replace(short or {}))
    some = f"These are {len(shown)} of {len(scenarios):,} scenarios." * (shown != scenarios)
    return Chart(
        name="scenarios",
        title="The scenarios side by side",
        unit="Mean of the runs",
        data=outcomes.curves(renamed, names, values),
        series="scenario",
        view="outcome",
        interval=outcomes.BAND * banded,
        from_zero=False,
        projected_from=outcomes.shading(source),
        note=f"{left_out} {some}".strip(),
    )


def _relative(table: pl.DataFrame, names: list[str], base: str) -> Chart:
    rows = pl.concat(table.filter(outcome=name) for name in names[:12]).filter(pl.col("base") > 0)
    shares = {key: pl.col(column) / pl.col("base") for key, column in _CHANGE.items()}
    return Chart(
        name="relative-differences",
        title=f"The difference from {base}, in all",
        unit=f"As a share of the mean with {base}",
        kind="intervals",
        data=rows.select(x=outcomes.labelled(rows["outcome"]), series="scenario", **shares),
        x="outcome",
        series="scenario",
        interval=_INTERVAL,
        percent=True,
        reference=0,
    )


def _keys(source: Source) -> Listing:
    settings = source.manifest["experiment"]
    base = dict(_flat(about.stated(source, source.scenario)))
    rows = []
    for label, scenario in settings["scenarios"].items():
        own = dict(_flat(about.stated(source, scenario)))
        rows += [
            (label, key, base.get(key, "not set"), own.get(key, "not set"))
            for key in base | own
            if base.get(key) != own.get(key)
        ]
    header = ("Scenario", "Key", f"In {settings['base']}", "In the scenario")
    return Listing("How the scenarios differ", header, rows[:_MOST_ROWS], text_columns=4)


def _flat(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Values by their dotted keys, as `--set` names them."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = {entry.get("name", number): entry for number, entry in enumerate(value, 1)}
    if not isinstance(value, dict):
        yield key, ", ".join(map(str, value)) if isinstance(value, list) else str(value)
        return
    for name, inner in value.items():
        if name != "name":
            yield from _flat(inner, f"{key}.{name}".removeprefix("."))


def _listing(table: pl.DataFrame, base: str) -> Listing:
    rows = []
    for row in table.head(_MOST_ROWS).iter_rows(named=True):
        margin = 0 if row["upper"] is None else row["upper"] - row["difference"]
        values = (rounded(row[key], margin) for key in ("base", "policy", *_CHANGE.values()))
        rows.append((row["scenario"], outcomes.label(row["outcome"]), *values))
    header = ("Scenario", "Outcome", "Base", "Scenario", "Difference", "From", "To")
    rest = " The rest is in differences.parquet." * (len(table) > _MOST_ROWS)
    note = f"The base is {base}. From and To bound the 95% interval of the difference.{rest}"
    return Listing("Every difference", header, rows, note=note, text_columns=2)


def _short_names(points: pl.DataFrame) -> dict[str, str]:
    keys = outcomes.short_keys(points["parameter"].unique(maintain_order=True).to_list())
    setting = pl.format("{} = {}", pl.col("parameter").replace(keys), "value")
    named = points.group_by("scenario", maintain_order=True).agg(name=setting.str.join(", "))
    return dict(named.rows()) if named["name"].is_unique().all() else {}


def _response(summary: pl.DataFrame, points: pl.DataFrame, note: str) -> Chart:
    """Against the first parameter if it is a number, with a line for each setting of the others."""
    from scipy import special

    margin = (
        pl.Series(special.stdtrit(summary["runs"].clip(2) - 1, 0.975)) * summary["standard_error"]
    )
    summary = summary.with_columns(
        view=outcomes.labelled(summary["outcome"]),
        y="mean",
        low=pl.col("mean") - margin,
        high=pl.col("mean") + margin,
    )
    keys = outcomes.short_keys(points["parameter"].unique(maintain_order=True).to_list())
    is_first = pl.col("parameter") == (first := points["parameter"][0])
    setting = pl.format("{} = {}", pl.col("parameter").replace(keys), "value")
    placed = points.group_by("scenario").agg(
        x=pl.col("number").filter(is_first).first(), series=setting.filter(~is_first).str.join(", ")
    )
    shared: dict[str, Any] = {
        "name": "sweep",
        "unit": "Mean of the runs",
        "view": "outcome",
        "interval": "95% interval of the mean",
        "from_zero": False,
    }
    if placed["x"].has_nulls() or placed["series"].n_unique() > _MOST_LINES:
        shown = summary.filter(pl.int_range(pl.len()).over("view") < _MOST_BARS)
        rest = f" These are the first {_MOST_BARS} combinations." * (len(shown) < len(summary))
        return Chart(
            title="The outcome of each combination",
            kind="intervals",
            data=shown.select("view", "y", "low", "high", x="scenario"),
            x="scenario",
            note=f"{note}{rest}".strip(),
            **shared,
        )
    lines = summary.join(placed, on="scenario", maintain_order="left")
    return Chart(
        title=f"How outcomes change with {keys[first]}",
        data=lines.select("view", "x", "series", "y", "low", "high"),
        x=first,
        series="other values",
        note=note,
        **shared,
    )
