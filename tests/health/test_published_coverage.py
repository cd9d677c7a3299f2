"""A programme can have its country's coverage, cohort by cohort."""

import polars as pl
import pytest

import populace
from populace import InputError


def run(vaccine, regimen, country="Kenya"):
    programme = {"name": "jab", "published_coverage": vaccine, "regimen": regimen}
    keys = {"vaccinations": [programme]}
    return populace.run(country, start=2000, end=2008, scale=0.002, changes=keys, threads=1)


@pytest.mark.parametrize(
    ("vaccine", "indicator", "months", "later", "delay"),
    [("measles", "sh.imm.meas", [12], 0.5, 1), ("dtp", "sh.imm.idpt", [2, 3, 4], 0.25, 0)],
)
def test_residents_and_newborns_have_their_cohorts_coverage(
    fetched_figures, published, vaccine, indicator, months, later, delay
):
    regimen = [*({"age_months": age} for age in months), {"age_months": 20, "coverage": later}]
    results = run(vaccine, regimen)
    table = results["vaccination_coverage"].filter(date=pl.col("date").max())
    for cohort in range(1984, 2006):
        share = published(indicator, "KEN", cohort + delay)
        for doses, expected in ((len(months), share), (len(months) + 1, share * later)):
            row = table.filter(cohort=cohort, doses=doses).row(0, named=True)
            error = (expected * (1 - expected) / (row["residents"] * 0.002)) ** 0.5
            assert abs(row["coverage"] - expected) < 4 * error
    assert not table.filter(pl.col("cohort") < 1979)["vaccinated"].sum()
    assert any("Kenya in 1984-2024" in note for note in results.notes)


@pytest.mark.parametrize(
    ("regimen", "message"),
    [
        ([{"age_months": 9}], "populace fetch KEN --only health"),
        ([{"age_months": 9, "coverage": 0.5}], "gives the coverage up to dose 1"),
        ([{"age_months": 9}, {"age_months": 15, "coverage": {"0+": 0.5}}], "Add residents"),
    ],
)
def test_refusals(regimen, message):
    with pytest.raises(InputError, match=message):
        run("measles", regimen)
