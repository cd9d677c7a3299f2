"""Simulated against observed, from the cells that `populace.validate` returns."""

import polars as pl

from populace.report import words
from populace.report.parts import Chart, Listing, Section
from populace.report.source import NORMAL_95, Source, long

TABLE = "validation cells"
"""With a space, which no module's table can have."""

_GROUPINGS = {
    "total": "in all",
    "sex": "by sex",
    "age": "by age",
    "sex_age": "by sex and age",
    "region": "by region",
}


def build(source: Source) -> Section | None:
    cells = source.take(TABLE)
    if cells is None:
        return None
    cells = cells.with_columns(
        view=pl.col("quantity").replace(
            {name: words.label(name) for name in cells["quantity"].unique()}
        ),
        group=pl.when(by="region").then(pl.col("group").replace(source.names)).otherwise("group"),
    )
    section = Section("validation", "Against the data")
    inputs = cells["input"]
    section.paragraphs.append(
        "A deviation is (simulated - observed) / observed. "
        + "Agreement in years that were inputs of the run shows that it reproduces them, and is "
        "no test of a forecast. "
        * inputs.any()
        + "Years that were not inputs are a true test." * (not inputs.all())
    )
    totals = cells.filter(by="total").sort("date", maintain_order=True)
    series = {"Simulated": "simulated", "Observed": "observed"}
    order = cells["view"].unique(maintain_order=True)
    section.add(
        Chart(
            name="observed",
            title="Simulated and observed totals",
            unit="Residents on each date, or events in the year that begins on it",
            data=pl.concat(
                long(totals.filter(view=view), "date", series).with_columns(view=pl.lit(view))
                for view in order
            ),
            view="quantity",
            dotted=["Observed"],
            from_zero=False,
            projected_from=source.projected_from,
        ),
        _deviations(source, cells),
        _extremes(cells),
    )
    return section


def _deviations(source: Source, cells: pl.DataFrame) -> Chart:
    parts = []
    for (view, by), part in cells.group_by("view", "by", maintain_order=True):
        error, noise = pl.col("error"), NORMAL_95 * pl.col("noise")
        if by == "total":
            lines = part.select(
                x="date", series=pl.lit("Total"), y=error, low=error - noise, high=error + noise
            )
        else:
            extremes = part.group_by("date").agg(highest=error.max(), lowest=error.min())
            series = {"Highest group": "highest", "Lowest group": "lowest"}
            lines = long(extremes.sort("date"), "date", series)
        parts.append(lines.with_columns(view=pl.lit(f"{view}, {_GROUPINGS.get(by, by)}")))
    return Chart(
        name="deviations",
        title="Deviation from the observed counts",
        unit="Share of the observed count",
        data=pl.concat(parts, how="diagonal"),
        view="quantity",
        percent=True,
        reference=0,
        projected_from=source.projected_from,
        note="The band round a total is the 95% range by chance. Small groups deviate the most.",
    )


def _extremes(cells: pl.DataFrame) -> Listing:
    error = pl.col("error")
    worst = pl.col("date", "group", "noise").get(error.abs().arg_max())
    table = (
        cells.sort("input", descending=True, maintain_order=True)
        .group_by("input", "view", "by", maintain_order=True)
        .agg(worst, lowest=error.min(), highest=error.max())
    )
    rows = [
        (
            f"{row['view']}, {_GROUPINGS.get(row['by'], row['by'])}",
            "inputs" if row["input"] else "not inputs",
            words.when(row["date"]) + f", {row['group']}" * (row["by"] != "total"),
            *(words.percent(row[name], 2, signed=True) for name in ("lowest", "highest")),
            words.percent(row["noise"], 2),
        )
        for row in table.iter_rows(named=True)
    ]
    return Listing(
        "The largest deviations",
        ("Quantity", "Years", "Largest in", "Lowest (e_min)", "Highest (e_max)", "Chance"),
        rows,
        note="Chance is the standard deviation that it alone gives the largest deviation's group.",
        text_columns=3,
    )
