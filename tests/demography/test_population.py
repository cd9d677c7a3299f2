"""From a population table's margins to whole people."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from populace import InputError
from populace.demography.folders.rounding import whole_people
from tests.demography.samples import SEXES, build, by_age, grid, run, total, write


def test_a_population_alone_only_ages_and_the_run_says_so(tmp_path):
    counts = grid(
        "count", lambda year, _, age: age + year % 9, year=[2020, 2021], sex=SEXES, age=[3, 4]
    )
    results = run(write(tmp_path, population=counts), 2020, 2024)
    assert results.events.is_empty()
    assert results.population.filter(pl.col("date").dt.year() == 2024).drop("date").rows() == [
        ("all", sex, age + 4, age + 4) for sex in SEXES for age in (3, 4)
    ]
    assert "no table of births, deaths, immigration or emigration" in " ".join(results.notes)


def test_age_groups_are_split_smoothly_and_keep_their_totals(tmp_path):
    truth = np.round(20_000 * np.exp(-(((np.arange(80) - 35) / 30) ** 2)))
    groups = {f"{age}-{age + 9}": int(truth[age : age + 10].sum()) for age in range(0, 80, 10)}
    counts = grid("count", lambda _, __, age: groups[age], year=[2020], sex=SEXES, age=groups)
    found = build(write(tmp_path, population=counts), 2020, 2021).population[0, 1]
    assert found[:80].reshape(8, 10).sum(axis=1).tolist() == list(groups.values())
    assert not found[80:].any()
    # Even shares of each group would be up to 50% off.
    assert np.abs(found[:80] / truth - 1)[5:-5].max() < 0.03


def test_margins_from_two_folders_are_crossed_and_all_met(tmp_path):
    pyramid = [("year", "region", "sex", "age", "count")]
    pyramid += [(2020, "P", sex, age, 7 + age) for sex in SEXES for age in range(10)]
    write(tmp_path / "a", population=pyramid, regions="region,parent; P,")
    write(
        tmp_path / "b",
        regions="region,parent; P,; 01,P; 02,P; 03,P",
        population="year,region,sex,count; 2020,01,male,100; 2020,01,female,14;"
        "2020,02,male,15; 2020,02,female,90; 2020,03,female,11",
    )
    people = run([tmp_path / "a", tmp_path / "b"], 2020, 2021).population
    for sex in SEXES:
        assert by_age(people, 2020, sex=sex)[:10].tolist() == list(range(7, 17))
    found = [
        total(people, 2020, region=code, sex=sex) for code in ("01", "02", "03") for sex in SEXES
    ]
    assert found == [100, 14, 15, 90, 0, 11]


@settings(max_examples=15)
@given(st.integers(0, 1000), st.sampled_from([0.3, 4.0]))
def test_rounding_meets_three_crossing_margins(seed, mean):
    truth = np.random.default_rng(seed).poisson(mean, (6, 2, 9)).astype(float)
    cells = np.ones(truth.shape)
    for axis in (0, 1, 2) * 300:
        cells *= truth.sum(axis, keepdims=True) / np.maximum(cells.sum(axis, keepdims=True), 1e-99)
    constraints = []
    for axis in range(3):
        sums = truth.sum(axis, keepdims=True)
        rows = np.broadcast_to(np.arange(sums.size).reshape(sums.shape), truth.shape)
        constraints.append((rows.ravel(), sums.ravel()))
    whole = whole_people(cells, constraints)
    assert np.all((whole % 1 == 0) & (np.abs(whole - cells) < 1))
    for axis in range(3):
        assert np.array_equal(whole.sum(axis), truth.sum(axis))


def test_regions_without_age_or_sex_take_the_countrys_pyramid(tmp_path):
    folder = write(tmp_path, population="year,region,count; 2020,01,90000; 2020,02,777; 2020,03,0")
    with pytest.raises(InputError, match=r"population\.csv.*not split by age or sex.*country"):
        build(folder, 2020, 2021)
    found = build(folder, 2020, 2021, country="Niger")
    nation = build(None, 2020, 2021, country="Niger")
    share = 90_777 / nation.population.sum()
    assert found.population.sum(axis=(1, 2)).tolist() == [90_000, 777, 0]
    assert np.abs(found.population.sum(axis=0) - share * nation.population[0]).max() < 3
    assert np.allclose(found.exits["death"], nation.exits["death"])
    immigrants = (at.arrivals["immigration"].sum() for at in (found, nation))
    assert next(immigrants) == pytest.approx(share * next(immigrants), rel=1e-3)


def test_a_count_on_a_date_starts_a_run_on_it_or_later(tmp_path):
    folder = write(
        tmp_path,
        population="date,sex,age,count; 2021-10-31,male,40,10000; 2021-10-31,female,40,5",
        deaths="year,rate; 2021,0.2",
    )
    assert total(run(folder, "2021-10-31", 2022).population, 2021, age=40) == 10_005
    later = build(folder, 2023, 2024).population
    assert later.sum() == pytest.approx(10_005 * np.exp(-0.2 * (1 + 62 / 365)))
    assert later[0, 0, 42] / later[0, 0].sum() == pytest.approx(62 / 365)
    with pytest.raises(InputError, match="before the first count on 2021-10-31"):
        build(folder, 2021, 2022)


def test_events_in_a_region_without_population_are_refused(tmp_path):
    folder = write(
        tmp_path,
        population="year,region,sex,age,count; 2020,A,male,1,5",
        deaths="year,region,count; 2020,A,1; 2020,B,1",
    )
    with pytest.raises(InputError, match=r"deaths\.csv, row 3: region 'B' has no population"):
        build(folder, 2020, 2021)


def test_a_data_path_may_begin_with_an_environment_variable(tmp_path, monkeypatch):
    write(tmp_path / "land", population="year,sex,age,count; 2020,male,1,5")
    with pytest.raises(InputError, match="OFFICE_DATA does not name a folder"):
        build("$OFFICE_DATA/land", 2020, 2021)
    monkeypatch.setenv("OFFICE_DATA", str(tmp_path))
    assert build("$OFFICE_DATA/land", 2020, 2021).population.sum() == 5
