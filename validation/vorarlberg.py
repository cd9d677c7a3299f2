"""Bär's (2013) calibration and her four experiments, chapter 9.

    python validation/vorarlberg.py [--seeds 300] [--pairs 30] [--third] [--quick]

Prints the tables of docs/validation.md. The exit status is 1 if the fit takes over five minutes,
or if a mean is further from its target than hers by more than two standard errors.
"""

import argparse
import os
import sys
import time
from pathlib import Path

import populace

EXAMPLE = Path(populace.__file__).parent / "scenario" / "examples" / "vorarlberg-calibration.toml"
SEARCH = {"trials": 48, "replicates": 3, "checks": 30}
QUICK = {"trials": 2, "replicates": 1, "checks": 2, "scale": 0.05, "end": "2011-03-14"}
THREE_PARAMETERS = [
    {"key": "diseases.influenza.seeds.first.count", "range": [10, 300], "log": True},
    {"key": "diseases.influenza.immunity", "range": [0.3, 0.6]},
    {"key": "diseases.influenza.transmission", "range": [0.75, 1]},
]
TARGET_AND_HERS = {
    "onsets_length": (14, 13.43),
    "onsets_peak": (557, 538.7),
    "onsets_peak_period": (7, 7.53),
}
# With the change in the number infected that her one seed gave.
POLICIES = {
    "15% vaccinated": ({"interventions.vaccination.coverage": 0.15}, 1670),
    "17% vaccinated": ({"interventions.vaccination.coverage": 0.17}, -862),
    "64.9% stay home": ({"diseases.influenza.stay_home": 0.649}, 810),
    "68.9% stay home": ({"diseases.influenza.stay_home": 0.689}, -1449),
}


def fit(third, search, threads):
    changes = {"experiment.parameters": THREE_PARAMETERS} if third else {}
    began = time.perf_counter()
    results = populace.calibrate(EXAMPLE, changes=changes, threads=threads, **search)
    seconds, runs = time.perf_counter() - began, results.manifest["experiment"]["runs"]
    print(f"{runs} runs in {seconds:.0f} s, {sum(os.times()[:4]):.0f} s of CPU")
    print(results.manifest["experiment"]["values"], *results.sentences, sep="\n", flush=True)
    return results.fitted, seconds < 300


def check(fitted, seeds, threads):
    """The search uses none of these replicates."""
    results = populace.run(fitted, replicates=seeds, threads=threads)
    summary = results["summary"].filter(among="outbreaks")
    print("\n| | target | Bär | Populace | runs | as close |\n|---|---|---|---|---|---|")
    verdicts = []
    for name, (target, hers) in TARGET_AND_HERS.items():
        mean, error, runs = (
            summary.filter(outcome=name).select("mean", "standard_error", "runs").row(0)
        )
        verdicts.append(abs(mean - target) <= abs(hers - target) + 2 * error)
        print(
            f"| {name} | {target} | {hers} | {mean:.2f} ± {error:.2f} | {runs} | {verdicts[-1]} |"
        )
    return all(verdicts)


def experiments(fitted, pairs, threads):
    changes = [change for change, _ in POLICIES.values()]
    results = populace.compare(
        fitted, *changes, names=["base", *POLICIES], replicates=pairs, threads=threads
    )
    rows = results["differences"].filter(outcome="influenza_infections").to_dicts()
    print(f"\nInfections in the base: {rows[0]['base']:,.0f}")
    print("| | Bär | difference | 95% interval | gain of pairing |\n|---|---|---|---|---|")
    for row in rows:
        print(
            f"| {row['scenario']} | {POLICIES[row['scenario']][1]:+,} | {row['difference']:+,.0f} "
            f"| {row['lower']:+,.0f} to {row['upper']:+,.0f} | {row['pairing_gain']:.1f} |"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=300)
    parser.add_argument("--pairs", type=int, default=30)
    parser.add_argument("--third", action="store_true", help="also fit the transmission")
    parser.add_argument("--quick", action="store_true", help="a tiny run, with no verdict")
    arguments = parser.parse_args()
    search, threads, seeds, pairs = SEARCH, None, arguments.seeds, arguments.pairs
    if arguments.quick:
        search, threads, seeds, pairs = QUICK, 1, 2, 2
    else:
        populace.run(EXAMPLE, end="2011-02-01")  # Compiles, if this is the first run.
    fitted, is_in_time = fit(arguments.third, search, threads)
    is_close = check(fitted, seeds, threads) if seeds else True
    sys.stdout.flush()
    if pairs:
        experiments(fitted, pairs, threads)
    return 0 if arguments.quick or (is_in_time and is_close) else 1


if __name__ == "__main__":
    sys.exit(main())
