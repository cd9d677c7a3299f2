import math

import polars as pl
import pytest

import populace

POX = {
    "name": "pox",
    "states": [{"name": "ill", "days": 1, "infectiousness": 1, "symptoms": True}],
    "transmission": 0.1,
    "seeds": [{"count": 1}],
}
MIXED = {"end": "2020-02-01", "diseases": [POX], "contacts": {"matrices": {"community": 15}}}
HOUSED = {
    "end": "2020-01-08",
    "society": {},
    "contacts": {"matrices": {"household": 2}, "country": "Austria"},
    "diseases": [POX | {"seeds": [{"count": 30}]}],
}


def test_outbreaks_that_die_out_are_told_from_those_that_take_off(town):
    runs = 16
    results = populace.run(town, changes=MIXED, replicates=runs, threads=1)
    cases = results["outcomes"].filter(outcome="pox_infections")
    assert (
        cases.filter("died_out")["value"].max()
        < 64
        < cases.filter(~pl.col("died_out"))["value"].min()
    )
    extinction = 0.417  # The root of q = exp(1.5 (q - 1)).
    error = math.sqrt(extinction * (1 - extinction) / runs)
    assert cases["died_out"].mean() == pytest.approx(extinction, abs=2.5 * error)
    curves = results["series"].filter(among="outbreaks")
    by_age = curves.filter(pl.col("outcome").str.starts_with("pox_infections_aged"))
    assert by_age["mean"].sum() == pytest.approx(cases.filter(~pl.col("died_out"))["value"].mean())
    assert results["epidemic_summary"]["infections"].item() == pytest.approx(cases["value"].mean())


class Households(populace.Module):
    """Reports a number that differs from one society to the next."""

    def setup(self, model):
        model.on_count(self._report)

    def _report(self, world):
        world.report("households", mark=(world.people["household"] * world.people.age).sum())


@pytest.mark.parametrize("same", [True, False])
def test_replicates_share_a_society_unless_told_not_to(growing_town, same):
    options = {"modules": [Households()], "scale": 0.25, "threads": 1}
    changes = HOUSED | {"experiment.same_society": same}
    results = populace.run(growing_town, changes=changes, replicates=3, **options)
    assert (results["households"]["mark_error"][0] == 0) == same
    cases = results["outcomes"].filter(outcome="pox_infections")["value"]
    assert cases.n_unique() > 1
    alone = populace.run(growing_town, changes=changes | {"experiment.replicate": 3}, **options)
    assert alone["epidemic"]["infections"].sum() == cases[2]
