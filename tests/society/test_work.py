import numpy as np
import polars as pl
import pytest

from populace.society.activities import workplace_sizes
from tests.society import samples
from tests.society.samples import TOWNS, fit, near_share, people_of
from tests.society.test_places import pupils_of

CLASSES = "smallest,largest,share\n1,4,0.7\n5,19,0.25\n20,80,0.05\n"
FLOWS = np.random.default_rng(2).integers(1, 30, (6, 6)) + 40 * np.eye(6, dtype=int)


def matrix(flows):
    rows = (f"{town}," + ",".join(map(str, row)) for town, row in zip(TOWNS, flows, strict=True))
    return "\n".join(["," + ",".join(TOWNS), *rows])


def flows_of(people):
    counts = np.zeros((6, 6))
    np.add.at(counts, (people["region"], people["class_region"]), 1)
    return counts


def workplace_sizes_of(people):
    return people["workplace"].drop_nulls().value_counts()["count"].to_numpy()


def test_ages_and_participation_decide_who_works(land):
    keys = {"work": {"ages": "30-49", "participation": 0.6}, "profiles": {"2": {"work": 0.2}}}
    people = people_of(samples.run(land, keys))
    ages = people.filter(activity="work")["age"]
    assert (round(ages.min()), round(ages.max())) == (30, 50)
    for province, share in (("1", 0.6), ("2", 0.2)):
        own = people.filter(
            pl.col("age").is_between(30, 50), pl.col("region").str.starts_with(province)
        )
        assert near_share(own["workplace"].is_not_null(), share)


def test_employment_by_age_and_sex_is_a_share_of_everyone(land, table):
    shares = table(
        "region,sex,age,share\ntotal,male,20-24,0.5\ntotal,male,25-69,0.9\n"
        "total,female,25-69,0.4\n21,total,25-69,0.1\n"
    )
    people = people_of(samples.run(land, {"work": {"employment": shares}}))
    people = people.with_columns(works=pl.col("workplace").is_not_null())
    usual, adult = people.filter(pl.col("region") != "21"), pl.col("age").is_between(26, 69)
    assert near_share(usual.filter(pl.col("age").is_between(20, 25), sex="male")["works"], 0.5)
    assert near_share(usual.filter(adult, sex="male")["works"], 0.9)
    assert near_share(usual.filter(adult, sex="female")["works"], 0.4)
    assert near_share(people.filter(adult, region="21")["works"], 0.1)
    for keys in ({"employment": table("age,count\n25-64,7000\n")}, {"employees": 7000}):
        workers = samples.run(land, {"work": keys}).people["workplace"].count()
        assert abs(workers - 7000) < 4 * np.sqrt(7000)


@pytest.mark.parametrize(("keys", "mean"), [({}, 7.25), ({"mean_size": 5}, 5)])
def test_workplaces_follow_their_classes(land, table, keys, mean):
    sizes = workplace_sizes_of(
        samples.run(land, {"work": {"sizes": table(CLASSES), **keys}}).people
    )
    shares = np.histogram(sizes, [1, 5, 20, 81])[0] / len(sizes)
    assert shares == pytest.approx([0.7, 0.25, 0.05], rel=0.02)
    assert sizes.mean() == pytest.approx(mean, rel=0.01)


def test_count_sets_the_number_of_workplaces(land):
    results = samples.run(land, {"work": {"count": 1500}})
    assert len(workplace_sizes_of(results.people)) == fit(results, "workplaces")
    assert fit(results, "workplaces") == pytest.approx(1500, rel=0.03)


def test_workplaces_fill_every_region_exactly():
    workers = np.array([0, 1, 7, 300, 5000])
    sizes, regions = workplace_sizes.packed(
        np.array([9, 50]), np.array([0.8, 0.2]), workers, np.uint64(1)
    )
    assert np.array_equal(np.bincount(regions, sizes), workers)


def test_commuters_follow_the_matrix_in_any_of_its_layouts(land, table):
    cells = [
        f"{one},{other},{FLOWS[row, column]}"
        for row, one in enumerate(TOWNS)
        for column, other in enumerate(TOWNS)
    ]
    stride = "\n".join(
        [",".join(f"id_{town}" for town in TOWNS), *(",".join(map(str, row)) for row in FLOWS.T)]
    )
    found = [
        flows_of(pupils_of(samples.build(land, {"work": keys}), "work"))
        for keys in (
            {"commuting": table("\n".join(["origin,destination,count", *cells]))},
            {"commuting": table(matrix(FLOWS)), "commuting_rows": "origins"},
            {"commuting": table(matrix(FLOWS.T)), "commuting_rows": "destinations"},
            {"commuting": table(stride), "commuting_rows": "destinations"},
        )
    ]
    expected = FLOWS / FLOWS.sum(axis=1, keepdims=True) * found[0].sum(axis=1, keepdims=True)
    assert (np.abs(found[0] - expected) < 4 * np.sqrt(expected)).all()
    assert all(np.array_equal(found[0], other) for other in found[1:])


def test_shares_of_commuters_replace_the_diagonal(land, table):
    keys = {
        "work": {"commuting": table(matrix(FLOWS)), "commuting_rows": "origins", "commuters": 0.1},
        "college": {"within_region": True, "commuters": 0.6},
        "profiles": {"2": {"work_commuters": 0.8, "college_commuters": 0}},
    }
    society = samples.build(land, keys)
    for kind, shares in (("work", (0.1, 0.8)), ("college", (0.6, 0))):
        people = pupils_of(society, kind)
        for province, share in enumerate(shares):
            own = people.filter(pl.col("region") // 3 == province)
            assert near_share(own["region"] != own["class_region"], share)


def test_a_matrix_may_be_of_coarser_regions(land, table):
    keys = {"work": {"commuting": table("origin,destination,count\n1,2,3\n1,1,1\n")}}
    workers = pupils_of(samples.build(land, keys), "work")
    assert near_share(workers.filter(pl.col("region") < 3)["class_region"] >= 3, 0.75)
    assert workers.filter(pl.col("region") >= 3)["class_region"].min() == 3
