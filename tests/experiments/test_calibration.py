import datetime
import math

import numpy as np
import pytest
from scipy.stats import qmc

import populace
from populace import InputError
from populace.experiments.calibration.emulator import Emulator
from tests.experiments import towns

KEY = "demography.changes.care.ratio"
IDLE = "demography.future.recent_years"
QUICK = {"trials": 16, "replicates": 1, "checks": 20, "threads": 1}
TRUTH, REPORTED = 6, 0.3


def curve_target(file, **more):
    return {"experiment.targets": [{"outcome": "death", "file": file, **more}]}


@pytest.fixture(scope="module")
def fitted(town, tmp_path_factory):
    """To the expected deaths of each year, under-reported, and saved by a German spreadsheet."""
    folder = tmp_path_factory.mktemp("fit")
    alive = [towns.RESIDENTS * math.exp(-towns.RATE * TRUTH * year) for year in range(5)]
    rows = [f"{2020 + n};here;{REPORTED * (alive[n] - alive[n + 1]):.1f}" for n in range(4)]
    lines = ["Year;place;dead", "2019;here;5", "2021;there;9", *rows]
    (folder / "seen.csv").write_text("\r\n".join(lines).replace(".", ","), encoding="utf-8-sig")
    changes = curve_target(
        folder / "seen.csv", column="dead", where={"place": "here"}, reporting="fit"
    )
    # Below 0 the scenario is not valid.
    vary = {KEY: (-2, 14), IDLE: (1, 50)}
    populace.calibrate(town, vary=vary, changes=changes, out=folder / "out", report=False, **QUICK)
    return folder / "out"


def test_known_values_are_recovered(fitted):
    results = populace.load(fitted)
    row = results["parameters"].row(0, named=True)
    # The decline of 2,800 deaths over four years fixes a rate of 0.3 to within 0.017.
    assert row["value"] == pytest.approx(TRUTH, abs=3 * 0.017 / towns.RATE)
    assert row["lower"] <= TRUTH <= row["upper"]
    reporting = REPORTED * towns.share_dying(TRUTH) / towns.share_dying(row["value"])
    assert results["fit"]["reporting"][0] == pytest.approx(reporting, rel=0.01)


def test_a_parameter_without_effect_is_not_pinned_down(fitted):
    assert populace.load(fitted)["parameters"]["pinned"].to_list() == ["well", "not"]


def test_failed_trials_are_recorded_and_skipped(fitted):
    trials = populace.load(fitted)["trials"].filter(parameter=KEY)
    failed = trials.filter(status="failed")
    assert len(failed) == (trials["value"] < 0).sum() > 0
    assert "greater than or equal to 0" in failed["error"][0]
    assert len(trials.filter(stage="search")) == QUICK["trials"]


def test_the_fitted_scenario_gives_the_check_again(fitted):
    again = populace.run(fitted / "fitted.toml", replicates=3, threads=1)["outcomes"]
    checked = populace.load(fitted)["outcomes"].head(len(again))
    assert again.drop("scenario").equals(checked.drop("scenario"))
    assert populace.load(fitted).fitted == populace.Scenario.from_file(fitted / "fitted.toml")


@pytest.mark.parametrize(("weights", "deaths"), [((1, 5), 1500), ((5, 1), 800)])
def test_the_heavier_of_two_numbers_wins(town, weights, deaths):
    targets = [
        {"outcome": "death", "value": 400, "reporting": 0.5, "weight": 2 * weights[0]},
        {"outcome": "population", "value": towns.RESIDENTS - 1500, "weight": weights[1]},
    ]
    options = QUICK | {"trials": 10, "checks": 4}
    results = populace.calibrate(
        town, vary={KEY: (0.5, 4)}, changes={"experiment.targets": targets}, **options
    )
    expected = towns.RESIDENTS * towns.share_dying(results["parameters"]["value"].item())
    assert expected == pytest.approx(deaths, abs=2 * math.sqrt(deaths))


def test_a_run_that_breaks_is_a_failed_trial(town):
    class Fragile(populace.Module):
        def setup(self, model):
            model.on_count(lambda world: 1 / (len(world) > 2500))

    changes = {"experiment.targets": [{"outcome": "death", "value": 900}]}
    options = QUICK | {"trials": 6, "checks": 2}
    results = populace.calibrate(
        town, vary={KEY: (0, 4)}, changes=changes, modules=[Fragile()], **options
    )
    assert "ZeroDivisionError" in results["trials"]["error"].drop_nulls()[0]
    assert any("failed and were skipped" in sentence for sentence in results.sentences)


def test_the_emulator_follows_a_narrow_ridge_beyond_its_trials():
    def model(points):
        first, second = points.T
        return np.column_stack([10 * (second - first), first - 0.9])

    points = 0.1 + 0.15 * qmc.Halton(2, rng=1).random(30)
    emulator = Emulator(
        points, model(points), np.ones(30), np.zeros((0, 2)), lambda rows: abs(rows).sum(axis=1)
    )
    assert emulator.best() == pytest.approx([0.9, 0.9], abs=0.05)


def months(*counts):
    return "\n".join(f"{datetime.date(2020, n, 1)},{count}" for n, count in enumerate(counts, 1))


@pytest.mark.parametrize(
    ("rows", "more", "message"),
    [
        (months(5, 6, 7), {}, "the periods of death are 365.* days long"),
        (months(5, -6), {}, "row 3.*negative"),
        ("2020-01-01,5\n2020-01-01,6", {}, "row 3.*second observation"),
        ("1990-01-01,5", {}, "no observation is from 2020-01-01"),
        (months(5), {"outcome": "deaths"}, "no curve 'deaths'. Did you mean 'death'"),
        (months(5, 6), {"outcome": "population"}, "not counted on 2020-02-01"),
        (months(5), {"value": 3}, "one of value and file"),
    ],
)
def test_observations_that_do_not_fit_are_explained(town, tmp_path, rows, more, message):
    (tmp_path / "seen.csv").write_text(f"date,count\n{rows}")
    changes = curve_target(tmp_path / "seen.csv", **more)
    with pytest.raises(InputError, match=message):
        populace.calibrate(town, vary={KEY: (0, 4)}, changes=changes, **QUICK | {"trials": 1})
