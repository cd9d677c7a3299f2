"""Calibration on synthetic data, a boarding school in 1978 and Austria's influenza of 2017/18.

    POPULACE_REFERENCE_DATA=folder python validation/calibration.py [--only school]

Each model is one well-mixed pool. Prints the figures of docs/validation.md.
"""

import argparse
import os
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

import populace

R0 = "diseases.flu.r0"
SEEDS = "diseases.flu.seeds.1.count"
QUICK = {"trials": 8, "replicates": 1, "checks": 2, "threads": 1}


def epidemic(demography, states, **keys):
    states = [{"name": name, **its} for name, its in states.items()]
    disease = {"name": "flu", "states": states, "r0": 2, "seeds": [{"count": 1}]}
    return populace.Scenario(
        demography=demography,
        diseases=[disease],
        contacts={"matrices": {"community": 30}},
        **keys,
    )


def closed(folder, people):
    (folder / "population.csv").write_text(
        f"year,sex,age,count\n1978,male,10-18,{people}\n1978,female,10-18,0"
    )
    return {"data": folder}


def weekly_onsets(target):
    outcome = {"name": "onsets", "table": "epidemic", "column": "onsets", "every": "week"}
    return {"outcomes": [outcome], "targets": [{"outcome": "onsets", "reporting": "fit", **target}]}


def flu_states():
    """Illustrative: a generation takes about three days."""
    days = {"distribution": "gamma", "mean": 3, "standard_deviation": 1.5}
    return {"exposed": {"days": 1}, "ill": {"days": days, "infectiousness": 1, "symptoms": True}}


def show(results):
    fit = results["fit"]
    residuals = (fit["mean"] - fit["observed"]).to_numpy()
    explained = 1 - np.mean(residuals**2) / fit["observed"].var(ddof=0)
    print(*results.sentences, sep="\n")
    print(f"Root mean square error {np.sqrt(np.mean(residuals**2)):.1f}, R² {explained:.3f}")
    for column in ("observed", "mean"):
        print(f"Peak, {column}: {fit[column].max():.0f} on {fit['start'][fit[column].arg_max()]}")


def synthetic(folder, data, calibrate):
    """One run with known values, of which three cases in ten are reported at random."""
    truth, seen = {R0: 1.6, SEEDS: 40}, folder / "seen.csv"
    (town := folder / "town").mkdir()
    experiment = weekly_onsets({"file": seen})
    scenario = epidemic(
        closed(town, 50_000), flu_states(), start=1978, end="1978-03-26", experiment=experiment
    )
    series = populace.run(scenario, seed=99, changes=truth, replicates=1)["series"]
    weeks = series.filter(outcome="onsets", among="all")
    reported = np.random.default_rng(1).binomial(weeks["mean"].cast(int), 0.3)
    pl.DataFrame({"date": weeks["start"], "count": reported}).write_csv(seen)
    print(f"The truth: {truth}, reporting 0.3")
    parameters = [{"key": R0, "range": [1.1, 3]}, {"key": SEEDS, "range": [5, 500], "log": True}]
    changes = {"experiment.parameters": parameters}
    show(calibrate(scenario, changes=changes, trials=40, replicates=3, checks=60))


def school(folder, data, calibrate):
    """763 boys. They infect others until they go to bed, and the data count those in bed."""
    days = {"distribution": "gamma", "mean": 2, "standard_deviation": 1}
    states = {
        "infectious": {"days": days, "infectiousness": 1},
        "in_bed": {"days": days, "symptoms": True},
    }
    experiment = {
        "outcomes": [{"name": "in_bed", "table": "epidemic", "column": "symptomatic"}],
        "targets": [
            {
                "outcome": "in_bed",
                "file": data / "influenza_england_1978_school.csv",
                "column": "in_bed",
            }
        ],
    }
    scenario = epidemic(
        closed(folder, 763), states, start="1978-01-20", end="1978-02-06", experiment=experiment
    )
    vary = {
        R0: (1.2, 6),
        SEEDS: (1, 12),
        "diseases.flu.states.infectious.days.mean": (0.5, 3),
        "diseases.flu.states.in_bed.days.mean": (1, 5),
    }
    show(calibrate(scenario, vary=vary, trials=80, replicates=4, checks=60))


def austria(folder, data, calibrate):
    """The weekly index is in arbitrary units of cases, which the reporting factor takes up."""
    target = {
        "file": data / "data_respicompass_iliplus.csv.gz",
        "column": "value",
        "where": {"location_name": "Austria", "age": "total"},
    }
    scenario = epidemic(
        {"country": "Austria"},
        flu_states(),
        start="2017-11-20",
        end="2018-04-16",
        scale=0.01,
        tables={"columns": {"week_end_date": "date"}},
        experiment=weekly_onsets(target),
    )
    parameters = [
        {"key": R0, "range": [1.05, 1.6]},
        {"key": SEEDS, "range": [500, 50_000], "log": True},
    ]
    changes = {"experiment.parameters": parameters}
    show(calibrate(scenario, changes=changes, trials=40, replicates=3, checks=40))


def quickly(scenario, **keywords):
    return populace.calibrate(scenario, **keywords | QUICK)


def main():
    cases = {case.__name__: case for case in (synthetic, school, austria)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=cases)
    parser.add_argument("--quick", action="store_true", help="only show that one case runs")
    asked = parser.parse_args()
    data = Path(os.environ["POPULACE_REFERENCE_DATA"], "epidemics")
    only = asked.only or ("school" if asked.quick else None)
    for name in [only] if only else cases:
        print(f"\n{name}", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            cases[name](Path(scratch), data, quickly if asked.quick else populace.calibrate)


if __name__ == "__main__":
    main()
