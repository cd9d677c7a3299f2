import itertools

import numpy as np
import pytest

from populace.geography import earth
from populace.geography.services import siting
from tests.geography.samples import fit_to, geodesic_km, numbers

METHODS = [siting.by_density, siting.optimised]


def villages(seed, count=3000, width=0.2):
    random = np.random.default_rng(seed)
    centres = random.uniform(0, width, (12, 2)) + np.array([20, 52])
    return (random.choice(centres, count) + random.normal(0, width / 30, (count, 2))).T


def area_of(lon, lat, km=np.inf, seed=1):
    return siting.Area(earth.in_space(lon, lat), numbers(len(lon), seed), np.full(len(lon), km))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("fixed", [False, True])
def test_curves_are_true_and_units_keep_apart(method, fixed):
    lon, lat = villages(1)
    km = geodesic_km(lon, lat, lon[0], lat[0])[:, 0] if fixed else np.full(len(lon), np.inf)
    whole = method(area_of(lon, lat, km), 10, 2)
    assert np.all(np.diff(whole.mean_km) < 0)
    for units in (1, 4, 10):
        sites = method(area_of(lon, lat, km), units, 2).sites
        to_sites = geodesic_km(lon, lat, lon[sites], lat[sites])
        assert whole.mean_km[units - 1] == pytest.approx(
            np.minimum(to_sites.min(axis=1), km).mean()
        )
        assert min((to_sites[sites] + 2 * np.eye(units)).min(), km[sites].min()) >= 2


def test_the_paper_draws_by_density_until_no_room_is_left():
    sizes = np.array([10, 30, 60])
    lon, lat = np.repeat([20.0, 20.1, 20.2], sizes), np.full(100, 52.0)
    curves = [siting.by_density(area_of(lon, lat, seed=seed), 20, 2) for seed in range(2000)]
    orders = [tuple(np.round((lon[curve.sites] - 20) * 10).astype(int)) for curve in curves]
    possible = list(itertools.permutations(range(3)))
    chances = [sizes[first] * sizes[second] / (100 - sizes[first]) for first, second, _ in possible]
    assert set(orders) == set(possible)
    assert fit_to([orders.count(order) for order in possible], chances) > 1e-3


@pytest.mark.parametrize("seed", range(4))
def test_the_optimiser_is_close_to_exhaustive_search(seed):
    lon, lat = villages(seed, count=40)
    between = geodesic_km(lon, lat, lon, lat)
    curve = siting.optimised(area_of(lon, lat), 3, 0)
    for units in (1, 2, 3):
        choices = np.array(list(itertools.combinations(range(40), units)))
        best = between[choices].min(axis=1).mean(axis=1).min()
        assert best * (1 - 1e-6) <= curve.mean_km[units - 1] <= best * 1.05


@pytest.mark.parametrize("width", [0.01, 0.04, 0.3])
def test_the_optimiser_is_never_worse_than_the_paper_even_with_little_room(width):
    for seed in range(8):
        area = area_of(*villages(seed, width=width), seed=seed)
        drawn, best = (method(area, 20, 2).mean_km for method in METHODS)
        assert len(best) >= len(drawn)
        assert np.all(best[: len(drawn)] <= drawn)
        assert best[0] < drawn[0]


@pytest.mark.parametrize("method", METHODS)
def test_areas_with_one_home_or_no_room(method):
    assert method(area_of(np.full(5, 20.0), np.full(5, 52.0)), 20, 0).mean_km.tolist() == [0]
    assert len(method(area_of(*villages(1), km=1.0), 20, 2).sites) == 0


def test_nonlinearity_is_the_gap_from_the_line_through_the_ends():
    assert siting.nonlinearity(np.array([9.0, 7, 5, 3])) == 0
    assert siting.nonlinearity(np.array([10.0, 3, 2])) == pytest.approx(np.sqrt(3))
