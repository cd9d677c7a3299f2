import numpy as np
import pytest
import shapely

from populace.engine.model import Module
from populace.engine.simulation import Simulation
from populace.errors import InputError
from populace.geography.homes import Triangles
from populace.geography.residences import NEW_HOME, RESIDENCES, Distance, Residences
from populace.geography.services.facilities import Facilities
from populace.results.frames import people_table
from tests.geography.samples import EAST, WEST, geodesic_km, uniformity


class Life(Module):
    after = (RESIDENCES,)

    def setup(self, model):
        self.births = []
        model.on_start(lambda world: world.add("founder", age=np.full(20_000, 30.5), sex=1))
        model.every(
            "year", lambda world: world.add("immigration", age=np.full(500, 20.5), sex=0, region=1)
        )
        model.hazard("birth", 0.05, lambda people: people.spawn("birth", sex=0))
        model.hazard("move", 0.1, lambda people: people.move_to(1 - people.region))
        model.on_event("birth", self.compare)

    def compare(self, babies):
        self.births += [babies[name] == babies.parents[name] for name in ("lon", "lat")]


def simulate(*modules, shapes=(WEST, EAST), housing=Residences, **settings):
    homes = housing(Triangles.uniform(np.array(shapes)))
    run = Simulation([homes, *modules], start=2020, end=2024, regions=("01", "02"), **settings)
    return people_table(run.run().people, ("01", "02"))


@pytest.fixture
def clinics(tmp_path):
    (tmp_path / "a.csv").write_text("id,lon,lat,closes\nA,14.1,47.4,\nB,14.8,47.1,2022-03-10\n")
    return Facilities.read([tmp_path / "a.csv"])


def test_newborns_live_with_the_mother_and_everyone_in_their_region():
    life = Life()
    people = simulate(life)
    same = np.concatenate(life.births)
    assert len(same) > 5000
    assert same.all()
    for code, shape in (("01", WEST), ("02", EAST)):
        lon, lat = people.filter(region=code).select("lon", "lat").unique().to_numpy().T
        assert shapely.contains_xy(shape, lon, lat).all()
        assert uniformity(shape, lon, lat) > 1e-3


def test_only_the_seed_changes_a_home(clinics):
    first = simulate(Life(), Distance("clinic", clinics), threads=1)
    assert first.equals(simulate(Life(), Distance("clinic", clinics), step="month", threads=2))
    assert first.drop("km_to_clinic").equals(simulate(Life()))
    assert not first["lon"].is_in(simulate(Life(), seed=2)["lon"].implode()).any()


def test_the_distance_column_follows_moves_and_closures(clinics):
    people = simulate(Life(), Distance("clinic", clinics))
    expected = geodesic_km(people["lon"], people["lat"], 14.1, 47.4)[:, 0]
    assert people["km_to_clinic"].to_numpy() == pytest.approx(expected, rel=1e-5)


class Restless(Residences):
    """Houses the founders again at the start, and everyone now and then."""

    def setup(self, model):
        super().setup(model)
        model.on_start(lambda world: self.rehouse(world.people))
        model.hazard("restlessness", 0.2, lambda people: people.record(NEW_HOME))
        model.on_event(NEW_HOME, self.rehouse)

    def rehouse(self, people):
        people["lon"], people["lat"] = self.homes.draw(people.region, people.uniform("again"))


def test_the_distance_column_follows_a_module_that_houses_people_itself(tmp_path):
    (tmp_path / "a.csv").write_text("lon,lat\n14.1,47.4\n")
    distance = Distance("clinic", Facilities.read([tmp_path / "a.csv"]))
    people = simulate(Life(), distance, housing=Restless)
    expected = geodesic_km(people["lon"], people["lat"], 14.1, 47.4)[:, 0]
    assert people["km_to_clinic"].to_numpy() == pytest.approx(expected, rel=1e-5)


class Accidents(Module):
    def __init__(self, distance):
        self.distance = distance

    def setup(self, model):
        model.column("accidents", np.int32)
        model.on_start(
            lambda world: world.add("founder", age=np.full(20_000, 30.5), sex=1, region=1)
        )
        model.hazard("accident", lambda people: self.distance(people) / 100, self.befall, at_most=1)

    def befall(self, people):
        people["accidents"] += 1


def test_a_hazard_can_depend_on_the_distance(clinics):
    people = simulate(Accidents(clinics.distance))
    km = geodesic_km(people["lon"], people["lat"], [14.1, 14.8], [47.4, 47.1])
    before = 2 + 68 / 365
    expected = (km.min(axis=1) * before + km[:, 0] * (4 - before)) / 100
    for half in (km[:, 0] < km[:, 1], km[:, 0] >= km[:, 1]):
        gap = people.filter(half)["accidents"].sum() - expected[half].sum()
        assert abs(gap) < 3.5 * np.sqrt(expected[half].sum())
    by_column = simulate(
        Accidents(lambda people: people["km_to_clinic"]), Distance("clinic", clinics)
    )
    assert by_column["accidents"].equals(people["accidents"])


def test_moving_to_a_region_with_no_polygon_names_it():
    with pytest.raises(InputError, match="'02' has people and no polygon"):
        simulate(Life(), shapes=(WEST, shapely.MultiPolygon()))
