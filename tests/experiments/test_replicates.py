import math

import numpy as np
import polars as pl
import pytest

import populace
from populace import InputError
from populace.experiments.analysis.means import Means
from tests.experiments import towns

RUNS = 12
RARE = {"demography.changes.care.ratio": 0.002}  # About 1.6 deaths in a run.


@pytest.fixture(scope="module")
def ensemble(town):
    return populace.run(town, replicates=RUNS, threads=1, changes={"output.people": True})


@pytest.fixture(scope="module")
def alone(town):
    return [populace.run(town, changes={"experiment.replicate": n + 1}) for n in range(RUNS)]


def test_the_summary_is_that_of_the_replicates_run_alone(ensemble, alone):
    deaths = np.array([towns.count(run, "death") for run in alone])
    assert ensemble["outcomes"].filter(outcome="death")["value"].to_list() == deaths.tolist()
    row = ensemble["summary"].filter(outcome="death").row(0, named=True)
    assert row["mean"] == pytest.approx(deaths.mean())
    assert row["standard_error"] == pytest.approx(deaths.std(ddof=1) / math.sqrt(RUNS))
    assert [row["q025"], row["median"]] == pytest.approx(np.quantile(deaths, [0.025, 0.5]))
    last = ensemble["series"].filter(outcome="population").row(-1, named=True)
    assert last["q75"] == pytest.approx(np.quantile(towns.RESIDENTS - deaths, 0.75))


def test_the_mean_is_that_of_theory(ensemble):
    share = towns.share_dying()
    error = math.sqrt(towns.RESIDENTS * share * (1 - share) / RUNS)
    mean = ensemble["summary"].filter(outcome="death")["mean"].item()
    assert mean == pytest.approx(towns.RESIDENTS * share, abs=3 * error)


def test_each_cell_has_its_mean_and_error(ensemble, alone):
    cell = ["start", "end", "event", "region", "sex", "age"]
    counts = pl.concat(run.events for run in alone).group_by(cell).agg("count")
    both = ensemble.events.join(counts, on=cell, suffix="s")
    assert len(both) == len(counts) == len(ensemble.events)
    for mean, error, present in both.select("count", "count_error", "counts").rows():
        values = np.pad(present, (0, RUNS - len(present)))
        assert (mean, error) == pytest.approx((values.mean(), values.std(ddof=1) / RUNS**0.5))


def test_a_null_is_left_out_of_a_mean_and_an_absent_table_is_zero():
    means = Means()
    means.add({})
    for rate in (None, 2.0, 7.0):
        means.add({"rates": pl.DataFrame({"ward": ["a"], "rate": pl.Series([rate], dtype=float)})})
    means.add({})
    assert means.tables()["rates"]["rate"].item() == 9 / 4


def test_what_no_run_could_measure_has_no_mean():
    means = Means()
    for wards, rates in ((["a", "b"], [None, 0.0]), (["b"], [None]), (["c"], [None])):
        means.add({"rates": pl.DataFrame({"ward": wards, "rate": pl.Series(rates, dtype=float)})})
    assert means.tables()["rates"].rows() == [("a", None, None), ("b", 0, 0), ("c", None, None)]


def test_tables_of_people_are_left_out_with_a_note(ensemble):
    assert ensemble.people is None
    assert any("have no mean: people" in note for note in ensemble.notes)


def test_the_first_replicate_is_the_plain_run_and_the_others_have_seeds(town, ensemble, alone):
    towns.assert_same_tables(alone[0], populace.run(town))
    seeds = ensemble["outcomes"]["seed"].unique(maintain_order=True)
    towns.assert_same_tables(alone[4], populace.run(town, seed=seeds[4]))
    others = populace.run(town, seed=2, replicates=3, threads=1)["outcomes"]["seed"]
    assert len({*seeds, *others}) == RUNS + 3


def test_runs_that_die_out_are_counted_apart(town):
    changes = RARE | {"experiment.outbreak": {"dead": 2}, "experiment.outcomes": [{"name": "dead"}]}
    results = populace.run(town, replicates=RUNS, threads=1, changes=changes)
    deaths = results["outcomes"].filter(outcome="death")["value"]
    few, many = deaths.filter(deaths < 2), deaths.filter(deaths >= 2)
    summary = results["summary"].filter(outcome="death").select("among", "runs", "mean")
    assert summary.rows() == [
        ("all", RUNS, pytest.approx(deaths.mean())),
        ("outbreaks", len(many), pytest.approx(many.mean())),
        ("died_out", len(few), pytest.approx(few.mean())),
    ]
    assert results.sentences == [f"The outbreak died out in {len(few)} of {RUNS} runs."]


def test_worker_processes_change_nothing_and_take_modules_of_your_own(town):
    class Flood(populace.Module):
        def setup(self, model):
            model.hazard("flood", 0.02, lambda people: people.record("flooded"))

    here, there = (
        populace.run(town, replicates=6, threads=threads, modules=[Flood()], scale=0.7)
        for threads in (1, 2)
    )
    assert towns.count(here, "flooded") > 0
    towns.assert_same_tables(here, there)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"replicates": 0}, "--replicates: 0 cannot be"),
        ({"replicates": 10**9}, "Ask for 1 to 1,000,000"),
        ({"replicates": 2, "save_state": "state"}, "needs one whole run"),
        ({"replicates": 2, "memory": "lots"}, "not an amount of memory"),
        (
            {"replicates": 2, "changes": {"experiment.outbreak": {"deth": 1}}},
            "Did you mean 'death'",
        ),
    ],
)
def test_mistakes_are_explained(town, options, message):
    with pytest.raises(InputError, match=message):
        populace.run(town, threads=1, **options)
