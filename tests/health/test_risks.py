import math

import numpy as np
import polars as pl
import pytest

import populace
from populace.errors import InputError
from tests.health.samples import assert_binomial, assert_poisson, country, events, run

PEOPLE = 120_000


class Habits(populace.Module):
    def setup(self, model):
        model.column("cigarettes", np.float32)
        model.state("diet", ["plain", "rich", "lavish"])
        model.on_entry(self._enter)

    def _enter(self, people):
        third = (people.uniform("habit") * 3).astype(int)
        people["cigarettes"], people["diet"] = third * 20, third


def onsets_by_habit(tmp_path, risk, **health):
    results = run(
        country(tmp_path, people=PEOPLE),
        years=1,
        conditions=[{"name": "flux", "incidence": {"rate": 0.05}}],
        health={"risks": [{"name": "habit", "hazard": "flux_onset", "ratio": 2, **risk}], **health},
        output={"people": True},
        modules=[Habits()],
    )
    groups = results.people.group_by("cigarettes").agg(
        pl.len(), ill=(pl.col("flux") == "ill").sum()
    )
    return groups.sort("cigarettes")


@pytest.mark.parametrize(
    ("risk", "ratios"),
    [
        ({"column": "cigarettes"}, [1, 2, 2]),
        ({"column": "cigarettes", "above": 20}, [1, 1, 2]),
        ({"column": "cigarettes", "per": 10, "up_to": 30}, [1, 4, 8]),
        ({"column": "cigarettes", "above": 10, "per": 10, "up_to": 50}, [1, 2, 8]),
        ({"column": "diet", "states": "rich"}, [1, 2, 1]),
    ],
)
def test_any_column_multiplies_a_hazard(tmp_path, risk, ratios):
    groups = onsets_by_habit(tmp_path, risk, match_incidence=False)
    assert_binomial(groups["ill"], groups["len"], -np.expm1(-0.05 * np.array(ratios)))


def test_a_column_is_centred_so_that_the_incidence_stays(tmp_path):
    groups = onsets_by_habit(tmp_path, {"column": "cigarettes"})
    assert_binomial(groups["ill"], groups["len"], -np.expm1(-0.05 * np.array([0.6, 1.2, 1.2])))


@pytest.mark.parametrize(
    ("risk", "words"),
    [
        ({"column": "cigaretes"}, "habit.column: .*Did you mean 'cigarettes'"),
        ({"column": "diet"}, "holds the states plain; rich; lavish"),
        ({"column": "diet", "states": "poor"}, "holds the states"),
        ({"column": "cigarettes", "states": "rich"}, "holds numbers"),
        ({"column": "cigarettes", "per": 1, "up_to": 4000}, "at most 1,000"),
        ({"column": "diet", "hazard": "flux_onsett"}, "habit.hazard: .*'flux_onset'"),
        ({"condition": "flox"}, "habit.condition: .*Did you mean 'flux'"),
        ({"condition": "flux", "event": "birth"}, "one factor"),
        ({"column": "cigarettes", "per": 10}, "needs an up_to"),
    ],
)
def test_a_mistaken_risk_is_explained(tmp_path, risk, words):
    with pytest.raises(InputError, match=words):
        onsets_by_habit(tmp_path, risk)


def after_a_fall(tmp_path, *, event="fall_onset", match=False, **risk):
    fall = {"name": "fall", "incidence": {"rate": 0.5}, "remission": {"rate": 100}}
    risks = [{"name": "shock", "event": event, "hazard": "death", "ratio": 6, **risk}]
    return run(
        country(tmp_path, people=60_000, death=0.02),
        years=3,
        conditions=[fall],
        health={"risks": risks, "match_life_table": match},
    )


def test_a_past_event_raises_a_hazard_for_life(tmp_path):
    spared = math.exp(-0.52 * 3)
    fallen = 0.5 / (0.52 - 0.12) * (math.exp(-0.12 * 3) - spared)
    assert_binomial(events(after_a_fall(tmp_path), "death"), 60_000, 1 - spared - fallen)


def test_or_for_some_days(tmp_path):
    results = after_a_fall(tmp_path, for_days=73)
    # The share who fell in the last fifth of a year, which builds up over the first one.
    exposed = -math.expm1(-0.5 * 0.2) * (1 - 0.1 / 3)
    lived = results["conditions"]["person_years"].sum()
    assert_poisson(events(results, "death"), lived * 0.02 * (1 + 5 * exposed))


@pytest.mark.parametrize("risk", [{}, {"for_days": 200}])
def test_the_baseline_foresees_the_events_of_conditions(tmp_path, risk):
    results = after_a_fall(tmp_path, match=True, **risk)
    assert_binomial(events(results, "death"), 60_000, -math.expm1(-0.06))


def test_an_event_that_never_happens_is_named(tmp_path):
    notes = " ".join(after_a_fall(tmp_path, event="fall_onsett", match=True).notes)
    assert "never happened. Did you mean 'fall_onset'" in notes
    assert "cannot foresee" in notes


def test_an_intervention_acts_only_on_its_dates_ages_sex_and_regions(tmp_path):
    demography = country(tmp_path, people=PEOPLE, ages=(30, 70), regions="ab", death=0.05)
    policy = {"name": "frost", "kind": "hazard", "hazard": "death", "ratio": 3}
    policy |= {"start": 2021, "end": "2021-07-02", "ages": "65+", "sex": "male", "regions": "b"}
    plain, changed = (run(demography, years=2, interventions=it).events for it in ([], [policy]))
    hit = (pl.col("start").dt.year() == 2021) & (pl.col("age") >= 65)
    hit &= (pl.col("sex") == "male") & (pl.col("region") == "b")
    assert changed.filter(~hit).equals(plain.filter(~hit))
    assert_binomial(
        changed.filter(hit)["count"].sum(), PEOPLE / 8, math.exp(-0.05) * -math.expm1(-0.1)
    )
