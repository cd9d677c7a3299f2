import json

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import populace
from populace.society.households import sizes as household_sizes
from tests.society import samples
from tests.society.samples import people_of, with_relative

SIZES = "size,share\n1,32\n2,29\n3,16\n4,15\n5,6\n6+,2\n"
FAMILIES = [
    [35, 33, 6, 3],
    [44, 41, 14, 10],
    [50, 48, 20],
    [26, 25],
    [62, 60],
    [75, 72],
    [83],
    [30],
]


def size_shares(people):
    sizes = people.group_by("household").len()["len"].to_numpy()
    return np.bincount(sizes, minlength=8) / len(sizes)


def mean_sizes(people, by):
    return dict(people.group_by(by).agg(pl.len() / pl.n_unique("household")).rows())


@pytest.fixture
def references(table):
    rows = (",".join(map(str, [*ages, "NA", "NA", "NA"][:4])) for ages in FAMILIES)
    return table("hh_age1,hh_age2,hh_age3,hh_age4\n" + "\n".join(rows))


@pytest.mark.parametrize("method", ["gaps", "reference"])
def test_households_meet_the_census_and_the_sizes(land, table, references, method):
    keys = {"sizes": table(SIZES)} | ({"reference": references} if method == "reference" else {})
    results = samples.run(land, {"households": keys})
    assert_frame_equal(results.population, samples.run(land, None).population)
    people = people_of(results)
    assert size_shares(people)[1:6] == pytest.approx([0.32, 0.29, 0.16, 0.15, 0.06], abs=0.001)
    homes = people.group_by("household").agg(pl.n_unique("region"), pl.max("age"))
    assert homes["region"].max() == 1
    assert homes["age"].min() > 17.99


def test_families_are_plausible(land):
    people = people_of(samples.run(land, {}))
    for link, sex, least in (("mother", "female", 15), ("father", "male", 18)):
        pairs = with_relative(people, link)
        assert (pairs["age_other"] - pairs["age"]).min() > least - 0.01
        assert set(pairs["sex_other"]) == {sex}
        assert pairs["household"].equals(pairs["household_other"])
    children = people.filter(pl.col("age") < 15)
    assert children["mother"].is_not_null().mean() > 0.95
    assert (children["mother"].is_not_null() | children["father"].is_not_null()).mean() > 0.995
    men = with_relative(people, "partner").filter(sex="male")
    assert men["id"].equals(men["partner_other"])
    assert 1.5 < (men["age"] - men["age_other"]).mean() < 3.5


def test_many_tiny_regions_add_no_bias():
    shares = household_sizes.from_mean(np.array([2.3]))[0]
    rounder, people = household_sizes.Rounder(), np.resize(np.arange(5, 40), 2000)
    counts = np.array([rounder.counts(shares, count, count) for count in people])
    assert np.array_equal(counts @ household_sizes.SIZES, people)
    assert counts.sum(axis=0) / counts.sum() == pytest.approx(shares, abs=0.002)


def test_a_mean_gives_poisson_sizes_without_the_zero(land):
    rate = 2.0
    mean = rate / (1 - np.exp(-rate))
    people = samples.run(land, {"households": {"mean_size": mean}}).people
    expected = [rate**size / np.prod(range(1, size + 1)) / np.expm1(rate) for size in range(1, 6)]
    assert size_shares(people)[1:6] == pytest.approx(expected, abs=0.001)


def test_the_open_class_takes_up_a_mean_and_a_table_may_count_people(land, table):
    people = samples.run(land, {"households": {"sizes": table(SIZES), "mean_size": 2.45}}).people
    assert len(people) / people["household"].n_unique() == pytest.approx(2.45, abs=0.002)
    assert size_shares(people)[1] == pytest.approx(0.32, abs=0.001)
    counted = table("size;persons\n1 person;100\n2 persons;200\n4 persons;400\ntotal;700\n")
    people = samples.run(land, {"households": {"sizes": counted}}).people
    assert size_shares(people)[1:5] == pytest.approx([1 / 3, 1 / 3, 0, 1 / 3], abs=0.001)


