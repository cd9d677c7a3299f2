"""A made-up land of two provinces with three towns each, and ways to look at its society."""

import datetime

import numpy as np
import polars as pl

import populace
from populace.api.societies import build_society

TOWNS = {"11": 9000, "12": 4000, "13": 2000, "21": 8000, "22": 5000, "23": 2000}
PLACES = "region,lon,lat\n" + "".join(
    f"{town},{15 + 0.1 * int(town[1])},{47 + 0.2 * int(town[0])}\n" for town in TOWNS
)
AGES = np.arange(96)
PYRAMID = np.interp(AGES, [0, 25, 55, 75, 95], [1, 1.2, 1.3, 0.8, 0.03])
MOBILITY = np.interp(AGES, [0, 14, 24, 40, 70], [0.02, 0.01, 0.06, 0.025, 0.004])
START = datetime.date(2020, 1, 1)


def write_land(folder, *, events=False):
    """Population by town, and with `events` rates by province."""
    folder.mkdir(exist_ok=True)
    towns = "".join(f"{town},Town {town},{town[0]}\n" for town in TOWNS)
    (folder / "regions.csv").write_text(f"region,name,parent\n1,North,\n2,South,\n{towns}")

    def write(name, column, by_region, years=(2020,), sexes=("male", "female")):
        rows = [
            (year, region, sex, f"{age}{'+' * (age == len(AGES) - 1)}", value)
            for year in years
            for region, values in by_region.items()
            for sex in sexes
            for age, value in zip(AGES.tolist(), values.tolist(), strict=True)
        ]
        table = pl.DataFrame(rows, schema=["year", "region", "sex", "age", column], orient="row")
        table.drop(["sex"] * (len(sexes) == 1)).write_csv(folder / f"{name}.csv")

    shares = PYRAMID / PYRAMID.sum() / 2
    write("population", "count", {town: np.rint(size * shares) for town, size in TOWNS.items()})
    if events:
        write("deaths", "rate", dict.fromkeys("12", 1e-3 + 3e-5 * np.exp(0.095 * AGES)))
        fertility = 0.12 * np.exp(-0.5 * ((AGES - 30) / 5) ** 2) * (abs(AGES - 32) < 16)
        write("births", "rate", dict.fromkeys("12", fertility), sexes=["total"])
        write("emigration", "rate", {"1": MOBILITY, "2": MOBILITY / 2})
        write("moves_out", "rate", {"1": MOBILITY / 2, "2": MOBILITY})
        write("immigration", "count", dict.fromkeys("12", 13_000 * shares * MOBILITY))
    return folder


def scenario(land, society, *, end="2020-01-02", **keys):
    demography = {"data": [land], "reconcile": False}
    output = {"people": True} | keys.pop("output", {})
    keys = {"start": START, "end": end, "demography": demography, "output": output, **keys}
    return populace.Scenario(**keys, society=society)


def run(land, society, *, modules=(), threads=1, **keys):
    return populace.run(scenario(land, society, **keys), modules=modules, threads=threads)


def build(land, society, **keys):
    return build_society(scenario(land, society, **keys), threads=1)


def people_of(results):
    """With exact ages, and the size of the household."""
    end = results.population["date"].max()
    age = (end - pl.col("birth_date")).dt.total_days() / 365.2425
    return results.people.with_columns(age=age, size=pl.len().over("household"))


def with_relative(people, link):
    """Those who have this link, beside that person's age, sex and household."""
    others = people.select("age", "sex", "household", "partner", pl.col("id").alias("other"))
    return people.join(others, left_on=link, right_on="other", suffix="_other")


def fit(results, measure, group="all", column="built"):
    """At the last date on which it was measured."""
    return results["society_fit"].filter(measure=measure, group=group)[column][-1]


def near_share(flags, share):
    """Within four standard errors."""
    return abs(flags.mean() - share) <= 4 * np.sqrt(share * (1 - share) / len(flags))


class Watcher(populace.Module):
    after = ("society",)

    def __init__(self, observer, cadence="day"):
        self.observer, self.cadence = observer, cadence

    def setup(self, model):
        model.every(self.cadence, self.observer)
