"""The daily routine, against what its hours and rates give by hand."""

import math

import numpy as np
import polars as pl
import pytest

import populace
from populace.api.examples import EXAMPLES
from populace.engine import randomness
from populace.epidemics.assembly import library
from populace.epidemics.contacts import outings
from tests.epidemics.samples import (
    FROZEN,
    assert_near,
    assert_share,
    caught,
    disease,
    folder,
    run,
    seeded,
)

PLACES = ("household", "school", "work", "bus", "leisure")
SEEDS = 1000
# One contact in ten infects, so a case infects somebody once in four hours.
PLAIN = {
    "hours": [6, 8, 16, 18, 22],
    "contacts": {"0+": [60, 0]},
    "minutes": [10],
    "durations": dict.fromkeys(PLACES, (1,)),
    "touch_factor": 1,
    "day_list": {"size": 500, "turnover": 0},
    "bus_list": {"size": 500, "turnover": 0},
    "visits": {"workday": [0, 0], "day_off": [0, 0]},
    "leisure": {"workday": [0, 0], "day_off": [0, 0]},
}
PER_MINUTE = -math.log(0.9) / 10


@pytest.fixture(scope="module")
def commute(home):
    """One day of adults who live alone, and all take the bus to large workplaces elsewhere."""
    data = folder(home, 64_000, regions=("a", "b"), ages=range(25, 45))
    (home / "across.csv").write_text("origin,destination,count\na,b,1\nb,a,1\n")
    society = {
        "households": {"mean_size": 1, **FROZEN},
        "work": {"participation": 1, "mean_size": 1000, "commuting": home / "across.csv"},
        "leisure": {"within_region": True, "mean_size": 32_000},
        "buses": {"lines": 2, "adults": 1},
    }

    def one_day(routine=None, *, first=7, days=1, pox=None, **keys):
        course = {"latent": first, "infectious": days, "seeds": SEEDS, "per_minute": PER_MINUTE}
        pox = disease(**{**course, "transmission": 1, **(pox or {})})
        contacts = {"method": "routine", "routine": PLAIN | (routine or {})}
        return run(data, pox, days=first + days, society=society, contacts=contacts, **keys)

    return one_day


def assert_hours(results, setting, hours, *, spread=0.0):
    """`spread` is the variance of one case's hours there. 3% of contacts meet other cases."""
    expected = SEEDS * hours / 4 * 0.97
    found = len(caught(results).filter(setting=setting))
    assert_near(found, expected, math.sqrt(expected + SEEDS * spread / 16))


def hours_of(results, setting):
    return set(caught(results).filter(setting=setting)["hour"].floor())


def test_a_working_day(commute):
    results = commute(
        {"leisure": {"workday": [0.5, 0], "day_off": [0, 0]}}, output={"people": True}
    )
    assert_hours(results, "work", 8)
    assert_hours(results, "bus", 4)
    assert_hours(results, "leisure", 1, spread=3)
    assert hours_of(results, "work") == set(range(8, 16))
    assert hours_of(results, "bus") == {6, 7, 16, 17}
    assert hours_of(results, "leisure") == set(range(18, 22))
    met = (
        caught(results)
        .filter(setting="leisure")
        .join(results.people, left_on="target", right_on="id")
    )
    assert set(met["sex"]) == {"male"}


def test_visits_on_a_day_off(commute):
    results = commute(
        {"visits": {"workday": [0, 0], "day_off": [0.3, 0.3]}, "local": 0.8},
        first=5,
        pox={"transmission": 0.1},
    )
    # A visitor finds company unless the host is out and nobody else came. A host needs a visitor.
    company = 0.3 * (1 - 0.3 * math.exp(-0.3)) + 0.7 * -math.expm1(-0.3)
    found = caught(results)
    assert set(found["setting"]) == {"visit"}
    assert hours_of(results, "visit") == set(range(8, 18))
    # Repeated contacts with the same one or two people infect only once.
    expected = SEEDS * company * -math.expm1(-0.25 * 0.9) / 0.9
    assert_near(len(found), expected, math.sqrt(expected))
    homes = seeded(results).select(source="target", home="region")
    assert_share(
        len(found.join(homes, on="source").filter(pl.col("home") == pl.col("region"))),
        len(found),
        0.77,
    )


@pytest.mark.parametrize(("per", "at_work"), [("person", 0.4), ("departure", 1 - 0.6**2)])
def test_who_missed_the_bus_decides_again_if_each_departure_counts(commute, per, at_work):
    results = commute(pox={"stay_home": 0.6, "stay_home_per": per})
    assert_hours(results, "work", 8 * at_work, spread=64 * at_work * (1 - at_work))


def test_length_touch_and_the_two_ages_decide_the_chance(commute):
    routine = {
        "minutes": [5, 40],
        "durations": dict.fromkeys(PLACES, (1, 0)) | {"work": (0.75, 0.25)},
        "touch": {"work": 0.5},
        "touch_factor": 2,
    }
    rates = {"age_groups": [0, 35], "values": [[0.01, 0], [0.01, 0]]}
    results = commute(routine, pox={"per_minute": rates})
    chance = 1.5 * (0.75 * -math.expm1(-0.05) + 0.25 * -math.expm1(-0.4))
    assert caught(results)["age"].max() == 34
    assert_hours(results, "work", 8 * chance / 0.1 / 2)


