"""Comparing results with a data folder."""

import numpy as np
import polars as pl
import pytest

from populace import InputError
from populace.api.validation import validate
from tests.demography.samples import SEXES, grid, run, two_states, write

REGIONS = "region,parent; N,; S,; S1,S; S2,S"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """Nothing happens to 1,000 people in each of three regions, two sexes and ten ages."""
    cells = grid("count", 1000, year=[2020], region=["N", "S1", "S2"], sex=SEXES, age=range(10))
    folder = write(tmp_path_factory.mktemp("still"), population=cells, regions=REGIONS)
    return run(folder, 2020, 2025)


@pytest.fixture
def census(tmp_path):
    """By state. In 2021 the north is a quarter larger than in the run, and the south smaller."""
    population = "year,region,count; 2020,N,20000; 2020,S,40000; 2021,N,25000; 2021,S,35500"
    return write(tmp_path / "census", population=population)


def test_the_extremes_are_those_of_simulated_minus_observed_over_observed(results, census):
    summary = validate(results, census).summary
    assert summary.select("input", "by", "e_min", "e_max", "group").rows() == [
        (True, "total", 0, 0, "total"),
        (True, "region", 0, 0, "N"),
        (False, "total", -500 / 60_500, -500 / 60_500, "total"),
        (False, "region", -0.2, 4500 / 35_500, "N"),
    ]


@pytest.mark.parametrize(
    ("tolerance", "passed"),
    [
        (0.21, True),
        (0.19, False),
        ({"population": 0.01}, True),
        ({"population": 0.008}, False),
        ({"all": 0.01, "population.region": 0.3}, True),
    ],
)
def test_tolerances(results, census, tolerance, passed):
    assert validate(results, census, tolerance=tolerance).passed == passed


def test_only_the_groups_and_regions_that_the_data_determine_are_compared(results, tmp_path):
    rows = "year,region,sex,age,count; 2022,S1,total,0-4,6000; 2022,S1,total,5-14,10000"
    cells = validate(results, write(tmp_path, population=rows)).cells
    assert cells.select("by", "group", "simulated", "observed").rows() == [
        ("total", "total", 20_000, 16_000),
        ("age", "0 to 4", 6000, 6000),
        ("age", "5+", 14_000, 10_000),
    ]


def test_a_national_run_is_compared_with_the_sum_of_regions(census):
    cells = validate(run(None, 2020, 2021, country="Tonga", model="pde"), census).cells
    assert cells.select("by", "observed", "noise", "input").rows() == [
        ("total", 60_000, 0, False),
        ("total", 60_500, 0, False),
    ]


def test_events_count_in_whole_years_only_and_routes_as_totals(tmp_path):
    results = run(
        two_states(tmp_path / "in"), "2020-03-01", "2022-06-01", output={"every": "month"}
    )
    observed = write(
        tmp_path / "seen",
        deaths=grid("count", 2000, year=[2020, 2021, 2022]),
        moves="year,origin,destination,count; 2021,N,S,3000; 2021,S,N,4000; 2021,S,S,9",
    )
    cells = validate(results, observed).cells
    deaths = results.events.filter(pl.col("start").dt.year() == 2021, event="death")["count"].sum()
    assert cells.filter(quantity="deaths")["simulated"].to_list() == [deaths]
    assert cells.filter(quantity="moves_in", by="region")["observed"].to_list() == [4000, 3000]


def test_the_noise_is_the_spread_between_seeds(tmp_path):
    folder, cells = two_states(tmp_path / "in"), {"region": "NS", "sex": SEXES}
    ages = [f"{age}-{age + 9}" for age in range(0, 90, 10)]
    observed = write(
        tmp_path / "seen",
        population=grid("count", 1000, year=[2030], **cells, age=ages),
        deaths=grid("count", 100, year=[2029], **cells),
    )
    runs = [
        validate(run(folder, 2020, 2030, seed=seed, scale=0.1), observed).cells
        for seed in range(20)
    ]
    ratios = np.std([one["error"] for one in runs], axis=0, ddof=1) / runs[0]["noise"].to_numpy()
    # A standard deviation of 20 runs is itself uncertain by 16%.
    assert np.all((ratios > 0.45) & (ratios < 1.6))
    assert ratios.mean() == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(
    ("rows", "tolerance", "message"),
    [
        ("year,count; 1990,5", None, "no count here for a date"),
        ("year,region,count; 2021,X,5; 2021,Y,5", None, "none of these regions"),
        ("year,count; 2021,5", {"deaths": 0.1}, "no deaths in common"),
        ("year,count; 2021,5", {"death": 0.1}, "Did you mean 'deaths'"),
        ("year,count; 2021,5", -1, "not a size"),
    ],
)
def test_mistakes_are_named(results, tmp_path, rows, tolerance, message):
    with pytest.raises(InputError, match=message):
        validate(results, write(tmp_path, population=rows), tolerance=tolerance)


def test_the_command_exits_with_3_past_its_tolerance(command, results, census, tmp_path):
    results.save(tmp_path / "results", report=False)
    arguments = "validate", "results", "--against", census, "--tolerance"
    failed = command(*arguments, "population.region=15%", "--out", "cells.csv")
    assert failed.returncode == 3
    for words in (
        "were inputs of the run: 2020",
        "not inputs of the run: 2021",
        "-20.00%",
        "FAILED",
    ):
        assert words in failed.stdout
    assert pl.read_csv(tmp_path / "cells.csv")["failed"].sum() == 1
    assert command(*arguments, "0.25").returncode == 0
    mistaken = command(*arguments, "wide")
    assert (mistaken.returncode, mistaken.stdout) == (2, "")
