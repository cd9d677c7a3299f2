"""Continuous risk factors."""

import math

import numpy as np
import polars as pl
import pytest

from tests.model.samples import country, run

PRESSURE = {"name": "pressure", "mean": {"0-39": 120, "40+": 140}, "standard_deviation": 15}
RISK = {"name": "pressure", "hazard": "death", "column": "pressure", "ratio": 2, "per": 20}
RISK |= {"above": 60, "up_to": 220}
PEOPLE = 48_000


@pytest.fixture
def keys(tmp_path):
    health = {"factors": [PRESSURE], "risks": [RISK]}
    return country(tmp_path / "data", deaths=0.08) | {"health": health}


def deaths(results):
    return results.events.filter(event="death")["count"].sum()


def test_people_keep_their_rank_as_they_age(keys):
    keys |= {"output": {"people": True}, "scale": 0.1}
    first, last = (run(keys, {"end": end}).people for end in ("2020-01-02", 2030))
    both = first.join(last, on="id").filter(pl.col("birth_date").dt.year().is_between(1982, 1988))
    assert len(both) > 100
    assert np.allclose(both["pressure_right"] - both["pressure"], 20, atol=1e-3)


def test_a_lognormal_dose_has_its_mean_among_those_who_have_any(keys):
    packs = {"name": "packs", "distribution": "lognormal", "mean": 12, "standard_deviation": 6}
    changes = {"health": {"factors": [packs | {"share": 0.25}]}, "output.people": True, "end": 2021}
    doses = run(keys, changes).people["packs"]
    smokers = doses.filter(doses > 0)
    assert len(smokers) / len(doses) == pytest.approx(0.25, abs=0.008)
    assert [smokers.mean(), smokers.std()] == pytest.approx([12, 6], abs=0.3)


def test_deaths_meet_the_life_table_although_the_exposed_die_first(keys):
    assert deaths(run(keys)) == pytest.approx(PEOPLE * -math.expm1(-0.8), abs=2 * PEOPLE**0.5)


@pytest.mark.parametrize("lag", [0, 4])
def test_a_shift_changes_the_hazard_by_its_dose_and_after_its_lag(keys, lag):
    level = {"name": "pressure", "mean": 140, "standard_deviation": 0, "lag_years": lag}
    shift = {"name": "salt", "kind": "shift", "factor": "pressure", "by": -20, "start": 2022}
    years = np.arange(0.005, 8, 0.01)
    followed = -np.expm1(-years / lag) if lag else np.ones(len(years))
    hazard = 0.08 * (2 + 8 * (0.5**followed).mean())
    results = run(keys, {"health.factors": [level], "interventions": [shift]}, shards=2)
    assert deaths(results) == pytest.approx(PEOPLE * -math.expm1(-hazard), abs=2 * PEOPLE**0.5)
