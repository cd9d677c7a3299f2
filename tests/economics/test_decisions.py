"""Dominance, intervals and the probabilistic analysis, and what `compare` makes of them."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

import populace
from populace.api.examples import EXAMPLES
from populace.economics import decisions


def test_simple_and_extended_dominance():
    costs, effects = np.array([[0, 0], [100, 1], [150, 3], [160, 2], [400, 4], [400, 4.0]]).T
    assert decisions.frontier(costs, effects) == [
        ("efficient", None, None),
        ("extendedly_dominated", None, None),
        ("efficient", 0, 50),
        ("dominated", 2, None),
        ("efficient", 2, 250),
        ("dominated", 4, None),
    ]


def test_the_efficient_are_those_that_are_best_at_some_threshold():
    generator, thresholds = np.random.default_rng(1), np.geomspace(1e-5, 1e5, 20_000)
    for costs, effects in generator.normal(size=(50, 2, 7)):
        best = set((thresholds[:, None] * effects - costs).argmax(axis=1))
        standings = decisions.frontier(costs, effects)
        assert {at for at, it in enumerate(standings) if it.status == "efficient"} == best


def test_fiellers_interval_covers_the_ratio():
    runs = np.random.default_rng(2).multivariate_normal([30, 3], [[16, 1], [1, 0.3]], (1000, 8))
    intervals = [decisions.ratio_interval(*its.T) for its in runs]
    assert np.mean([low < 10 < high for low, high in intervals]) == pytest.approx(0.95, abs=0.025)
    assert decisions.ratio_interval(np.array([5.0, 6, 7]), np.array([-1.0, 0.5, 1])) is None


def test_the_value_of_information_is_the_normal_loss():
    gains = np.random.default_rng(3).normal(1, 2, 100_000)
    benefits = np.column_stack([0 * gains, gains])
    exact = 2 * stats.norm.pdf(0.5) - stats.norm.sf(0.5)
    assert decisions.perfect_information(benefits) == pytest.approx(exact, abs=0.01)
    assert decisions.acceptability(benefits)[1] == pytest.approx(stats.norm.cdf(0.5), abs=0.006)


def test_a_tornado_holds_the_other_parameters_still():
    small, large = np.random.default_rng(4).normal(size=(2, 200))
    swings = decisions.swings(
        small + 5 * large, {"small": small, "large": large, "fixed": 0 * small}
    )
    assert list(swings) == ["large", "small"]
    low, high, at_low, at_high = swings["small"]
    assert at_high - at_low == pytest.approx(high - low)


def sick_sicker(*names, **changes):
    changes = {"demography.model": "pde", "end": 2035} | changes
    return {
        name: populace.Scenario.from_file(EXAMPLES / f"sick-sicker{name}.toml", changes)
        for name in names
    }


def compared(scenarios, **options):
    return populace.compare(*scenarios.values(), names=list(scenarios), threads=1, **options)


@pytest.mark.filterwarnings("error")
def test_compare_gives_the_cost_per_qaly_in_all_by_group_and_by_year(tmp_path):
    scenarios = sick_sicker("", "-a", "-b", "-ab", **{"end": 2100, "economics.by": ["sex", "age"]})
    results = compared(
        dict(zip(["usual", "a", "b", "ab"], scenarios.values(), strict=True)),
        replicates=2,
        out=tmp_path / "out",
    )
    table = results["cost_effectiveness"]
    assert table["status"].to_list() == ["efficient", "dominated", "efficient", "efficient"]
    assert table["icer"].drop_nulls().to_list() == pytest.approx([62_785, 128_294], rel=0.002)
    assert table["cost_per_person"][0] == pytest.approx(147_742.63, rel=0.001)
    assert table["net_benefit"][2] == pytest.approx(1e5 * (154_383 - 96_929.91), rel=0.002)
    assert table["dalys_averted"].to_list() == table["life_years_gained"].to_list()
    for column in ("sex", "age"):
        groups = results["cost_effectiveness_by"].filter(scenario="b", by=column)
        assert groups["qalys_gained"].sum() == pytest.approx(table["qalys_gained"][2])
    impact = results["budget_impact"].filter(scenario="a")
    assert impact["extra_cost"].sum() == pytest.approx(1e5 * (740_218.54 - 402_584.79))
    assert results.sentences[0].startswith("At 100,000 USD a QALY, b is the best choice")
    assert "62,800 USD per QALY gained" in (tmp_path / "out" / "report.html").read_text("utf-8")


@pytest.mark.filterwarnings("error")
def test_draws_give_the_plane_acceptability_and_a_tornado(tmp_path):
    cohort = {"age": 25, "deaths": {"rate": 0.01}}
    economics = {"threshold": 95_000, "norms": 0.7}
    keys = {"start": 2025, "end": 2027, "demography": {"cohort": cohort, "model": "pde"}}
    drug = {
        "name": "drug",
        "cost": {"uncertain": "gamma", "mean": 19_000, "standard_deviation": 4000},
    }
    drug["utility_gain"] = {"uncertain": "beta", "mean": 0.2, "standard_deviation": 0.005}
    usual = populace.Scenario(**keys, economics=economics)
    treated = populace.Scenario(**keys, economics=economics | {"values": [drug]})
    results = compared({"usual": usual, "a": treated}, draws=12, out=tmp_path / "out")
    plane = results["cost_effectiveness_plane"]
    benefit = (95_000 * plane["qalys_gained"] - plane["extra_cost"]).to_numpy()
    at_threshold = pl.col("threshold") == 95_000
    chance = results["acceptability"].filter(at_threshold, scenario="a")["probability"].item()
    assert 0 < chance == (benefit > 0).mean() < 1
    worth = results["value_of_information"].filter(at_threshold)["evpi"].item()
    assert worth == pytest.approx(benefit.clip(0).mean() - max(benefit.mean(), 0))
    assert results["tornado"]["parameter"][0] == "economics.values.drug.cost"
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert all(title in page for title in ("How sure each choice is", "What the answer hangs on"))


def test_scenarios_that_are_valued_differently_get_no_cost_per_qaly():
    (usual,) = sick_sicker("", end=2026).values()
    other = usual.changed({"economics.discount_rate": 0})
    results = compared({"usual": usual, "other": other}, replicates=2)
    assert "cost_effectiveness" not in results.tables
    assert any("other has another discount rate" in note for note in results.notes)
