"""Which assumption matters most."""

import polars as pl

from populace.experiments.analysis import headlines
from populace.report.parts import Listing
from populace.report.source import Source

_MOST_ROWS = 100


def listing(source: Source) -> Listing | None:
    table = source.take("variance")
    source.drawn |= {"draws"}
    if table is None or table.filter(source="parameter").is_empty():
        return None
    differences = table.filter(of="difference")
    shown = (differences if len(differences) else table).filter(
        ~pl.col("outcome").str.ends_with(")")
    )
    rows = []
    for (label, name), its in shown.group_by("scenario", "outcome", maintain_order=True):
        leading = its.filter(pl.col("share") >= 0.01, source="parameter").head(3)
        named = (f"{one} ({share:.0%})" for one, share in leading["parameter", "share"].rows())
        chance = its["share"][0]
        shares = f"{1 - chance:.0%}", f"{chance:.0%}"
        rows.append((str(label), headlines.label(name), ", ".join(named), *shares))
    return Listing(
        f"Where the spread of {'each difference' if len(differences) else 'the draws'} comes from",
        ("Scenario", "Outcome", "What matters most", "Assumptions", "Chance"),
        rows[:_MOST_ROWS],
        note="Shares of the variance. An assumption's share is what knowing it alone would remove.",
        text_columns=3,
    )
