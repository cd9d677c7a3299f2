"""A policy is not fitted away."""

import math

import pytest
import tomli_w

import populace
from populace import Scenario
from tests.model.samples import country, run
from tests.model.test_attributes import PEOPLE, SCHOOL, about, events
from tests.model.test_interventions import FLU


@pytest.fixture
def illness(tmp_path):
    return country(tmp_path / "data", deaths=0.02) | {
        "end": 2021,
        "conditions": [{"name": "heart", "prevalence": 0.25, "incidence": {"rate": 0}}],
        "health": {
            "risks": [{"name": "excess", "hazard": "death", "condition": "heart", "ratio": 5}]
        },
    }


@pytest.fixture
def outbreak(tmp_path):
    keys = country(tmp_path / "data", each=30) | {"end": "2020-06-01", "diseases": [FLU]}
    return keys | {"contacts": {"matrices": {"community": 10}}}


def difference(keys, policy, outcome):
    results = populace.compare(Scenario.from_keys(keys), policy, replicates=2, threads=1)
    return results["differences"].filter(outcome=outcome).row(0, named=True), results.notes


def extending(folder, keys, **own):
    (folder / "base.toml").write_text(tomli_w.dumps(keys))
    (folder / "policy.toml").write_text(tomli_w.dumps({"extends": "base.toml", **own}))
    return folder / "policy.toml"


def test_treatment_saves_the_lives_that_it_should(illness, tmp_path):
    # The background is half the life table, so without the excess half as many die.
    row, notes = difference(illness, {"health.risks.excess.ratio": 1}, "death")
    assert row["difference"] == pytest.approx(-0.01 * PEOPLE * 0.98, abs=4 * math.sqrt(480 / 2))
    assert any("fitted in the base" in note for note in notes)
    file = extending(tmp_path, illness, health={"risks": [{"name": "excess", "ratio": 1}]})
    assert events(populace.run(file), "death") == about(0.01 * PEOPLE)
    assert events(populace.run(file, changes={"base": {}}), "death") == about(0.02 * PEOPLE)


def test_a_file_that_builds_a_model_on_another_is_fitted_by_itself(illness, tmp_path):
    risks = illness.pop("health")
    assert Scenario.from_file(extending(tmp_path, illness, health=risks)).base is None


@pytest.mark.parametrize("key", ["stay_home", "susceptibility", "contacts"])
def test_behaviour_changes_an_epidemic_as_the_intervention_does(outbreak, tmp_path, key):
    policy = {
        "stay_home": {"diseases.flu.stay_home": 0.9},
        "susceptibility": {"diseases.flu.susceptibility": 0.1},
        "contacts": {"contacts.matrices.community": 1},
    }[key]
    row, _ = difference(outbreak, policy, "flu_infections")
    assert row["base"] > 10_000
    assert row["policy"] == pytest.approx(100 / (1 - 0.2), abs=30)
    alone = run(outbreak, policy)
    assert events(alone, "flu_infection") > 10_000
    assert key == "contacts" or any("cannot lower it" in note for note in alone.notes)


def test_the_key_and_the_intervention_give_the_same_people(outbreak, tmp_path):
    file = extending(tmp_path, outbreak, diseases=[{"name": "flu", "stay_home": 0.4}])
    staying = {"name": "stay", "kind": "stay_home", "share": 0.4}
    # An estimate whose generation interval knows the key, and no intervention.
    estimate = "instantaneous_reproduction_number"
    as_key = populace.run(file)["epidemic"].drop(estimate)
    assert as_key.equals(run(outbreak, {"interventions": [staying]})["epidemic"].drop(estimate))


def test_a_policy_may_change_the_target_itself(outbreak):
    row, _ = difference(
        outbreak, {"diseases.flu.r0": 0.4, "diseases.flu.stay_home": 0.5}, "flu_infections"
    )
    assert row["policy"] == pytest.approx(100 / (1 - 0.2), abs=30)


def test_what_is_fitted_anew_is_said(outbreak):
    _, notes = difference(outbreak, {"diseases.flu.states.ill.days": 3}, "flu_infections")
    assert any("derived anew from r0 with its other course" in note for note in notes)


def test_less_mortality_is_the_same_as_a_change_and_as_an_intervention(illness):
    illness["conditions"][0] |= {"incidence": {"rate": 0.05}, "fatality": 0.1}
    changes = [*illness["demography"]["changes"], {"event": "death", "ratio": 0.5}]
    halving = {"name": "half", "kind": "hazard", "hazard": "death", "ratio": 0.5}
    one, other = (
        run(illness, {"demography.changes": changes}),
        run(illness, {"interventions": [halving]}),
    )
    assert one["conditions"].equals(other["conditions"])


def test_alignment_stays_that_of_the_base_in_a_sweep(tmp_path):
    school = SCHOOL | {"effects": [{"hazard": "death", "ratio": {"low": 3}}]}
    keys = country(tmp_path / "data", deaths=0.001) | {"end": 2021, "attributes": [school]}
    scenario = Scenario.from_keys(keys, {"demography.model": "pde"})
    results = populace.sweep(
        scenario, vary={"attributes.school.shares.high": [0.4, 1]}, replicates=1, threads=1
    )
    before, after = results["summary"].filter(outcome="death")["mean"]
    assert after / before == pytest.approx(1 / (0.6 * 3 + 0.4), rel=1e-3)
