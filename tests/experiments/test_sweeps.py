import math

import numpy as np
import pytest

import populace
from populace import InputError
from populace.cli.options import varied
from populace.experiments.designs import sensitivity
from tests.experiments import towns

KEY = "demography.changes.care.ratio"
ISHIGAMI = {"first_order": [0.3139, 0.4424, 0], "total": [0.5576, 0.4424, 0.2437]}
ISHIGAMI_VARIANCE = 13.8446


def test_a_sweep_runs_every_combination(town):
    results = populace.sweep(
        town, vary={KEY: np.array([0.5, 2]), "end": [2022, 2024]}, replicates=3, threads=1
    )
    deaths = results["summary"].filter(outcome="death")
    assert len(deaths) == 4
    for name, mean in deaths.select("scenario", "mean").rows():
        ratio, end = results["points"].filter(scenario=name)["number"]
        share = towns.share_dying(ratio * (end - 2020) / towns.YEARS)
        error = math.sqrt(towns.RESIDENTS * share * (1 - share) / 3)
        assert mean == pytest.approx(towns.RESIDENTS * share, abs=3.5 * error)
    assert (results["differences"].filter(outcome="death")["lower"] > 0).all()


@pytest.mark.parametrize(
    ("parameter", "labels"),
    [
        ({"key": KEY, "range": [0.1, 0.3], "spacing": 0.1}, ["0.1", "0.2", "0.3"]),
        ({"key": KEY, "range": [0.01, 100], "log": True}, ["0.01", "0.1", "1.0", "10.0", "100.0"]),
        ({"key": "demography.changes.care.ramp_years", "range": [1, 3]}, ["1", "2", "3"]),
        ({"key": KEY, "values": {"low": 0.5, "high": 2}}, ["low", "high"]),
    ],
)
def test_values_come_from_ranges_and_labels(town, parameter, labels):
    changes = {"experiment.parameters": [parameter], "end": 2021}
    results = populace.sweep(town, changes=changes, replicates=1, threads=1)
    assert results["points"]["value"].to_list() == labels


def test_a_swept_path_is_relative_to_the_scenario(tmp_path):
    scenario = towns.build(tmp_path)
    towns.build(tmp_path / "other", growing=True)
    with scenario.open("a") as file:
        file.write(
            '[[experiment.parameters]]\nkey = "demography.data"\nvalues = ["data", "other/data"]'
        )
    results = populace.sweep(scenario, replicates=1, threads=1)
    assert (results["summary"].filter(outcome="birth")["mean"] > 0).to_list() == [False, True]
    assert any("other" in entry["file"] for entry in results.manifest["inputs"])


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({}, "nothing to sweep"),
        ({"seed": [1, 2]}, "the seed is not a parameter"),
        ({KEY: [1, -1]}, f"with {KEY}=-1"),
        ({"demography.changes.cure.ratio": [1]}, "Did you mean 'care'"),
        ({KEY: range(200), "scale": range(1, 200)}, "39,800 combinations"),
    ],
)
def test_mistakes_are_explained_before_any_run(town, vary, message):
    with pytest.raises(InputError, match=message):
        populace.sweep(town, vary=vary, on_run=lambda *_: pytest.fail("A run was made."))


def test_vary_takes_a_list_with_or_without_brackets():
    given = ["a=1,2.5", "b=[1, 2]", "c=hold,trend", 'd="x,y", "z"', "e=[[1],[2, 3]]"]
    assert varied(given) == {
        "a": [1, 2.5],
        "b": [1, 2],
        "c": ["hold", "trend"],
        "d": ["x,y", "z"],
        "e": [[1], [2, 3]],
    }


@pytest.mark.parametrize("noise", [0, 3])
def test_sobol_indices_are_those_of_the_ishigami_function_whatever_the_noise(noise):
    design = sensitivity.sample("sobol", "abc", 4096, seed=1)
    a, b, c = (math.pi * (2 * design - 1)).T
    exact = np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2
    values = exact[:, None] + noise * np.random.default_rng(1).normal(size=(len(exact), 2))
    indices = sensitivity.sobol("abc", design, values, seed=1)
    chance = noise**2 / (noise**2 + ISHIGAMI_VARIANCE)
    for name, known in ISHIGAMI.items():
        expected = [*(np.array(known) * (1 - chance)), chance]
        assert np.all(
            np.abs(indices[name].to_numpy() - expected)
            <= 1.5 * indices[f"{name}_margin"].to_numpy()
        )
        assert indices[f"{name}_margin"].max() < 0.06


def test_morris_effects_are_the_slopes_of_a_plane_and_noise_shows_as_chance():
    design = sensitivity.sample("morris", "abc", 400, seed=1)
    values = (design @ [30, -10, 0])[:, None] + np.random.default_rng(1).normal(
        size=(len(design), 2)
    )
    indices = sensitivity.morris("abc", design, values, seed=1)
    deviation = 1.5  # Of a difference of two means of two, over a step of two thirds.
    within = 3.5 * deviation / 20
    assert indices["mu"].to_list() == pytest.approx([30, -10, 0], abs=within)
    half_normal = deviation * math.sqrt(2 / math.pi)
    assert [*indices["chance"], indices["mu_star"][2]] == pytest.approx(
        [half_normal] * 4, abs=within
    )


@pytest.mark.parametrize(("method", "column"), [("morris", "mu_star"), ("sobol", "total")])
def test_a_parameter_without_effect_gets_exactly_none(town, method, column):
    vary = {KEY: (0.5, 2), "demography.future.recent_years": (1, 9)}
    results = populace.sensitivity(town, vary=vary, method=method, samples=2, threads=1)
    effects = results["indices"].filter(outcome="death")[column]
    assert effects[0] > 0
    assert effects[1] == 0
