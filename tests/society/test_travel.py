import itertools

import numpy as np
import pytest
from scipy import stats

import populace
from populace.geography import earth
from populace.society.plan import Cities
from populace.society.travel.journeys import next_cities
from tests.society import samples
from tests.society.test_pools import watched


def journeys(land, places, travel, days):
    found = []
    scenario = samples.scenario(
        land, {"places": places, "travel": travel}, end=f"2020-01-{days + 1:02}"
    )
    watched(scenario, lambda society, world: found.append(society.journeys(world)), "day")
    return found


def test_routes_are_the_cheapest_of_all():
    random = np.random.default_rng(3)
    cities = Cities(list("abcdef"), *random.uniform(48, 54, (2, 6)), random.pareto(1, 6) + 0.1)
    points, following = earth.in_space(cities.lon, cities.lat), next_cities(cities)

    def cost(route):
        legs = itertools.pairwise(route)
        return sum(np.linalg.norm(points[a] - points[b]) / cities.population[b] for a, b in legs)

    lengths = set()
    for start, goal in itertools.permutations(range(6), 2):
        route, others = [start], set(range(6)) - {start, goal}
        while route[-1] != goal:
            route.append(following[route[-1], goal])
        every = (
            (start, *stops, goal) for n in range(5) for stops in itertools.permutations(others, n)
        )
        assert cost(route) == pytest.approx(min(map(cost, every)), rel=0.01)
        lengths.add(len(route))
    assert max(lengths) > 2


def test_everyone_sets_out_with_the_same_chance_in_groups_of_even_sizes(land, places):
    days = journeys(land, places, {"count": 2, "share": 0.05, "group_size": 6}, 30)
    people = len(samples.run(land, None).people)
    trips = np.unique(np.concatenate([legs.travellers for legs in days]), return_counts=True)[1]
    counts = np.append(people - len(trips), np.bincount(np.minimum(trips, 5))[1:])
    expected = np.diff(stats.binom.cdf([-1, 0, 1, 2, 3, 4, 30], 30, 0.05)) * people
    assert stats.chisquare(counts, expected)[1] > 1e-4
    sizes = np.bincount(np.concatenate([legs.groups.sizes for legs in days]))
    assert len(sizes) == 7
    assert stats.chisquare(sizes[1:])[1] > 1e-4


def test_travellers_change_in_large_cities_on_the_way(land, places, table):
    cities = table(
        "name,lon,lat,population\nNorth,15.2,47.1,1000\nHub,15.9,47.3,30000\nSouth,15.2,48.5,1000\n"
    )
    places.write_text("region,lon,lat\n1,15.2,47.1\n2,15.2,48.5\n")
    (legs,) = journeys(land, places, {"cities": cities, "share": 0.2}, 1)
    hub, riders = 0, np.zeros((3, 3))
    np.add.at(riders, (legs.origin, legs.destination), legs.groups.sizes)
    assert (
        riders[:, hub].sum() == riders[hub].sum() == len(legs.groups.members) - len(legs.travellers)
    )
    changing = np.arange(len(legs.travellers)) < riders[hub].sum()
    assert samples.near_share(changing, 30 / 31)


def test_a_country_needs_no_table_of_cities():
    changes = {"geography": {}, "society": {"travel": {}}}
    results = populace.run("Austria", start=2020, end="2020-01-02", scale=0.001, changes=changes)
    # Vienna, Graz, Linz, Salzburg, Innsbruck and Klagenfurt, and none of Vienna's districts.
    assert samples.fit(results, "travel cities") == 6
