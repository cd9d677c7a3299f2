"""Where the spread of the draws comes from: chance, the assumptions, and each of those."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import polars as pl

from populace.engine.arrays import Floats
from populace.experiments.analysis import headlines, summaries
from populace.experiments.analysis.outcomes import Measured

_DRAWS_PER_TERM = 10
_MOST_SENTENCES = 4
_SCHEMA = pl.Schema(
    dict.fromkeys(("scenario", "of", "outcome", "source", "parameter"), pl.String())
    | {"share": pl.Float64()}
)


def split(
    runs: Mapping[str, Sequence[Measured]],
    again: Mapping[str, Sequence[Measured]],
    values: pl.DataFrame,
    *,
    paired: bool,
) -> pl.DataFrame:
    """`again` has the first draws with other seeds. If `paired`, the first scenario is the base."""
    names = summaries.names_in([run for its in runs.values() for run in its])
    base = next(iter(runs))
    rows = []
    for label in runs:
        for of in ("outcome", "difference") if paired and label != base else ("outcome",):
            first, second = (
                summaries.numbers_of(its.get(label, ()), names)
                - (summaries.numbers_of(its.get(base, ()), names) if of == "difference" else 0)
                for its in (runs, again)
            )
            own = values.filter(pl.col("scenario").is_in([label, base][: 1 + (of == "difference")]))
            drawn = {
                str(name): its.unique("draw", keep="first").sort("draw")["value"].to_numpy()
                for (name,), its in own.group_by("parameter", maintain_order=True)
            }
            rows += [(label, of, *row) for row in _shares(names, first, second, drawn)]
    return pl.DataFrame(rows, _SCHEMA, orient="row")


def _shares(
    names: Sequence[str], first: Floats, second: Floats, drawn: Mapping[str, Floats]
) -> Iterator[tuple[str, str, str | None, float]]:
    total = first.var(axis=0, ddof=1)
    varying = np.flatnonzero(total > (1e-12 * np.abs(first).max(axis=0)) ** 2)
    outcomes, total = first[:, varying], total[varying]
    chance = np.zeros(len(varying))
    if not drawn:
        chance += 1
    elif len(second):
        gaps = outcomes[: len(second)] - second[:, varying]
        chance = np.minimum((gaps**2).mean(axis=0) / 2 / total, 1)
    explained = {name: _first_order(values, outcomes) for name, values in drawn.items()}
    for at, column in enumerate(varying.tolist()):
        if np.isfinite(rest := 1 - chance[at]):
            yield names[column], "chance", None, chance[at]
            yield names[column], "assumptions", None, rest
            for name in sorted(explained, key=lambda name: -explained[name][at]):
                yield names[column], "parameter", name, min(explained[name][at], rest)


def _first_order(values: Floats, outcomes: Floats) -> Floats:
    """The adjusted R² of a polynomial, at most cubic, in one parameter."""
    count, degree = len(values), int(np.clip(len(values) // _DRAWS_PER_TERM, 1, 3))
    if count <= degree + 1 or not values.std():
        return np.zeros(outcomes.shape[1])
    terms = np.vander((values - values.mean()) / values.std(), degree + 1)
    residuals = outcomes - terms @ np.linalg.lstsq(terms, outcomes)[0]
    left = (residuals**2).sum(axis=0) / (count - degree - 1) / outcomes.var(axis=0, ddof=1)
    return np.asarray(np.maximum(1 - left, 0))


def in_words(table: pl.DataFrame) -> list[str]:
    """Of the differences if there are any, and for the first few outcomes."""
    differences = table.filter(of="difference")
    shown = (differences if len(differences) else table).filter(
        ~pl.col("outcome").str.ends_with(")")
    )
    sentences = []
    for (label, name), rows in shown.group_by("scenario", "outcome", maintain_order=True):
        chance, leading = rows["share"][0], rows.filter(source="parameter").head(1).to_dicts()
        if not leading:
            continue
        subject = headlines.label(name) + f", the difference with {label}" * bool(len(differences))
        said = f"{subject}: {1 - chance:.0%} of the variance is from assumptions"
        said += f" and {chance:.0%} from chance." if chance >= 0.005 else "."
        if chance < 0.9 and leading[0]["share"] >= 0.05:
            said += f" What matters most is {leading[0]['parameter']} ({leading[0]['share']:.0%})."
        sentences.append(said)
    return sentences[:_MOST_SENTENCES]
