"""A sweep: what each combination of values gives."""

from typing import Any

import polars as pl

from populace.experiments.analysis import headlines
from populace.experiments.analysis.summaries import rounded
from populace.report import outcomes
from populace.report.parts import Chart, Figure, Section
from populace.report.sections import variance
from populace.report.sections.comparison import MOST_LINES, differences, side_by_side
from populace.report.source import Source, thinned

_MOST_BARS = 40


def build(source: Source) -> Section | None:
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
    settings = source.manifest["experiment"]
    count = (
        f"{settings['draws']:,} draws"
        if "draws" in settings
        else f"{settings['replicates']:,} runs"
    )
    section.caveat = f"Each combination is the mean of {count}. {left_out}"
    for name in names[:2]:
        ranked = summary.filter(outcome=name).drop_nulls("mean").sort("mean")
        for side, row in zip(("lowest", "highest"), thinned(ranked.to_dicts(), 2), strict=False):
            error = row["standard_error"] or 0
            section.figures.append(
                Figure(
                    f"{headlines.label(name)}, {side}",
                    rounded(row["mean"], error),
                    f"Standard error {rounded(error, error)}" * bool(error),
                    row["scenario"],
                )
            )
    chosen = pl.concat(summary.filter(outcome=name) for name in names)
    section.add(
        _response(chosen, points.with_columns(pl.col("scenario").replace(short)), left_out),
        side_by_side(source, names, short),
        variance.listing(source),
    )
    if (table := source.take("differences")) is not None:
        renamed = table.with_columns(pl.col("scenario").replace(short))
        section.add(
            differences(renamed.filter(pl.col("outcome").is_in(names)), summary["scenario"][0])
        )
    return section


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
    if placed["x"].has_nulls() or placed["series"].n_unique() > MOST_LINES:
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
