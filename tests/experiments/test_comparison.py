import math

import numpy as np
import pytest
from scipy import stats

import populace
from populace import InputError
from populace.experiments.analysis.summaries import rounded
from populace.experiments.designs.comparison import paired_intervals
from tests.experiments import towns

KEY = "demography.changes.care.ratio"
PAIRS = 8


@pytest.fixture(scope="module")
def compared(town):
    late = {KEY: 0.5, "demography.changes.care.start": 2022}
    return populace.compare(
        town,
        {KEY: 0.9},
        {"seed": 5},
        late,
        names=["today", "care", "nothing", "late"],
        replicates=PAIRS,
        threads=1,
    )


def test_the_difference_and_the_gain_of_pairing_are_those_of_theory(compared):
    row = compared["differences"].filter(scenario="care", outcome="death").row(0, named=True)
    before, after = towns.share_dying(), towns.share_dying(0.9)
    saved = before - after
    error = math.sqrt(towns.RESIDENTS * saved * (1 - saved) / PAIRS)
    assert row["difference"] == pytest.approx(-towns.RESIDENTS * saved, abs=3 * error)
    gain = (before * (1 - before) + after * (1 - after)) / (saved * (1 - saved))
    low, high = stats.f.ppf([0.005, 0.995], PAIRS - 1, PAIRS - 1)
    assert low < row["pairing_gain"] / gain < high


def test_the_interval_is_that_of_the_paired_t_test(compared):
    deaths = compared["outcomes"].filter(outcome="death")
    test = stats.ttest_rel(*(deaths.filter(scenario=name)["value"] for name in ("care", "today")))
    row = compared["differences"].filter(scenario="care", outcome="death")
    assert row.select("lower", "upper").row(0) == pytest.approx(test.confidence_interval())


def test_intervals_cover_a_known_effect_in_95_of_100():
    generator, repeats = np.random.default_rng(1), 4000
    base = generator.binomial(4000, 0.18, (10, repeats)).astype(float)
    table = paired_intervals(base, base - generator.binomial(base.astype(int), 0.1))
    covered = ((table["lower"] <= -72) & (table["upper"] >= -72)).mean()
    assert covered == pytest.approx(0.95, abs=3 * math.sqrt(0.95 * 0.05 / repeats))


def test_incomplete_pairs_are_left_out():
    table = paired_intervals(
        np.array([[1.0], [np.nan], [5], [9]]), np.array([[2.0], [7], [8], [np.nan]])
    )
    assert table.select("pairs", "base", "difference").row(0) == (2, 3, 2)


def test_nothing_differs_without_a_policy_or_before_it(compared):
    series = compared["difference_series"].filter(outcome="death")
    assert set(series.filter(scenario="nothing")["upper"]) == {0}
    assert (series.filter(scenario="late")["upper"] < 0).to_list() == [False, False, True, True]
    assert "nothing ran with the seed of today, so that the runs are paired." in compared.notes


def test_the_sentences_give_the_direction_and_the_interval(compared):
    row = compared["differences"].filter(scenario="care", outcome="death").row(0, named=True)
    said = next(line for line in compared.sentences if line.startswith("Deaths"))
    assert "lower" in said
    assert "higher" not in said
    assert f"{-row['upper']:.1f} to {-row['lower']:.1f} lower (95% interval)" in said
    assert any(
        line.startswith("The same with nothing as with today") for line in compared.sentences
    )


def test_each_scenario_has_its_mean_tables(compared):
    means = compared["summary"].filter(scenario="late", outcome="death")["mean"].item()
    assert compared.events.filter(scenario="late")["count"].sum() == pytest.approx(means)


@pytest.mark.parametrize(
    ("value", "doubt", "text"),
    [(412_863.2, 180, "412,860"), (0.80812, 0.02, "0.808"), (14, 0, "14"), (-0.001, 3, "0.0")],
)
def test_numbers_have_the_digits_that_their_error_leaves(value, doubt, text):
    assert rounded(value, doubt) == text


@pytest.mark.parametrize(
    ("policy", "replicates", "message"),
    [({"end": 2030}, 2, "policy: end is 2030-01-01"), ({}, 1, "Ask for 2 to")],
)
def test_what_cannot_be_paired_is_refused(town, policy, replicates, message):
    with pytest.raises(InputError, match=message):
        populace.compare(town, policy, replicates=replicates)


def test_the_command_writes_results_that_load(town, tmp_path, command):
    policy = f"extends = '{town}'\n[[demography.changes]]\nname = 'care'\nratio = 0.5"
    (tmp_path / "care.toml").write_text(policy)
    done = command("compare", town, "care.toml", "--replicates", 3, "--threads", 1, "--no-report")
    assert done.returncode == 0, done.stderr
    results = populace.load(tmp_path / "results")
    assert results.manifest["kind"] == "comparison"
    assert results["differences"].filter(scenario="care", outcome="death")["upper"].item() < 0
    assert " ".join(results.sentences) in " ".join(done.stdout.split())
