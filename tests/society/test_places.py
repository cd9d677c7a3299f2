import numpy as np
import polars as pl
import pyproj
import pytest
from scipy import stats

from populace.api.societies import build_society
from populace.society.activities.site_choice import InRadius
from populace.society.hilbert import along_curve
from tests.society import samples
from tests.society.samples import fit, near_share, people_of

GEODESIC = pyproj.Geod(ellps="WGS84")


def km_between(lon, lat, other_lon, other_lat):
    return GEODESIC.inv(*np.broadcast_arrays(lon, lat, other_lon, other_lat))[2] / 1000


def pupils_of(society, kind):
    """Each with the places of their home and of their class."""
    pools = society.day_pools[society.people["day_pool"]].rename(lambda name: f"class_{name}")
    homes = society.households[society.people["household"]]
    return pl.DataFrame([*society.people, *homes, *pools]).filter(class_kind=kind)


@pytest.mark.parametrize(("lon", "lat"), [(19, 52), (179.95, -17), (25, 71)])
def test_sites_in_a_radius_are_drawn_by_their_weights(lon, lat):
    random = np.random.default_rng(1)
    lons, lats = (
        (lon + random.uniform(-0.3, 0.3, 400) + 180) % 360 - 180,
        random.normal(lat, 0.1, 400),
    )
    weights, draws = random.uniform(1, 3, 400), 40_000
    keys = random.integers(0, 2**63, draws).astype(np.uint64)
    chosen = InRadius(lons, lats, weights, 7).choose(
        7, np.full(draws, lon), np.full(draws, lat), keys
    )
    inside = km_between(lon, lat, lons, lats) <= 7
    counts = np.bincount(chosen, minlength=400)
    assert not counts[~inside].any()
    assert (
        stats.chisquare(counts[inside], draws * weights[inside] / weights[inside].sum())[1] > 1e-4
    )


def test_hilberts_curve_never_jumps():
    x, y = np.indices((16, 16)).reshape(2, -1) * 1.0
    order = np.argsort(along_curve(x, y))
    assert set(np.abs(np.diff(x[order])) + np.abs(np.diff(y[order]))) == {1}


def test_pupils_go_within_the_radius_or_else_to_the_nearest():
    keys = {"primary": {"count": 20_000, "radius_km": 12}, "work": {"mean_km": 25}}
    society = build_society(
        "Austria", date=2020, changes={"scale": 0.005, "geography": {}, "society": keys}
    )
    schools, pupils = society.sites.filter(kind="primary"), pupils_of(society, "primary")
    assert len(schools) == 100
    lon, lat = pupils["lon"].to_numpy(), pupils["lat"].to_numpy()
    all_km = km_between(lon[:, None], lat[:, None], schools["lon"], schools["lat"])
    km, nearest = all_km[np.arange(len(pupils)), pupils["class_site"]], all_km.min(axis=1)
    assert 0.1 < (nearest > 12).mean() < 0.9
    assert (km <= np.maximum(nearest, 12) + 1e-3).all()
    assert (km > nearest + 1).any()
    reported = society.report["society_distances"]
    assert reported.filter(activity="primary")["mean_km"][0] == pytest.approx(km.mean(), rel=1e-3)
    workers = pupils_of(society, "work")
    commute = km_between(workers["lon"], workers["lat"], workers["class_lon"], workers["class_lat"])
    assert commute.mean() == pytest.approx(25, rel=0.05)


