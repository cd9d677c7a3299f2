"""What the draws say: the plane, acceptability, the value of information and the tornado."""

import numpy as np
import polars as pl

from populace.economics import decisions
from populace.engine.arrays import Floats
from populace.experiments.cost_effectiveness.strategies import Strategies

_STEPS = 50
_SWING = ("low", "high", "net_benefit_at_low", "net_benefit_at_high")


def tables(
    compared: Strategies, in_all: pl.DataFrame, drawn: pl.DataFrame
) -> dict[str, pl.DataFrame]:
    """`drawn` has the value of each parameter in each scenario and draw."""
    labels, gains, threshold = compared.labels, compared.gains, compared.keys.threshold
    thresholds, count = _thresholds(in_all, threshold), len(gains["extra_cost"])
    benefits = [compared.net_benefits(it) for it in thresholds]
    best = np.array([its.mean(axis=0).argmax() for its in benefits])
    made = {
        "cost_effectiveness_plane": pl.DataFrame(
            {
                "scenario": np.repeat(labels[1:], count),
                "draw": np.tile(np.arange(1, count + 1), len(labels) - 1),
                **{name: gains[name].T[1:].ravel() for name in ("extra_cost", "qalys_gained")},
            }
        ),
        "acceptability": pl.DataFrame(
            {
                "threshold": thresholds.repeat(len(labels)),
                "scenario": labels * len(thresholds),
                "probability": np.concatenate([*map(decisions.acceptability, benefits)]),
                "is_best": (best[:, None] == np.arange(len(labels))).ravel(),
            }
        ),
        "value_of_information": pl.DataFrame(
            {"threshold": thresholds, "evpi": [*map(decisions.perfect_information, benefits)]}
        ),
    }
    if threshold:
        made["tornado"] = _tornado(compared, compared.net_benefits(threshold), drawn)
    return made


def _thresholds(in_all: pl.DataFrame, threshold: float | None) -> Floats:
    """From 0 to well beyond the threshold, or without one beyond the ICERs."""
    ratios = in_all["icer"].drop_nulls().to_list() or in_all["icer_to_base"].drop_nulls().to_list()
    top = 2.5 * (threshold or max(map(abs, ratios), default=0) or 1)
    return np.unique([*np.linspace(0, float(f"{top:.2g}"), _STEPS + 1), threshold or 0])


def _tornado(compared: Strategies, benefits: Floats, drawn: pl.DataFrame) -> pl.DataFrame:
    rows = []
    for at, label in enumerate(compared.labels[1:], 1):
        own = drawn.filter(pl.col("scenario").is_in([compared.labels[0], label]))
        parameters = {
            str(name): its.unique("draw", keep="last").sort("draw")["value"].to_numpy()
            for (name,), its in own.group_by("parameter", maintain_order=True)
        }
        swings = decisions.swings(benefits[:, at], parameters)
        rows += [(label, name, *numbers) for name, numbers in swings.items()]
    schema = {"scenario": pl.String, "parameter": pl.String} | dict.fromkeys(_SWING, pl.Float64)
    return pl.DataFrame(rows, schema, orient="row")
