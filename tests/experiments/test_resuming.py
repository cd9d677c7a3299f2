"""A run with every part that keeps a state, interrupted, equals the uninterrupted one."""

import datetime
import functools

import polars as pl
import pytest

import populace
from populace import InputError
from populace.engine.simulation import Simulation
from tests.experiments import towns
from tests.stored import write

INPUTS = write.HERE / "inputs"
FULL = INPUTS / "full.toml"
OUTBREAK = datetime.date(2020, 12, 1)
ROUTINE = {"contacts": {"method": "routine"}}
# Without it nothing refers to the disease, which can then join a run later.
NO_RISKS = {"health.risks": []}


@functools.cache
def whole():
    return populace.run(FULL, threads=1)


@pytest.mark.parametrize(
    ("date", "changes"),
    [("2020-07-01", {}), ("2020-12-19", {}), ("2021-01-01", {}), ("2021-01-12", ROUTINE)],
    ids=["before the outbreak", "as it rises", "at New Year", "in a daily routine"],
)
def test_a_checkpoint_gives_the_same_tables_and_lives(date, changes, tmp_path):
    out, date = tmp_path / "results", datetime.date.fromisoformat(date)
    write.stop("run", INPUTS, out, on=date, changes=changes)
    reached = []
    results = populace.run(
        FULL, changes=changes, out=out, report=False, progress=lambda at, *_: reached.append(at)
    )
    assert reached[0] == date
    expected = populace.run(FULL, changes=changes, threads=1) if changes else whole()
    assert expected["epidemic"].filter(pl.col("date") > date)["infections"].sum() > 20
    towns.assert_same_tables(results, expected)
    assert results.manifest["lives"] == expected.manifest["lives"]
    assert results.notes == expected.notes


def test_a_state_saved_during_an_outbreak_gives_the_same_tables(tmp_path):
    changes = {"diseases.pox.seeds": [{"count": 8, "start": OUTBREAK}]}
    populace.run(FULL, changes=changes, end=2021, save_state=(file := tmp_path / "2021.state"))
    closure = {"name": "closure", "kind": "closure", "settings": "school", "start": "2021-01-04"}
    booster = {"name": "booster", "kind": "vaccination", "coverage": 0.5, "start": "2021-01-10"}
    listed = populace.Scenario.from_file(FULL).model_dump(exclude_unset=True)["interventions"]
    for policy in {}, {"interventions": [closure, booster, *listed]}:
        towns.assert_same_tables(
            populace.run(FULL, changes=changes | policy | {"experiment.from_state": file}),
            populace.run(FULL, changes=changes | policy),
        )


@pytest.mark.parametrize(
    ("changes", "until", "pasts"),
    [(NO_RISKS, OUTBREAK, 1), ({}, OUTBREAK, 2), (NO_RISKS, datetime.date(2020, 12, 20), 2)],
    ids=["without the disease", "with a risk that it brings", "into the outbreak"],
)
def test_a_shared_past_is_simulated_once_and_is_the_plain_runs(changes, until, pasts, monkeypatch):
    visits, visit = [], Simulation.visit
    monkeypatch.setattr(Simulation, "visit", lambda *given: visits.append(visit(*given)))
    policy = {"interventions.campaign.doses": 10}
    shared = changes | {"experiment.shared_until": until}
    results = populace.compare(FULL, policy, changes=shared, replicates=2, threads=1)
    assert len(visits) == pasts

    plain = populace.run(FULL, changes=changes | policy, threads=1)
    first = results["outcomes"].filter(scenario="policy", replicate=1)
    events = plain.events.group_by(outcome="event").agg(pl.sum("count")).join(first, on="outcome")
    assert len(events) == plain.events["event"].n_unique() - 2  # Infections and deaths go by day.
    assert events["count"].to_list() == events["value"].to_list()
    curve = results["series"].filter(scenario="policy", among="all", outcome="pox_infections")
    before, after = (curve.filter(side) for side in (pl.col("end") <= until, pl.col("end") > until))
    assert before["standard_deviation"].sum() == 0 < after["standard_deviation"].sum()


def test_a_replicate_alone_has_the_shared_past_too(growing_town):
    changes = {"experiment.shared_until": 2022}
    ensemble = populace.run(growing_town, changes=changes, replicates=2, threads=1)
    varies = ensemble["series"].filter(outcome="death")["standard_deviation"] > 0
    assert varies.to_list() == [False, False, True, True]
    alone = populace.run(growing_town, changes=changes | {"experiment.replicate": 2})
    deaths = ensemble["outcomes"].filter(replicate=2, outcome="death")["value"].item()
    assert towns.count(alone, "death") == deaths


@pytest.mark.parametrize(
    ("options", "message"),
    [({"end": 2022}, "not inside the run"), ({"shards": 2}, "cannot be split")],
)
def test_a_past_that_cannot_be_shared_is_refused(town, options, message):
    with pytest.raises(InputError, match=message):
        populace.run(town, changes={"experiment.shared_until": 2022}, **options)
