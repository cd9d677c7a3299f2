"""Epidemics at full size: the Stride paper's measles outbreaks, R0, and early extinction.

Needs POPULACE_REFERENCE_DATA. Exits with status 3 if a check fails.
"""

import argparse
import dataclasses
import datetime
import math
import os
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

import populace
from populace.epidemics import assembly as epidemic_assembly
from populace.epidemics.module import Epidemics
from populace.epidemics.natural_history.course import FIRST, RECOVERED
from populace.execution.runs import prepare
from populace.formats.stride.importing import import_stride
from populace.scenario.assembly import assemble

PAPER = {"flanders": 0.150, "flanders_of_belgium": 0.155, "belgium": 0.146}
OUTBREAK = 0.001  # The least attack rate that counts as one.
AT_ONCE = 50  # Each takes two bytes a person.
FAILED = []


class Size(NamedTuple):
    runs: int
    scale: float = 1.0
    single_cases: int = 2000


QUICK = Size(runs=2, scale=0.001, single_cases=10)
QUICK_CHECKS = ("flanders", "r0", "extinction")


def check(passed, finding):
    print(f"{'ok    ' if passed else 'FAILED'} {finding}", flush=True)
    FAILED.extend([] if passed else [finding])


def imported(name, folder, size):
    path = Path(os.environ["POPULACE_REFERENCE_DATA"], "stride", "config", f"{name}.xml")
    import_stride([path], folder / name)
    changes = {"scale": size.scale, "epidemics": {"region_level": 1, "age_groups": [0]}}
    return populace.Scenario.from_file(folder / name / "scenario.toml", changes)


def cases_of(scenario, runs):
    """The cases of each run, and the residents.

    Runs are modules side by side on one society, which spares building it for each. They cannot
    see each other, and each has its own draws, immune people and index cases.
    """
    cases = []
    for first in range(0, runs, AT_ONCE):
        assembly = assemble(scenario.changed({"diseases": [], "contacts": {}, "epidemics": {}}))
        modules = []
        for run in range(first, min(first + AT_ONCE, runs)):
            disease = scenario.diseases[0].model_copy(update={"name": f"run_{run}"})
            own = scenario.model_copy(update={"diseases": (disease,)})
            beside = dataclasses.replace(assembly, scenario=own, modules=[*assembly.modules])
            epidemic_assembly.extend(beside)
            modules.append(beside.find(Epidemics))
            modules[-1].name = f"epidemics.{run}"
        residents = len(prepare(assembly, modules).run().people)
        totals = [module.outbreaks[0].states.totals for module in modules]
        cases += [int(its[RECOVERED] + its[FIRST:].sum()) for its in totals]
        if residents > 1e6:
            print(f"       of {residents:,}: {cases[first:]}", flush=True)
    return np.array(cases), residents


def mean_and_error(values):
    return values.mean(), values.std(ddof=1) / math.sqrt(len(values))


def paper(name, folder, size):
    cases, residents = cases_of(imported(f"{name}_simulation", folder, size), size.runs)
    rates = cases[cases > OUTBREAK * residents] / residents
    if len(rates) < 2:
        check(False, f"{name}: {len(rates)} outbreaks in {size.runs} runs are too few to judge")
        return
    mean, error = mean_and_error(rates)
    check(
        abs(mean - PAPER[name]) <= 0.02,
        f"{name}: {residents:,} people, {len(rates)} outbreaks in {size.runs} runs, attack rate "
        f"{mean:.4f} ± {error:.4f} (from {rates.min():.4f} to {rates.max():.4f}); "
        f"the paper has {PAPER[name]:.3f}",
    )


def daycare(folder, size):
    scenario = imported("run_generate_default", folder, size)
    closed = {f"society.{level}.participation": 0 for level in ("daycare", "preschool")}
    attended, without = (
        cases_of(one, size.runs)[0] for one in (scenario, scenario.changed(closed))
    )
    gain, error = mean_and_error(attended - without)
    check(
        gain > 2 * error,
        f"cases after 50 days: {attended.mean():,.0f} with daycare and preschool, "
        f"{without.mean():,.0f} without, a difference of {gain:,.0f} ± {error:,.0f}",
    )


