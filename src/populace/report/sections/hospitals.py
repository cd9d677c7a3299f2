"""The health section's hospitals: beds and readmission."""

import polars as pl

from populace.report import words
from populace.report.parts import Chart, Section
from populace.report.source import Source, long
from populace.results.spans import Spans

_MOST_BARS = 20


def add(section: Section, source: Source, spans: Spans) -> None:
    _add_beds(section, source, spans)
    _add_readmissions(section, source, spans)


def _add_beds(section: Section, source: Source, spans: Spans) -> None:
    ward = pl.concat_str("condition", "ward", separator=", ")
    if (beds := source.take("beds")) is not None:
        days = (pl.col("end") - pl.col("start")).dt.total_days()
        totals = beds.group_by("start", "end", ward.alias("ward"), maintain_order=True).agg(
            pl.sum("occupied", "needed")
        )
        series = {"Needed": "needed", "Occupied": "occupied"}
        lengths = spans.sums(spans.periods.with_columns(days=days), [], "days")
        nights = spans.sums(
            totals.with_columns(pl.col(*series.values()) * days), ["ward"], *series.values()
        )
        # A period in which no bed was used has no row.
        every = nights.select("ward").unique().join(lengths, how="cross")
        means = every.join(nights, on=["ward", "x"], how="left").with_columns(
            pl.col(*series.values()).fill_null(0) / pl.col("days")
        )
        section.add(
            Chart(
                name="beds",
                title="Hospital beds occupied and needed",
                unit="Beds on an average night",
                data=long(means.sort("ward", "x"), "x", series, view="ward"),
                x=spans.x,
                view="ward",
                note="Needed beds allow for the target occupancy. Hospitals start empty, so the "
                f"first period runs low. {spans.note}",
            )
        )
    for place, table in (("region", beds), ("facility", source.take("facility_beds"))):
        if table is not None and table[place].n_unique() > 1:
            last = table.filter(pl.col("end") == pl.max("end"))
            period = words.period(last["start"][0], last["end"][0])
            names = pl.col(place).replace(source.names) if place == "region" else pl.col(place)
            ranked = last.select(view=ward, x=names, y="needed").sort("y", descending=True)
            section.add(
                Chart(
                    name=f"beds-by-{place}",
                    title=f"Beds needed by {place}, {period}",
                    unit="Beds",
                    kind="bars",
                    data=ranked.filter(pl.int_range(pl.len()).over("view") < _MOST_BARS),
                    x=place,
                    view="ward",
                    note=f"At most the {_MOST_BARS} largest.",
                )
            )


def _add_readmissions(section: Section, source: Source, spans: Spans) -> None:
    if (returns := source.take("readmissions")) is not None:
        columns = [name for name in returns.columns if name.startswith("readmitted_")]
        sums = spans.sums(returns, ["condition"], "discharges", *columns)
        shares = {
            f"Within {name.removeprefix('readmitted_')} days": pl.col(name) / pl.col("discharges")
            for name in columns
        }
        section.add(
            Chart(
                name="readmissions",
                title="Readmission after discharge",
                unit="Share of discharges",
                data=long(sums, "x", shares, view="condition"),
                x=spans.x,
                view="condition",
                percent=True,
                note="A line ends where the run no longer covers the whole follow-up.",
            )
        )
