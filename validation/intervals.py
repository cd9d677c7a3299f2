"""How often the paired 95% interval covers an effect that is known.

    python validation/intervals.py [--comparisons 400]

2,000 people die at a rate of 0.1 a year, and a policy takes a fifth off that. Each comparison has
a seed of its own and five pairs of one-year runs. The exit status is 1 if the share covered is
more than three standard errors from 95%.
"""

import argparse
import math
import sys
import tempfile
from pathlib import Path

import polars as pl

import populace

PEOPLE, RATE, RATIO = 2000, 0.1, 0.8
EFFECT = PEOPLE * (math.exp(-RATE) - math.exp(-RATE * RATIO))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--comparisons", type=int, default=400)
    parser.add_argument("--quick", action="store_true", help="only show that it runs")
    asked = parser.parse_args()
    count = 1 if asked.quick else asked.comparisons
    policy = {"demography.changes": [{"event": "death", "ratio": RATIO}]}
    with tempfile.TemporaryDirectory() as data:
        rows = "".join(f"2020,{sex},40,{PEOPLE // 2}\n" for sex in ("male", "female"))
        Path(data, "population.csv").write_text(f"year,sex,age,count\n{rows}")
        Path(data, "deaths.csv").write_text(f"year,rate\n2020,{RATE}")
        base = populace.Scenario(start=2020, end=2021, demography={"data": data})
        found = pl.concat(
            populace.compare(base, policy, changes={"seed": seed}, replicates=5, threads=1)[
                "differences"
            ].filter(outcome="death")
            for seed in range(count)
        )
    covered = ((found["lower"] <= EFFECT) & (found["upper"] >= EFFECT)).mean()
    error = math.sqrt(0.95 * 0.05 / count)
    print(f"The effect is {EFFECT:.2f} deaths; the mean estimate {found['difference'].mean():.2f}.")
    print(f"{covered:.1%} of {count} intervals cover it (standard error {error:.1%}).")
    return int(not asked.quick and abs(covered - 0.95) > 3 * error)


if __name__ == "__main__":
    sys.exit(main())
