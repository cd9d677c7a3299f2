import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from populace.geography import polygons
from populace.geography.homes import Triangles
from populace.geography.reading.boundaries import read_boundaries
from populace.geography.zones.locator import OUTSIDE, Locator
from tests.geography.samples import EAST, WEST, fit_to, km2, numbers, uniformity

TALL = shapely.Polygon([(10, 60), (14, 60), (30, 83), (12, 84)])
LEVEL = 1e-3


def homes_in(*shapes):
    return Triangles.uniform(np.array(shapes, object))


@pytest.mark.parametrize(
    "shape",
    [
        WEST,
        EAST,
        TALL,
        shapely.box(-70, -90, -60, -55),
        shapely.Polygon([(20, -35), (50, 5), (10, 60)]),
        shapely.Point(15, 47).buffer(1, quad_segs=2000).difference(EAST),
    ],
    ids=["hole", "island", "far north", "to the pole", "across the equator", "8,000 vertices"],
)
def test_homes_are_inside_and_uniform_by_true_area(shape):
    lon, lat = homes_in(shape).draw(0, numbers(300_000))
    assert shapely.contains_xy(shape, lon, lat).all()
    assert uniformity(shape, lon, lat) > LEVEL
    corners, _ = polygons.triangulate(np.array([shape]))
    assert polygons.true_areas(corners).sum() == pytest.approx(km2(shape), rel=1e-4)


def test_that_test_would_catch_uniformity_in_degrees():
    lon, lat = np.random.default_rng(1).uniform((10, 60), (30, 84), (20_000, 2)).T
    inside = shapely.contains_xy(TALL, lon, lat)
    assert uniformity(TALL, lon[inside], lat[inside]) < 1e-20


@pytest.mark.parametrize("district", ["305", "319"], ids=["Amstetten", "St. Pölten Land"])
def test_the_districts_of_the_paper_are_uniform(reference_data, district):
    path = reference_data / "austria-municipalities" / "districts.geojson"
    (shape,) = read_boundaries(path, code_property="iso", regions=[district]).shapes
    assert uniformity(shape, *homes_in(shape).draw(0, numbers(500_000)), side=20) > LEVEL


def test_a_home_depends_only_on_its_own_region_and_number():
    homes, uniform = homes_in(WEST, EAST), numbers(600_000)
    regions = np.arange(len(uniform)) % 2
    lon, lat = homes.draw(regions, uniform, threads=1)
    backwards = homes.draw(regions[::-1], uniform[::-1], threads=3)
    assert np.array_equal([lon, lat], np.flip(backwards, axis=1))
    assert np.array_equal(homes_in(EAST).draw(0, uniform[1::2]), [lon[1::2], lat[1::2]])


def test_triangles_are_drawn_by_weight():
    weights = np.array([1, 0, 300, 2.5, 40, 40, 0.5, 700])
    corners = np.array([[(x, 0), (x + 1, 0), (x, 1)] for x in range(len(weights))], float)
    lon, _ = Triangles(corners, np.zeros(len(weights), int), weights, 1).draw(0, numbers(10**6))
    assert fit_to(np.bincount(lon.astype(int)), weights) > LEVEL


@pytest.mark.parametrize(("region", "number"), [(1, 0.5), (2, 0.5), (-1, 0.5), (0, 1), (0, np.nan)])
def test_compiled_code_is_never_given_a_wrong_place(region, number):
    with pytest.raises(ValueError, match="habitable"):
        homes_in(WEST, shapely.MultiPolygon()).draw(region, [number])


POINTS = st.tuples(st.integers(0, 6), st.integers(0, 6))


@settings(max_examples=150)
@given(st.lists(st.lists(POINTS, min_size=3, max_size=9), min_size=1, max_size=4))
def test_repaired_scribbles_are_covered_exactly(rings):
    scribble = shapely.Polygon(rings[0], rings[1:])
    shape = shapely.make_valid(scribble, method="structure", keep_collapsed=False)
    triangles = shapely.polygons(polygons.triangulate(np.array([shape]))[0])
    assert shapely.area(triangles).sum() == pytest.approx(shape.area, abs=1e-9)
    assert shapely.area(shapely.difference(triangles, shape, grid_size=1e-9)).sum() < 1e-6


def test_strips_stand_in_where_the_triangulation_fails(monkeypatch):
    def fail(_):
        raise shapely.errors.GEOSException

    monkeypatch.setattr(shapely, "constrained_delaunay_triangles", fail)
    assert uniformity(WEST, *homes_in(WEST).draw(0, numbers(50_000))) > LEVEL


def test_points_are_located_as_geos_locates_them(reference_data):
    shapes = read_boundaries(
        reference_data / "poland" / "communes.geojson.gz", code_property="terc"
    ).shapes
    lon, lat = np.random.default_rng(1).uniform((13, 48), (25, 56), (100_000, 2)).T
    points, holders = shapely.STRtree(shapes).query(shapely.points(lon, lat), "within")
    expected = np.full(len(lon), OUTSIDE)
    expected[points] = holders
    assert np.array_equal(Locator(shapes).locate(lon, lat)[0], expected)


def test_a_point_on_a_shared_edge_counts_once_and_the_smallest_shape_wins():
    along = numbers(1000)
    halves = [shapely.Polygon([(0, 0), (3, 7), corner]) for corner in ((3, 0), (0, 7))]
    found, shared = Locator(np.array(halves)).locate(3 * along, 7 * along)
    assert (found.min(), shared) == (0, 0)
    nested = Locator(np.array([shapely.box(0, 0, 9, 9), shapely.box(1, 1, 2, 2)]))
    found, shared = nested.locate(np.array([1.5, 5, 10]), np.array([1.5, 5, 5]))
    assert (found.tolist(), shared) == ([1, 0, OUTSIDE], 1)
