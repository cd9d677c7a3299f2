"""A death has at most one cause."""

import polars as pl
import pytest

from tests.model.samples import country, run


def test_two_conditions_share_the_deaths_that_they_cause(tmp_path):
    ratios = {"heart": 2, "lungs": 8}
    keys = country(tmp_path / "data", deaths=0.005)
    keys["conditions"] = [
        {"name": it, "prevalence": 1.0, "incidence": {"rate": 0}} for it in ratios
    ]
    risks = [{"name": it, "hazard": "death", "condition": it, "ratio": ratios[it]} for it in ratios]
    events = run(keys | {"health": {"risks": risks, "match_life_table": False}}).events
    counts = dict(events.group_by("event").agg(pl.sum("count")).rows())
    deaths = counts["death"]
    for name, share in (("heart", 1 / 4), ("lungs", 3 / 4)):
        assert counts[f"{name}_death"] == pytest.approx(
            deaths * 15 / 16 * share, abs=2 * deaths**0.5
        )
