import datetime

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from populace.errors import InputError
from populace.geography import earth
from populace.geography.services.access import Distances
from populace.geography.services.facilities import Facilities
from populace.geography.services.nearest import Nearest
from tests.geography.samples import geodesic_km

TABLE = "id,lon,lat,opens,closes\nA,14.25,47.25,,2030-07-01\nB,14.75,47.125,2025-01-01,\n"
HOMES = np.random.default_rng(1).uniform((14, 47), (15, 47.5), (500, 2)).T


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "a.csv").write_text(text, encoding=encoding)
        return Facilities.read([tmp_path / "a.csv"])

    return read


@pytest.mark.parametrize(
    ("low", "high"),
    [((9, 46), (17, 49)), ((170, -20), (190, -10)), ((0, 80), (360, 90)), ((20, -30), (90, 40))],
    ids=["Austria", "date line", "pole", "continent"],
)
def test_distances_are_geodesics(read, low, high):
    lon, lat = np.random.default_rng(1).uniform(low, high, (2020, 2)).T
    lon = (lon + 180) % 360 - 180
    facilities = read(
        "lon,lat\n" + "".join(f"{x},{y}\n" for x, y in zip(lon[:20], lat[:20], strict=True))
    )
    km, nearest = facilities.nearest(lon[20:], lat[20:], 2020)
    reference = geodesic_km(lon[20:], lat[20:], lon[:20], lat[:20])
    assert km == pytest.approx(reference.min(axis=1), rel=2e-4)
    assert reference[np.arange(2000), nearest] == pytest.approx(km, rel=2e-4)


@pytest.mark.parametrize("sites", [1, 30, 3000])
def test_the_grid_finds_what_trying_every_site_does(sites):
    """A third of the sites crowd in one town, and homes also lie far beyond them all."""
    random = np.random.default_rng(sites)
    places = random.uniform((9, 46), (17, 49), (sites, 2))
    places[: sites // 3] = random.normal((16.4, 48.2), 0.02, (sites // 3, 2))
    homes = np.vstack([random.uniform((5, 43), (21, 52), (1500, 2)), places[:500] + 0.003])
    km, found = Nearest(*places.T).find(*homes.T.copy())
    chords = cdist(earth.in_space(*homes.T), earth.in_space(*places.T))
    assert np.array_equal(found, chords.argmin(axis=1))
    assert km == pytest.approx(earth.along_surface(chords.min(axis=1)))


def test_each_person_sees_what_is_open_at_their_own_moment(read):
    times = [2024.9, 2025, 2030.4, 2030.5]
    assert read(TABLE).nearest([14.7] * 4, [47] * 4, times)[1].tolist() == [0, 1, 1, 1]
    assert read(TABLE).nearest([14.2] * 4, [47] * 4, times)[1].tolist() == [0, 0, 0, 1]
    km, nearest = read(TABLE).closing({"B": datetime.date(2031, 1, 1)}).nearest(14, 47, 2031)
    assert (km[0], nearest[0]) == (np.inf, -1)


def test_a_table_as_a_german_spreadsheet_saves_it(read):
    saved = "Spitäler\n\nID;Länge;Breite;opens;closes\n"
    saved += "A;14,250;47,250;;2030-07-01\nB;14,750;47,125;2025;\n"
    assert read(saved, "cp1252").table.drop("row").equals(read(TABLE).table.drop("row"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,lon\n14.2,47.2\n14.7,47.1\n", "row 2: latitude and longitude seem to be swapped"),
        ("lon,lat\n14.2,47.2\n14.3,47.2\n47.1,14.7\n", "row 4.*swapped for 1 of 3"),
        ("lon,lat\n35.7,139.7\n", "row 2.*swapped"),
        ("x,y\n400000,350000\n", r"row 2.*not in degrees.*CRS"),
        ("lon,lat\n4.3,50.8\n", "every facility is more than 200 km"),
        ("id,lon,lat\nA,14.2,\n", "row 2: lat is empty"),
        ("lon,lat,opens,closes\n14.2,47.2,2030,2020\n", "before opens"),
    ],
)
def test_mistakes_are_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text).check_near(*HOMES)


def test_one_stray_facility_is_only_noted(read):
    assert "row 4" in read(TABLE + "C,0,0,,\n").check_near(*HOMES)[0]
    with pytest.raises(InputError, match="no facility 'Z' to close"):
        read(TABLE).closing({"Z": datetime.date(2030, 1, 1)})


def test_summaries_are_those_of_numpy():
    random = np.random.default_rng(1)
    km, groups = random.exponential(10, 5000).round(1), random.choice([0, 1, 4], 5000)
    distances = Distances(km, quantiles=[0.9, 0, 0.5], limits=[10])
    table = distances.summarise(distances.sort(groups))
    assert table.columns[3:] == ["p0_km", "p50_km", "p90_km", "max_km", "share_beyond_10km"]
    for row, group in zip(table.rows(), (0, 1, 4), strict=True):
        own = km[groups == group]
        quantiles = np.quantile(own, [0, 0.5, 0.9, 1], method="inverted_cdf")
        assert row == pytest.approx((group, len(own), own.mean(), *quantiles, (own > 10).mean()))