def polynomial(folder, size):
    """Stride's fit of R0 to its own model, against this model's R0 on the same inputs."""
    scenario = imported("run_generate_default", folder, size).changed({"end": "2017-01-02"})
    theirs, ours, at_large = (
        populace.run(scenario, changes=changes)["epidemic_summary"]["transmission"][0]
        for changes in (
            {},
            {"diseases.measles.r0_from": "population"},
            {"diseases.measles.r0_from": "population", "diseases.measles.stay_home": 0},
        )
    )
    check(
        abs(ours / theirs - 1) < 0.15,
        f"an R0 of 11 takes a probability of {theirs:.3f} by the polynomial, {ours:.3f} here, "
        f"and {at_large:.3f} if the ill do not stay at home",
    )


def index_cases(scenario, count):
    """The mean and error of those whom seeds infect. A long latency keeps others from competing."""
    listed = populace.run(scenario)["epidemic_transmissions"]
    seeds = listed.filter(setting="seed")["target"].implode()
    offspring = listed.filter(pl.col("source").is_in(seeds))["source"].value_counts()["count"]
    return mean_and_error(np.pad(offspring.to_numpy(), (0, count - len(offspring))))


def r0(_folder, size):
    start, count = datetime.date(2025, 1, 6), 21_000
    seeds = [{"count": count, "end": start + datetime.timedelta(7)}]
    states = [
        {"name": "exposed", "days": 20},
        {"name": "infectious", "days": 1, "infectiousness": 1},
        {
            "name": "ill",
            "days": {"distribution": "uniform", "minimum": 2, "maximum": 8},
            "infectiousness": 1,
            "symptoms": True,
        },
    ]
    disease = {"name": "pox", "r0": 2.5, "stay_home": 0.5, "states": states, "seeds": seeds}
    scenario = populace.Scenario(
        start=start,
        end=start + datetime.timedelta(37),
        scale=size.scale,
        demography={"country": "Austria"},
        society={},
        diseases=[disease],
        epidemics={"transmissions": "pox"},
    )
    mean, error = index_cases(scenario, round(count * size.scale))
    check(
        abs(mean / 2.5 - 1) <= 0.03,
        f"{count:,} index cases in all of Austria infect {mean:.3f} ± {error:.3f} at an R0 of 2.5",
    )


def extinction(folder, size):
    """In one pool with exponential infectious times, one case in R0 starts no outbreak."""
    (folder / "pool").mkdir()
    (folder / "pool" / "population.csv").write_text(
        "year,sex,age,count\n2025,male,0-79,2500\n2025,female,0-79,2500\n"
    )
    ill = {"name": "ill", "days": {"distribution": "exponential", "mean": 1}, "infectiousness": 1}
    scenario = populace.Scenario(
        start=2025,
        end="2025-01-13",
        demography={"data": folder / "pool"},
        contacts={"matrices": {"community": 10}},
        diseases=[{"name": "pox", "transmission": 0.25, "states": [ill], "seeds": [{"count": 1}]}],
    )
    extinct, error = mean_and_error(cases_of(scenario, size.single_cases)[0] < 100)
    check(abs(extinct - 0.4) <= 3 * error, f"{extinct:.3f} ± {error:.3f} die out; 1/R0 is 0.4")


def main():
    checks = {name: lambda *given, name=name: paper(name, *given) for name in PAPER}
    checks |= {"daycare": daycare, "polynomial": polynomial, "r0": r0, "extinction": extinction}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"some of: {', '.join(checks)}")
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--quick", action="store_true", help="a tiny run, with no verdict")
    options = parser.parse_args()
    if unknown := set(options.names) - set(checks):
        parser.error(f"there is no check {min(unknown)}")
    for name in options.names or (QUICK_CHECKS if options.quick else checks):
        with tempfile.TemporaryDirectory() as folder:
            checks[name](Path(folder), QUICK if options.quick else Size(options.runs))
    sys.exit(3 if FAILED and not options.quick else 0)


if __name__ == "__main__":
    main()
