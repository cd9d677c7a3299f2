"""Every country from 1 July 1950 to 2100, at a small scale, against the UN's pyramids.

Prints the worst by each measure. It needs no reference data.
"""

import argparse
import datetime

import numpy as np
import polars as pl

import populace
from populace.demography import un
from populace.demography.un import sources
from populace.engine.calendar import time_of

AGENTS = 300_000  # When the country is at its largest.
UNDER_85 = slice(17)
DATES = [datetime.date(year, 7, 1) for year in sources.TENTH_YEARS]


def measures(country, agents):
    published, course = sources.read_published(country), un.course_of(country)
    wanted = published.population
    by_age, person_years = course.project([*map(time_of, DATES), 2101.0])
    expected = np.add.reduceat(by_age[:-1], sources.POPULATION_EDGES[:-1], axis=-1)
    births = (course.fertility * person_years[:, populace.FEMALE]).sum(axis=1)
    birth_rate = (births / person_years.sum(axis=(1, 2)))[::10]

    scale = agents / wanted.sum(axis=(1, 2)).max()
    changes = {"output.every": DATES}
    run = populace.run(country.code, start=DATES[0], end=DATES[-1], scale=scale, changes=changes)
    found = np.zeros(wanted.shape)
    for date, _, sex, age, count in run.population.iter_rows():
        found[DATES.index(date), int(sex == "female"), min(age // 5, 20)] += count

    def total(pyramids):
        return np.abs(pyramids.sum(axis=(1, 2)) / wanted.sum(axis=(1, 2)) - 1).max() * 100

    misplaced = np.abs(found - wanted).sum(axis=(1, 2)) / wanted.sum(axis=(1, 2))
    return {
        "country": country.name,
        "expected total %": total(expected),
        "expected group under 85 %": np.abs(expected / wanted.clip(1) - 1)[..., UNDER_85].max()
        * 100,
        "mean error of birth rate %": np.abs(birth_rate / published.birth_rate - 1).mean() * 100,
        "agents' total %": total(found),
        "agents' pyramid %": misplaced.max() * 100,
        "founders": round(wanted[0].sum() * scale),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only show that it runs")
    countries, agents = list(filter(sources.is_covered, un.all_countries())), AGENTS
    if parser.parse_args().quick:
        countries, agents = countries[:1], 1000
    table = pl.DataFrame([measures(country, agents) for country in countries])
    print(f"{len(table)} countries")
    for measure in table.columns[1:-1]:
        worst = table.sort(measure, descending=True).head(5).select("country", measure, "founders")
        listed = ", ".join(
            f"{name} {value:.2f} ({agents:,})" for name, value, agents in worst.rows()
        )
        print(f"{measure}: median {table[measure].median():.3f}; worst (founders): {listed}")


if __name__ == "__main__":
    main()