def test_personal_rates_vary(commute):
    results = commute({"contacts": {"0+": [30, 30]}})
    # An exponential rate makes the number infected geometric, here with a mean of 1.5.
    assert_share(SEEDS - caught(results)["source"].n_unique(), SEEDS, 1 / (1 + 1.5 * 0.98))


def test_lists_limit_whom_one_meets_and_turn_over(commute):
    lists = {"day_list": {"size": 3, "turnover": 0}, "bus_list": {"size": 4, "turnover": 1}}
    results = commute(lists, days=5, pox={"transmission": 50, "seeds": 200})
    met = caught(results).group_by("setting", "source").len()
    assert met.filter(setting="work")["len"].max() == 3
    assert_near(met.filter(setting="bus")["len"].mean(), 8 * 0.99, math.sqrt(3 / 200))


def test_people_whose_workplace_is_closed_stay_off_the_bus(commute):
    closure = {"name": "shut", "kind": "closure", "settings": "work", "regions": "a"}
    found = caught(commute(interventions=[closure]))
    assert set(found["region"]) == {"b"}


def test_outings_go_near_and_far_and_can_be_read_backwards():
    lon, lat = np.divmod(np.arange(32.0), 8)
    sizes = 100 + 50 * np.arange(32)
    nearest = outings.nearest_communities(lon / 20, lat / 20)
    assert set(nearest[10]) == {1, 2, 3, 9, 10, 11, 17, 18, 19}
    flows = outings.flows_of(nearest, sizes, 0.3, 0.7)
    chances = np.full((32, 32), 0.7 * 0.3 / 23)
    np.put_along_axis(chances, nearest, [0.3, *[0.7 * 0.7 / 8] * 8], axis=1)
    keys = randomness.derive_keys(1, np.uint64(0), np.arange(5000))
    coming = chances[:, 10] * sizes
    for draw, shares in (
        (outings.destination, chances[10]),
        (outings.origin_of, coming / coming.sum()),
    ):
        counts = np.bincount([draw(flows, 10, key) for key in keys], minlength=32)
        for count, share in zip(counts, shares, strict=True):
            assert_share(count, len(keys), share)


def test_lengths_and_touch_are_those_of_the_diaries(reference_data):
    contacts = pl.read_csv(
        reference_data / "contacts/polymod_contacts.csv.gz", infer_schema_length=None
    )
    for place, column, frequency in zip(
        PLACES, ("home", "school", "work", "transport", "leisure"), (1, 2, 2, 2, 3), strict=True
    ):
        touch = contacts.filter(pl.col(f"cnt_{column}") == 1)["phys_contact"].drop_nulls()
        assert library.TOUCH[place] == pytest.approx((touch == 1).mean(), abs=5e-4)
        lengths = contacts.filter(frequency_multi=frequency)["duration_multi"].drop_nulls()
        shares = [(lengths == code).mean() for code in range(1, 6)]
        assert library.DURATIONS[place] == pytest.approx(shares, abs=5e-4)


def test_the_vorarlberg_example():
    changes = {
        "end": "2011-02-07",
        "output.people": True,
        "diseases.influenza.seeds.first.count": 200,
    }
    results = populace.run(EXAMPLES / "vorarlberg-influenza.toml", changes=changes)
    people = results.people
    assert (len(people), people["region"].n_unique(), people["bus"].n_unique()) == (66_500, 32, 17)
    assert_share((people["vaccination_status"] == "protected").sum(), 66_500, 0.16)
    settings = {"seed", "household", "school", "work", "bus", "visit", "leisure"}
    assert set(results["epidemic_infections"]["setting"]) == settings
    assert people.filter(vaccination_status="protected")["influenza_infections"].sum() == 0


def test_outings_reach_as_far_as_they_are_set_to():
    changes = {"end": "2011-01-10", "diseases.influenza.seeds.first.count": 500}
    changes |= {"epidemics.transmissions": "influenza", "contacts.routine.local": 0}
    changes |= {"contacts.routine.nearby": 0, "contacts.routine.visits.workday": [0.8, 0.8]}
    results = populace.run(EXAMPLES / "vorarlberg-influenza.toml", changes=changes)
    homes = seeded(results).select(source="target", home="region")
    pairs = (
        caught(results).filter(setting="visit").join(homes, on="source").select("home", "region")
    )
    beside = [
        abs(ord(one[0]) - ord(other[0])) < 2 and abs(int(one[1]) - int(other[1])) < 2
        for one, other in pairs.iter_rows()
    ]
    # Only two visitors to one household can be neighbours. By default, over half would be.
    assert len(beside) > 100
    assert np.mean(beside) < 0.3


def test_the_measles_example():
    changes = {"scale": 0.005, "end": "2025-03-01"}
    results = populace.run(EXAMPLES / "measles.toml", changes=changes)
    assert results["epidemic_interventions"]["doses"].max() == 20_000
    assert len(caught(results)) > 0
