"""Households keep the distribution of their sizes through time."""

import numpy as np
import polars as pl
import pytest

from populace.society.households import sizes
from populace.society.households.sizes import SIZES, SizeShares
from tests.society import samples
from tests.society.samples import people_of

CLASSES = {"1": (1, 1), "2-3": (2, 3), "4+": (4, 99)}
THEN, NOW = (0.25, 0.5, 0.25), (0.35, 0.47, 0.18)


def shares_of(results, classes):
    members = people_of(results).unique("household")["size"]
    return np.array([members.is_between(*ends).mean() for ends in classes])


def test_a_distribution_is_held_where_its_mean_alone_lets_it_drift(living_land, table):
    given = [0.38, 0.3, 0.14, 0.12, 0.06]
    rows = "".join(
        f"{size},{share}\n" for size, share in zip([1, 2, 3, 4, "5+"], given, strict=True)
    )
    keys, classes = (
        {"sizes": table(f"size,share\n{rows}")},
        [(1, 1), (2, 2), (3, 3), (4, 4), (5, 99)],
    )
    held, free = (
        shares_of(samples.run(living_land, {"households": keys | {"hold": it}}, end=2035), classes)
        for it in ("distribution", "mean")
    )
    assert held == pytest.approx(given, abs=0.01)
    assert free[0] < given[0] - 0.03


def test_classes_follow_a_table_by_year_and_the_results_count_them(living_land, table):
    rows = "".join(
        f"{year},{label},{share}\n"
        for year, shares in ((2020, THEN), (2040, NOW))
        for label, share in zip(CLASSES, shares, strict=True)
    )
    keys = {"households": {"sizes": table(f"year,size,share\n{rows}")}}
    results = samples.run(living_land, keys, end=2030)
    assert shares_of(results, CLASSES.values()) == pytest.approx(np.mean([THEN, NOW], 0), abs=0.01)

    people, count = people_of(results), pl.len().cast(float).alias("count")
    size = pl.when(pl.col("size") < 8).then(pl.col("size").cast(str)).otherwise(pl.lit("8+"))
    pupils = people.filter(pl.col("school").is_not_null())
    for name, counted in {
        "households": people.unique("household").group_by("region", size=size).agg(count),
        "pupils": pupils.group_by("region", "sex", level="activity").agg(count),
        "workers": people.filter(activity="work").group_by("region", "sex").agg(count),
    }.items():
        table, labels = results[f"society_{name}"], counted.columns[:-1]
        assert [date.year for date in table["date"].unique().sort()] == list(range(2020, 2031))
        last = table.filter(date=pl.col("date").max()).group_by(labels).agg(pl.sum("count"))
        assert sorted(last.rows()) == sorted(counted.rows())


def test_classes_are_split_much_as_in_belgiums_census(reference_data):
    lines = (reference_data / "stride" / "ref_2011_BE_hh_size.csv").read_text().splitlines()
    people = np.array([line.split(";")[-1] for line in lines[1:]], float)
    census = np.append(0, people / SIZES[1:12])
    census /= census.sum()
    firsts, classes = (1, 2, 4, 6), np.zeros(len(SIZES))
    classes[list(firsts)] = np.add.reduceat(census, firsts)
    split = sizes.from_classes(SizeShares(classes, firsts, 6, census @ SIZES[:12]), None)
    assert np.add.reduceat(split, firsts) == pytest.approx(classes[list(firsts)])
    assert split @ SIZES == pytest.approx(census @ SIZES[:12])
    assert split[:12] == pytest.approx(census, abs=0.02)