def test_levels_follow_their_ages_participation_and_sizes(land):
    keys = {
        "school_year_month": 1,
        "daycare": {"ages": "1-2", "participation": 0.6, "class_size": 5},
        "preschool": {"ages": "3-6", "participation": 0.5, "mean_size": 100},
        "primary": {"ages": "7-12", "count": 4, "class_size": 10},
        "secondary": {"ages": "13-15"},
        "college": {"ages": "16-19", "participation": 0.8},
        "profiles": {"2": {"daycare": 0.1, "preschool": 1, "college": 0.2}, "23": {"college": 0}},
    }
    results = samples.run(land, keys)
    people = results.people.with_columns(age=2019 - pl.col("birth_date").dt.year())
    for level, first, last, shares in (
        ("daycare", 1, 2, {"1": 0.6, "2": 0.1}),
        ("preschool", 3, 6, {"1": 0.5, "2": 1}),
        ("primary", 7, 12, {"": 1}),
        ("secondary", 13, 15, {"": 1}),
        ("college", 16, 19, {"1": 0.8, "21": 0.2, "23": 0}),
    ):
        assert set(people.filter(activity=level)["age"]) == set(range(first, last + 1))
        for code, share in shares.items():
            own = people.filter(
                pl.col("age").is_between(first, last), pl.col("region").str.starts_with(code)
            )
            assert near_share(own["activity"].eq_missing(level), share)
    classes = people.drop_nulls("school_class").group_by("activity", "school_class")
    classes = classes.agg(pl.len(), pl.n_unique("age", "school"))
    assert classes["school"].max() == 1
    assert classes.filter(activity="daycare")["len"].max() == 5
    assert classes.filter(activity="primary").select(pl.max("len", "age")).row(0) == (10, 1)
    assert people.filter(activity="primary")["school"].n_unique() == 4
    assert fit(results, "mean site size", "preschool") == pytest.approx(100, rel=0.06)


def test_within_the_region_or_else_the_nearest(land, places, table):
    keys = {
        "places": places,
        "primary": {"within_region": True, "mean_size": 1000},
        "secondary": {"within_region": True, "sites": table("region,count\n11,2\n22,1\n")},
        "college": {"sites": table("lon,lat,size\n15.1,47.2,3\n15.2,47.2,1\n"), "radius_km": 100},
    }
    society = samples.build(land, keys)
    primary, secondary = pupils_of(society, "primary"), pupils_of(society, "secondary")
    assert primary["region"].equals(primary["class_region"])
    journeys = set(secondary.select("region", "class_region").rows())
    assert journeys == {(0, 0), (1, 0), (2, 0), (3, 4), (4, 4), (5, 4)}
    assert secondary["class_site"].n_unique() == 3
    assert near_share(pupils_of(society, "college")["class_region"] == 0, 0.75)


def test_households_share_a_community_and_a_venue(land):
    keys = {"community": {"mean_size": 500}, "leisure": {"count": 6, "within_region": True}}
    people = people_of(samples.run(land, keys))
    assert (people["community"].n_unique(), people["leisure"].n_unique()) == (60, 6)
    shared = people.group_by("household").agg(pl.n_unique("community", "leisure"))
    assert shared.select(pl.max("community", "leisure")).row(0) == (1, 1)


def test_bus_lines_serve_pairs_of_places(land, places, table):
    flows = "".join(f"{one},{other},1\n" for one in samples.TOWNS for other in samples.TOWNS)
    keys = {
        "places": places,
        "secondary": {"sites": table("region,count\n11,1\n")},
        "work": {"commuting": table(f"origin,destination,count\n{flows}")},
        "buses": {"lines": 4, "adults": 0.3, "children": 0.8},
    }
    society, people = samples.build(land, keys), samples.run(land, keys).people
    codes = society.regions["code"].gather(society.day_pools["region"])
    people = people.with_columns(
        goal=codes.gather(people.select(pl.coalesce("workplace", "school_class")).to_series())
    )
    away = people.filter(pl.col("goal") != pl.col("region"))
    assert people["bus"].count() == away["bus"].count()
    assert near_share(away.filter(activity="work")["bus"].is_not_null(), 0.3)
    pupils = away.filter(pl.col("birth_date").dt.year() > 2002, activity="secondary")
    assert near_share(pupils["bus"].is_not_null(), 0.8)
    lines = away.drop_nulls("bus").select("region", "goal", "bus").unique()
    assert (len(lines), lines["bus"].n_unique()) == (30, 4)
    routes = table("origin,destination,line\n12,11,A\n13,11,A\n21,11,B\n")
    riders = samples.run(land, keys | {"buses": {"routes": routes}}).people.drop_nulls("bus")
    assert set(riders.select("region", "bus").rows()) == {("12", 0), ("13", 0), ("21", 1)}
