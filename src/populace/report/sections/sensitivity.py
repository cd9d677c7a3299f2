"""A sensitivity analysis: which parameters matter."""

import polars as pl

from populace.experiments.analysis.summaries import rounded
from populace.report import outcomes
from populace.report.parts import Chart, Figure, Listing, Section
from populace.report.source import Source


def build(source: Source) -> Section | None:
    table = source.take("indices") if source.kind == "sensitivity" else None
    if table is None:
        return None
    is_sobol = "total" in table.columns
    main = "total" if is_sobol else "mu_star"
    names = outcomes.ordered(source, table.filter(pl.col(main) > 0)) or outcomes.ordered(
        source, table
    )
    keys = outcomes.short_keys(table["parameter"].unique().to_list())
    table = pl.concat(
        table.filter(outcome=name).sort(main, descending=True, nulls_last=True) for name in names
    ).with_columns(pl.col("parameter").replace(keys))
    table = table.with_columns(view=outcomes.labelled(table["outcome"]))
    section = Section("sensitivity", "Which parameters matter", lead="sensitivity")
    section.paragraphs += source.manifest.get("sentences", ())
    section.caveat = "The ranking holds for the ranges that were given, and changes with them."
    for row in (
        table.drop_nulls(main).unique("outcome", keep="first", maintain_order=True).to_dicts()
    ):
        size, margin = row[main], row[f"{main}_margin"] or 0
        section.figures.append(
            Figure(
                f"{row['view']}: the largest effect",
                f"{min(size, 1):.0%} of variance" if is_sobol else rounded(size, margin),
                f"± {f'{100 * margin:.0f} points' if is_sobol else rounded(margin, margin)} (95%)",
                f"From {row['parameter']}",
            )
        )

    def bars(label: str, column: str) -> pl.DataFrame:
        margin = (
            pl.col(f"{column}_margin") if f"{column}_margin" in table else pl.lit(None, pl.Float64)
        )
        y = pl.col(column)
        return table.select(
            "view", x="parameter", series=pl.lit(label), y=y, low=y - margin, high=y + margin
        )

    series = (
        {"With its interactions (total index)": "total", "Alone (first-order index)": "first_order"}
        if is_sobol
        else {"Mean size of the effect (mu*)": "mu_star", "What chance alone would show": "chance"}
    )
    section.add(
        Chart(
            name="sensitivity",
            title="The parameters, ranked by their effect",
            unit="Share of the outcome's variance"
            if is_sobol
            else "Change over the parameter's range",
            kind="bars",
            data=pl.concat(bars(label, column) for label, column in series.items()),
            x="parameter",
            series="index",
            view="outcome",
            interval="95% interval",
            percent=is_sobol,
        ),
        _ranges(source),
    )
    if not is_sobol:
        section.add(
            Chart(
                name="interactions",
                title="How much each effect depends on the other values",
                unit="Standard deviation of the effect (sigma)",
                kind="bars",
                data=table.select("view", x="parameter", y="sigma"),
                x="parameter",
                view="outcome",
                note="If it is large beside the effect, look for interactions, a curve or chance.",
            )
        )
    return section


def _ranges(source: Source) -> Listing:
    rows = [
        (parameter["key"], *(f"{end:,g}" for end in parameter["range"]))
        for parameter in source.scenario["experiment"]["parameters"]
        if "range" in parameter
    ]
    return Listing("The ranges that were tried", ("Parameter", "Lowest", "Highest"), rows)
