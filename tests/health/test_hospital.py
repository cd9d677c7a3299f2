import datetime
import json
import math

import numpy as np
import polars as pl
import pytest
from scipy import stats

from populace.engine import calendar
from populace.errors import InputError
from tests.health.samples import (
    Diary,
    assert_binomial,
    assert_poisson,
    country,
    events,
    last,
    run,
    write,
)

BACK = {("a", 30): 0.1, ("a", 365): 0.3, ("b", 30): 0.25, ("b", 365): 0.6}
FLUX = {
    "name": "flux",
    "incidence": {"rate": 0.1},
    "types": {"a": 0.5, "b": 0.5},
    "stay": {
        "days": 20,
        "variation": 0.8,
        "occupancy": 0.8,
        "readmission": [{"type": t, "within_days": d, "share": it} for (t, d), it in BACK.items()],
    },
}


def flux(tmp_path, *, stay=None, death=None, people=60_000, condition=None, **keys):
    condition = {**FLUX, "stay": {**FLUX["stay"], **(stay or {})}, **(condition or {})}
    demography = country(tmp_path, people=people, death=death)
    return run(demography, **{"years": 3, "conditions": [condition], **keys})


def stays_of(diary, end):
    """Each admission with the moment at which the bed was free again."""
    table = diary.table.with_columns(until=pl.col("time").shift(-1).over("key").fill_null(end))
    return table.filter(event="flux_admission")


def test_readmission_rates_in_are_the_rates_out(tmp_path):
    table = flux(tmp_path)["readmissions"]
    followed = table.filter(pl.col("start").dt.year() < 2022)
    assert len(followed) == 4
    for row in followed.iter_rows(named=True):
        for days in (30, 365):
            assert_binomial(row[f"readmitted_{days}"], row["discharges"], BACK[row["type"], days])
            assert row[f"share_{days}"] == row[f"readmitted_{days}"] / row["discharges"]
    assert last(table)["share_365"].null_count() == 2, "a follow-up that was cut short has no rate"


def test_stays_are_log_normal_and_inside_the_yearly_step(tmp_path):
    diary = Diary("flux_admission", "flux_discharge")
    flux(tmp_path, modules=[diary])
    stays = stays_of(diary, 2023).filter(pl.col("time").is_between(2021, 2022))
    spread = math.sqrt(math.log(1 + 0.8**2))
    law = stats.lognorm(spread, scale=20 * math.exp(-(spread**2) / 2))
    assert len(stays) > 5000
    assert stats.kstest((stays["until"] - stays["time"]) * 365, law.cdf).pvalue > 1e-4


def test_beds_days_and_returns_agree_with_a_count_of_each_stay(tmp_path):
    diary = Diary("flux_admission", "flux_discharge", "death")
    results = flux(
        tmp_path,
        people=4000,
        death=0.3,
        condition={"recurrence": {"rate": 2}, "fatality": 0.1, "costs": {"day": 1}},
        start="2020-05-10",
        output={"every": "5 months"},
        modules=[diary],
    )
    stays = stays_of(diary, 2024)
    came, went = (calendar.dates_at(stays[name].to_numpy()) for name in ("time", "until"))
    assert len(results["beds"]) == 7
    for row in results["beds"].iter_rows(named=True):
        nights = np.arange(row["start"], row["end"], dtype="datetime64[D]")[:, None]
        occupied = ((came <= nights) & (nights < went)).sum(axis=1)
        assert (row["bed_days"], row["peak"]) == (occupied.sum(), occupied.max())
        assert row["needed"] == pytest.approx(occupied.mean() / 0.8)
    ended = stays.filter(pl.col("until") < 2023)
    days = (ended["until"] - ended["time"]).sum() * 365.25
    assert results["conditions"]["cost"].sum() == pytest.approx(days, rel=2e-3)

    following = diary.table.with_columns(
        pl.col("event", "time").shift(-1).over("key").name.prefix("next_")
    )
    discharges = following.filter(event="flux_discharge")
    limit = calendar.add_days(discharges["time"].to_numpy(), 30)
    back = (discharges["next_event"] == "flux_admission") & (discharges["next_time"] <= limit)
    days = calendar.dates_at(discharges["time"].to_numpy())
    periods = results["readmissions"].drop_nulls("share_30").group_by("start", "end")
    for (start, end), part in periods:
        inside = (days >= np.datetime64(start)) & (days < np.datetime64(end))
        assert part["discharges"].sum() == inside.sum()
        assert part["readmitted_30"].sum() == back.filter(inside).sum()
    assert events(results, "flux_death") <= results["episodes"]["fatal"].sum()
    assert events(results, "flux_death") > 0.9 * results["episodes"]["fatal"].sum()


def test_only_a_share_is_admitted_and_remission_ends_readmission(tmp_path):
    results = flux(
        tmp_path, stay={"share": 0.4, "variation": 0}, condition={"remission": {"rate": 365}}
    )
    assert_binomial(events(results, "flux_admission"), events(results, "flux_onset"), 0.4)
    assert events(results, "flux_readmission") == 0


def test_a_background_condition_raises_readmission(tmp_path):
    diabetes = {"name": "diabetes", "prevalence": 1, "incidence": {"rate": 0}}
    risk = {"name": "sugar", "condition": "diabetes", "hazard": "flux_readmission", "ratio": 2}
    results = flux(tmp_path, years=2, conditions=[FLUX, diabetes], health={"risks": [risk]})
    row = results["readmissions"].filter(type="a").row(0, named=True)
    assert_binomial(row["readmitted_30"], row["discharges"], 1 - 0.9**2)


