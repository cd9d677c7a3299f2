"""The weighted interval score of Bracher, Ray, Gneiting and Reich (2021), and coverage."""

import polars as pl

from populace.errors import InputError
from populace.experiments.forecasts.hubs import FORECAST

_COVERAGES = {"coverage_50": (0.25, 0.75), "coverage_80": (0.1, 0.9), "coverage_95": (0.025, 0.975)}
# Teams date one week's forecast differently, so that is no part of what makes two the same.
_SAME = FORECAST[1:]


def summary(
    forecasts: pl.DataFrame, weeks: pl.DataFrame, baseline: pl.DataFrame | None
) -> pl.DataFrame:
    """For each target: all horizons together, with a null horizon, and then each.

    With a baseline, only the forecasts and the quantiles that both have are scored.
    """
    truth = weeks.rename({"date": "target_end_date", "value": "observed"})
    rows = _latest(forecasts).join(truth, on=["location", "target", "target_end_date"])
    if rows.is_empty():
        raise InputError(
            f"no forecast has a truth. The forecasts are of {_held(forecasts)}, and the truth is "
            f"of {_held(truth)}",
            "Name a truth's target as TARGET=FILE, and date a week by its last day.",
        )
    scores = {"wis": _loss("value")}
    if baseline is not None:
        theirs = _latest(baseline).select(*_SAME, "quantile", baseline="value")
        rows = rows.join(theirs, on=[*_SAME, "quantile"])
        if rows.is_empty():
            cause = f"the baseline has none of these forecasts. It is of {_held(baseline)}"
            raise InputError(cause, "Give one for the same places, targets and weeks.")
        scores["baseline_wis"] = _loss("baseline")
    observed = pl.first("observed")
    each = (
        rows.sort(*_SAME, "quantile")
        .group_by(_SAME, maintain_order=True)
        .agg(
            **scores,
            absolute_error=(_at(0.5) - observed).abs(),
            **{
                name: observed.is_between(_at(low), _at(high))
                for name, (low, high) in _COVERAGES.items()
            },
        )
    )
    together = each.with_columns(horizon=pl.lit(None, pl.Int64))
    means = (
        pl.concat([together, each])
        .group_by("target", "horizon")
        .agg(pl.len().alias("forecasts"), pl.mean(*scores, "absolute_error", *_COVERAGES))
        .sort("target", "horizon")
    )
    if baseline is None:
        return means
    relative = pl.when(pl.col("baseline_wis") > 0).then(pl.col("wis") / pl.col("baseline_wis"))
    return means.insert_column(5, relative.alias("relative_wis"))


def _loss(column: str) -> pl.Expr:
    """Twice the mean quantile loss, which for central intervals and a median is their score."""
    above = pl.col(column) - pl.col("observed")
    return (2 * ((above > 0).cast(pl.Float64) - pl.col("quantile")) * above).mean()


def _at(level: float) -> pl.Expr:
    return pl.col("value").filter(pl.col("quantile") == level).first()


def _latest(forecasts: pl.DataFrame) -> pl.DataFrame:
    return forecasts.filter(pl.col("forecast_date") == pl.max("forecast_date").over(_SAME))


def _held(rows: pl.DataFrame) -> str:
    targets, places = (", ".join(rows[it].unique().sort()[:5]) for it in ("target", "location"))
    dates = rows["target_end_date"]
    return f"{targets} in {places}, {dates.min()!s} to {dates.max()!s}"
