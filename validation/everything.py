"""Austria with everything on, with and without a catch-up campaign against measles.

    POPULACE_REFERENCE_DATA=folder python validation/everything.py [--replicates 3] [--out FOLDER]

Compares everything.toml with everything-campaign.toml, unless FOLDER already holds the results of
that, and checks that the capabilities' tables agree. The exit status is 3 if they do not.
"""

import argparse
import datetime
import sys
from pathlib import Path

import polars as pl

import populace

ARMS = "everything", "everything-campaign"
SIGNS = dict.fromkeys(("birth", "immigration", "move_in", "adjustment_in"), 1)
SIGNS |= dict.fromkeys(("death", "emigration", "move_out", "adjustment_out"), -1)
ROUNDING = 1e-6  # Of a mean over replicates, in residents.


def small_comparison(out):
    """The example that these scenarios extend, for a few weeks."""
    folder = populace.example("everything", out=out).parent
    changes = {
        "diseases.measles.seeds.imported.start": "2020-01-02",
        "experiment.shared_until": "2020-01-02",
    }
    base = populace.Scenario.from_file(folder / "everything.toml", changes)
    policy = populace.Scenario.from_file(
        folder / "everything-campaign.toml",
        changes | {"interventions.catch_up.start": "2020-01-09"},
    )
    results = populace.compare(base, policy, end="2020-02-01", scale=0.1, replicates=2, threads=1)
    return results, datetime.date(2020, 1, 9)


def gaps(results, campaign_start):
    """Each is the largest difference between two counts of the same thing."""
    events, population, cell = results.events, results.population, ["scenario", "region", "sex"]
    change = pl.col("count") * pl.col("event").replace_strict(SIGNS, default=0)
    first, last = (
        population.filter(date=its) for its in population["date"].unique().sort()[[0, -1]]
    )
    ledger = pl.concat(
        [
            first.select(*cell, "count"),
            events.select(*cell, change),
            last.select(*cell, -pl.col("count")),
        ]
    )
    yield (
        "start + entries - exits - end, by region and sex",
        ledger.group_by(cell).sum()["count"].abs().max(),
    )

    stroke = results["conditions"].filter(condition="stroke")
    for event, table, column in (
        ("stroke_death", stroke, "deaths_caused"),
        ("stroke_onset", stroke, "onsets"),
        ("measles_death", results["epidemic"], "deaths"),
        ("measles_infection", results["epidemic"], "infections"),
        ("catch_up_dose", results["epidemic_interventions"], "doses"),
    ):
        counted = events.filter(event=event)["count"].sum()
        yield f"the event {event} against its own table", abs(counted - table[column].sum())

    early = results["epidemic"].filter(pl.col("date") < campaign_start).group_by("date")
    spread = early.agg(pl.max("infections") - pl.min("infections"))["infections"].max()
    yield "daily infections of the two arms, before the campaign", spread


def findings(results):
    end = results.population["date"].max()
    coverage = results["vaccination_coverage"].filter(pl.col("cohort") >= end.year - 39, date=end)
    by_arm = coverage.group_by("scenario", "doses").agg(pl.sum("vaccinated") / pl.sum("residents"))
    for arm, doses, share in by_arm.sort("doses", "scenario").rows():
        print(f"{arm}: {share:.1%} of those under 39 have {doses} or more doses at the end")
    columns = "outcome", "base", "policy", "lower", "upper"
    for outcome, *values in results["differences"].select(columns).rows():
        if "(" not in outcome:
            base, policy, lower, upper = (f"{value:,.0f}" for value in values)
            print(f"{outcome}: {base} and {policy}; difference {lower} to {upper}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--replicates", type=int, default=3)
    parser.add_argument("--out", type=Path, default=Path("everything-results"))
    parser.add_argument("--quick", action="store_true", help="only show that it runs")
    asked = parser.parse_args()
    files = [Path(__file__).with_name(f"{arm}.toml") for arm in ARMS]
    campaign_start = populace.Scenario.from_file(files[1]).interventions[0].start
    if asked.quick:
        results, campaign_start = small_comparison(asked.out)
    elif asked.out.exists():
        results = populace.load(asked.out)
    else:
        results = populace.compare(*files, replicates=asked.replicates, out=asked.out)
    findings(results)
    found = dict(gaps(results, campaign_start))
    for label, gap in found.items():
        print(f"{'ok    ' if gap < ROUNDING else 'FAILED'} {label}: {gap:.2g}")
    sys.exit(0 if max(found.values()) < ROUNDING else 3)


if __name__ == "__main__":
    main()