def test_a_unit_lowers_fatality_and_hands_its_patients_on(tmp_path):
    condition = {"fatality": 0.3, "unit": {"share": 0.25, "fatality": 0.1, "days": 4}}
    policy = {"name": "more", "kind": "unit", "condition": "flux", "share": 0.75}
    results = flux(
        tmp_path,
        condition=condition,
        stay={"variation": 0, "readmission": None},
        interventions=[{**policy, "start": 2021, "end": 2022}],
    )
    years = (
        results["episodes"]
        .group_by("start")
        .agg(pl.sum("first", "fatal", "^.*in_unit$"))
        .sort("start")
    )
    assert_binomial(years["in_unit"], years["first"], [0.25, 0.75, 0.25])
    assert_binomial(years["fatal_in_unit"], years["in_unit"], 0.1)
    assert_binomial(years["fatal"] - years["fatal_in_unit"], years["first"] - years["in_unit"], 0.3)
    unit, both = (
        results["beds"].filter(it)["bed_days"].sum() for it in (pl.col("ward") == "unit", True)
    )
    # Only the stays that the end cuts short are missing.
    assert 0.99 < unit / (4 * years["in_unit"].sum()) <= 1
    assert 0.98 < both / (20 * years["first"].sum()) <= 1


@pytest.fixture
def strip(tmp_path):
    """A country of 0 to 1 degrees east along the equator, with a clinic at its western end."""
    ring = [[0, 0], [1, 0], [1, 0.001], [0, 0.001], [0, 0]]
    shape = {"type": "Polygon", "coordinates": [ring]}
    features = [{"type": "Feature", "properties": {"code": "a"}, "geometry": shape}]
    collection = {"type": "FeatureCollection", "features": features}
    (tmp_path / "strip.geojson").write_text(json.dumps(collection))
    clinics = write(tmp_path / "clinics.csv", [{"id": "west", "lon": 0.0, "lat": 0.0}])
    geography = {"boundaries": str(tmp_path / "strip.geojson"), "code_property": "code"}
    geography["facilities"] = [{"name": "clinics", "file": clinics}]
    demography = country(tmp_path / "data", people=100_000, regions="a", death=0.04)
    return lambda **keys: run(demography, years=2, geography=geography, **keys)


def test_a_new_unit_saves_those_within_its_reach(strip):
    unit = {"fatality": 0, "facilities": "clinics", "within_km": 111.32 / 2}
    condition = {"name": "flux", "incidence": {"rate": 0.1}, "fatality": 0.5, "unit": unit}
    condition["stay"] = {"days": 1}
    base = strip(conditions=[condition])
    assert_binomial(base["episodes"]["in_unit"].sum(), base["episodes"]["first"].sum(), 0.5)
    assert_binomial(events(base, "death"), 100_000, -math.expm1(-0.08))

    east = {"name": "east", "lon": 1, "lat": 0}
    policy = {"name": "build", "kind": "facilities", "facilities": "clinics", "open": [east]}
    built = strip(conditions=[condition], interventions=[policy])
    assert built["episodes"]["fatal"].sum() == 0
    assert events(built, "death") < 0.5 * events(base, "death")
    beds = built["facility_beds"].group_by("facility").agg(pl.sum("bed_days"))
    assert_binomial(beds["bed_days"], built["beds"]["bed_days"].sum(), 0.5)


def test_distance_moves_onsets_about_without_changing_their_total(strip):
    risk = {"name": "far", "column": "km_to_clinics", "hazard": "flux_onset", "ratio": 0.5}
    results = strip(
        conditions=[{"name": "flux", "incidence": {"rate": 0.02}}],
        health={"risks": [{**risk, "per": 111.32 / 2, "up_to": 200}]},
        output={"people": True},
    )
    flows, ill = results["conditions"], results.people.filter(flux="ill")
    assert_poisson(flows["onsets"].sum(), 0.02 * flows["person_years_at_risk"].sum())
    assert_binomial((ill["lon"] < 0.5).sum(), len(ill), 2 / 3)


def test_a_closure_can_end(strip):
    policy = {"name": "repairs", "kind": "facilities", "facilities": "clinics", "close": "west"}
    results = strip(
        scale=0.1,
        conditions=[{**FLUX, "stay": {"days": 0.9, "facilities": "clinics"}}],
        interventions=[{**policy, "start": "2020-04-01", "end": "2020-07-01"}],
        output={"every": "3 months"},
    )
    closed = results["facility_beds"].filter(facility="none open")
    assert closed["start"].to_list() == [datetime.date(2020, 4, 1)]
    assert len(results["facility_beds"].filter(facility="west")) == 7


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"facilities": "clinic", "close": "west"}, "plan.facilities: .*Did you mean 'clinics'"),
        ({"facilities": "clinics", "close": "wets"}, "plan.close: .*Did you mean 'west'"),
        ({"facilities": "clinics", "open": [{"name": "west", "lon": 0, "lat": 0}]}, "already"),
        (
            {"facilities": "clinics", "open": [{"name": "far", "lon": 0, "lat": 40}]},
            "from every home",
        ),
        ({"facilities": "clinics"}, "opens and closes nothing"),
    ],
)
def test_a_mistaken_intervention_is_explained(strip, keys, words):
    with pytest.raises(InputError, match=words):
        strip(interventions=[{"name": "plan", "kind": "facilities", **keys}])