def test_mean_sizes_fall_through_the_hierarchy(land, table):
    keys = {
        "households": {"mean_size": 2.0, "sizes": table("region,mean_size\n1,3.0\n")},
        "profiles": {"12": {"mean_size": 2.5}},
    }
    means = mean_sizes(samples.run(land, keys).people, "region")
    expected = {"11": 3, "12": 2.5, "13": 3, "21": 2, "22": 2, "23": 2}
    assert means == pytest.approx(expected, rel=0.01)


def test_too_few_adults_make_larger_households_and_no_child_is_alone(tmp_path):
    (tmp_path / "population.csv").write_text(
        "year,sex,age,count\n2020,male,0-17,900\n2020,female,0-17,900\n"
        "2020,male,18-59,100\n2020,female,18-59,100\n2020,male,60+,0\n2020,female,60+,0\n"
    )
    results = samples.run(tmp_path, {"households": {"mean_size": 2}})
    assert results.people["household"].n_unique() == 200
    assert samples.fit(results, "under 15 without an adult") == 0


def test_references_that_match_the_census_come_back_as_they_are(tmp_path, references, table):
    ages = np.bincount(np.concatenate(FAMILIES), minlength=90) * 50
    rows = "".join(f"2020,{sex},{age},{n}\n" for sex in ("m", "f") for age, n in enumerate(ages))
    (land := tmp_path / "land").mkdir()
    (land / "population.csv").write_text(f"year,sex,age,count\n{rows}")
    as_json = table(json.dumps({"households_list": FAMILIES}), "households.json")
    members = [f"{number},{age}\n" for number, own in enumerate(FAMILIES) for age in own]
    for file in (references, as_json, table("household,age\n" + "".join(members))):
        people = samples.build(land, {"households": {"reference": file}}).people
        homes = people.group_by("household").agg(birth=(2020 - pl.col("birth")).floor().cast(int))
        assert sorted(homes["birth"].to_list()) == sorted(FAMILIES * 100)


def test_profiles_and_major_cities_choose_their_references(land, table):
    def of_size(size):
        return table("household,age\n" + "".join(f"{n // size},{n % 90}\n" for n in range(900)))

    keys = {
        "households": {"reference": of_size(2), "major_reference": of_size(3)},
        "major_cities": [11, "21"],
        "profiles": {"2": {"reference": of_size(4), "major_reference": of_size(5)}},
    }
    means = mean_sizes(samples.run(land, keys).people, "region")
    assert means == pytest.approx({"11": 3, "12": 2, "13": 2, "21": 5, "22": 4, "23": 4}, rel=0.01)


def test_a_profile_sets_the_population(land):
    keys = {"profiles": {"1": {"population": 6000}, "13": {"population": 3000}}}
    counts = dict(samples.run(land, keys).people["region"].value_counts().rows())
    assert [counts[town] for town in ("11", "12", "13", "21")] == pytest.approx(
        [3000 * 9 / 13, 3000 * 4 / 13, 3000, 8000], rel=0.01
    )


@pytest.mark.parametrize("country", ["Niger", "Qatar", "Japan"])
def test_any_pyramid_gets_a_society_that_lasts(country):
    scale = {"Niger": 5e-4, "Qatar": 4e-3, "Japan": 1e-4}[country]
    results = populace.run(country, start=2020, end=2026, scale=scale, changes={"society": {}})
    report = results["society_fit"]
    assert not report.filter(target=0)["built"].sum()
    assert report.filter(measure="share under 15 with a parent")["built"].min() > 0.93


def test_a_household_shares_one_residence_wherever_it_moves(tmp_path):
    (clinics := tmp_path / "clinics.csv").write_text("lon,lat\n16.37,48.2\n")
    geography = {"facilities": [{"name": "clinic", "file": clinics}]}
    changes = {"society": {}, "geography": geography, "output.people": True}
    people = populace.run("Austria", start=2020, end=2023, scale=0.002, changes=changes).people
    homes = people.group_by("household").agg(pl.n_unique("lon", "lat", "km_to_clinic"))
    assert homes.drop("household").max_horizontal().max() == 1
    assert people["lon"].n_unique() == len(homes)
