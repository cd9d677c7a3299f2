"""What the terminal shows at the end of a run."""

from pathlib import Path

import polars as pl

from populace.api.results import Results
from populace.cli import printing
from populace.report import words
from populace.report.sections.asked import numbers
from populace.report.source import Source
from populace.results import totals

_MOST_DATES = 6
_MOST_OUTCOMES = 30


def show(results: Results, folder: Path) -> None:
    printing.opening(results)
    population = totals.population_by_date(results.manifest, results.population)
    stride = -(-(len(population) - 1) // (_MOST_DATES - 1))
    shown = population[sorted({*range(0, len(population), stride), len(population) - 1})]
    print(f"{'date':<10}{'population':>16}{'mean age':>10}{'65 and over':>13}")
    for date, count, mean_age, old in shown.iter_rows():
        ages = f"{mean_age:>10.1f}{old:>13.1%}" if count else ""
        print(f"{date}{count:>16,.0f}{ages}")
    events = results.events.group_by("event").agg(pl.sum("count")).sort("event")
    if len(events):
        width = max(10, *map(len, events["event"]))
        print(f"\n{'event':<{width}}{'in all':>15}")
        for event, count in events.iter_rows():
            print(f"{event:<{width}}{count:>15,.0f}")
    if results.manifest["scenario"].get("diseases"):
        print(f"\n{'disease':<20}{'infections':>12}{'attack rate':>13}{'peak':>10}  on")
        columns = "disease", "infections", "attack_rate", "peak", "peak_date"
        for name, count, share, peak, date in results["epidemic_summary"].select(columns).rows():
            when = date if peak else ""
            print(f"{name:<20}{count:>12,.0f}{share or 0:>13.2%}{peak:>10,.0f}  {when}")
    if asked := list(numbers(Source(results.manifest, {}))):
        width = max(len(label) for label, _ in asked)
        print(f"\n{'outcome':<{width}}{'value':>16}")
        for label, value in asked[:_MOST_OUTCOMES]:
            print(f"{label:<{width}}{words.number(value):>16}")
        if len(asked) > _MOST_OUTCOMES:
            print("The rest is in the report and in run.json.")
    printing.closing(results, folder)
