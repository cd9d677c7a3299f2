"""Small populations and diseases for the epidemic tests."""

import datetime
import math

import polars as pl

import populace

STANDARD_ERRORS = 4
START = datetime.date(2024, 1, 1)  # A Monday.
FROZEN = {"leaving_home": 0, "pairing": 0, "parting": 0}


def day(number):
    return START + datetime.timedelta(number)


def exponential(mean):
    return {"distribution": "exponential", "mean": mean}


def folder(parent, people, *, regions=("a",), ages=range(80), **tables):
    """As many people of each region, sex and age. Other tables are given as text."""
    path = parent / f"data-{people}-{len(regions)}-{ages.start}-{'-'.join(tables)}"
    path.mkdir(exist_ok=True)
    count = people // (2 * len(regions) * len(ages))
    rows = (
        f"2024,{region},{sex},{age},{count * (age in ages)}\n"
        for region in regions
        for sex in ("male", "female")
        for age in range(ages.stop + 1)
    )
    (path / "population.csv").write_text("year,region,sex,age,count\n" + "".join(rows))
    for name, text in tables.items():
        (path / f"{name}.csv").write_text(text)
    return path


def disease(*, latent=2, infectious=4, seeds=20, **keys):
    states = [
        {"name": "exposed", "days": latent},
        {"name": "ill", "days": infectious, "infectiousness": 1, "symptoms": True},
    ]
    spread = {} if "r0" in keys else {"transmission": 0.05}
    seeds = seeds if isinstance(seeds, list) else [{"count": seeds}]
    return {"name": "pox", "states": states, "seeds": seeds, **spread, **keys}


def scenario(data, *diseases, days=30, **keys):
    """By default, ten contacts a day in one pool, and a list of the transmissions."""
    defaults = {
        "contacts": {"matrices": {"community": 10}},
        "epidemics": {"transmissions": [one["name"] for one in diseases]},
    }
    return populace.Scenario(
        **{"start": START, "end": day(days), "demography": {"data": data}, **defaults, **keys},
        diseases=diseases,
    )


def run(data, *diseases, modules=(), threads=1, **keys):
    return populace.run(scenario(data, *diseases, **keys), modules=modules, threads=threads)


def caught(results):
    """The transmissions, without the seeds."""
    return results["epidemic_transmissions"].filter(pl.col("setting") != "seed")


def seeded(results):
    return results["epidemic_transmissions"].filter(pl.col("setting") == "seed")


def total(results, column="infections"):
    return results["epidemic"][column].sum()


def assert_near(observed, expected, standard_error):
    assert abs(observed - expected) <= STANDARD_ERRORS * standard_error, (observed, expected)


def assert_share(count, among, share):
    assert among > 0
    assert_near(count, among * share, math.sqrt(among * share * (1 - share)))


def assert_same(one, other, *, without=()):
    for name in one.tables.keys() - set(without):
        assert one[name].equals(other[name]), name
