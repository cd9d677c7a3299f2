"""The example with everything on, for two years: what one capability does must show in the rest."""

import datetime
import json
import re
import warnings
from collections import Counter

import numpy as np
import polars as pl
import pytest
import shapely
from polars.testing import assert_frame_equal

import populace
from populace.report.contents import ReportWarning
from tests.geography.samples import geodesic_km

OUTBREAK, CAMPAIGN = datetime.date(2021, 1, 4), datetime.date(2021, 2, 1)
END = datetime.date(2022, 1, 1)
SHORTER = {
    "end": END,
    "diseases.measles.seeds.imported.start": OUTBREAK,
    "experiment.shared_until": OUTBREAK,
    "output.people": True,
}
EARLIER = {"interventions.catch_up.start": CAMPAIGN, "interventions.catch_up.end": "2021-05-01"}


class Auditor(populace.Module):
    """Its name puts it before the programme, so it sees people as they were before an event."""

    def __init__(self):
        self.seen, self.movers = Counter(), set()

    def setup(self, model):
        model.on_event("measles_infection", self.infected)
        model.on_event("catch_up_dose", self.vaccinated)
        model.on_event("move_in", lambda people: self.movers.update(people.key.tolist()))

    def infected(self, people):
        self.seen["immune infected"] += people["immune_to_measles"].sum()
        self.seen["vaccinated infected"] += (people["mmr_doses"] > 0).sum()
        self.seen["immigrants infected"] += people.is_in("origin", "immigrant").sum()
        self.seen["newborns infected"] += (people["birth"] > 2020).sum()

    def vaccinated(self, people):
        self.seen["needless doses"] += (people["mmr_doses"] == 2).sum()
        self.seen["first doses"] += (people["mmr_doses"] == 0).sum()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return populace.example("everything", out=tmp_path_factory.mktemp("everything")).parent


@pytest.fixture(scope="module")
def scenarios(folder):
    return (
        populace.Scenario.from_file(folder / "everything.toml", SHORTER),
        populace.Scenario.from_file(folder / "everything-campaign.toml", SHORTER | EARLIER),
    )


@pytest.fixture(scope="module")
def auditor():
    return Auditor()


@pytest.fixture(scope="module")
def base(scenarios, folder):
    with warnings.catch_warnings():
        warnings.simplefilter("error", ReportWarning)
        return populace.run(scenarios[0], threads=1, out=folder / "base")


@pytest.fixture(scope="module")
def campaign(scenarios, auditor):
    return populace.run(scenarios[1], threads=1, modules=[auditor])


def total(results, *events):
    return results.events.filter(pl.col("event").is_in(events))["count"].sum()


def sections(folder):
    text = (folder / "report.html").read_text(encoding="utf-8")
    return set(re.findall(r'<section id="section-([\w-]+)"', text))


def test_the_ledger_balances_in_every_region_and_sex(campaign):
    signs = dict.fromkeys(("birth", "immigration", "move_in"), 1)
    signs |= dict.fromkeys(("death", "emigration", "move_out"), -1)
    assert all(total(campaign, event) for event in signs)
    change = pl.col("count") * pl.col("event").replace_strict(signs, default=0)
    flows = campaign.events.group_by("region", "sex").agg(change.sum())
    first, last = (
        campaign.population.filter(date=date).select(flows.columns)
        for date in (datetime.date(2020, 1, 1), END)
    )
    reached, counted = (
        table.group_by("region", "sex").sum() for table in (pl.concat([first, flows]), last)
    )
    assert_frame_equal(reached, counted, check_row_order=False)


def test_each_table_counts_the_same_deaths_and_cases(base):
    stroke = base["conditions"].filter(condition="stroke")
    assert 0 < stroke["deaths_caused"].sum() == total(base, "stroke_death")
    assert stroke["onsets"].sum() == total(base, "stroke_onset")
    assert base["epidemic"]["infections"].sum() == total(base, "measles_infection")
    assert base["epidemic"]["deaths"].sum() == total(base, "measles_death")
    cells = base.events.pivot("event", values="count").fill_null(0)
    assert (cells["stroke_death"] <= cells["death"]).all()


def test_those_who_die_of_measles_leave_sound_households(scenarios):
    deadly = [{"name": "ill", "days": 8, "infectiousness": 1, "branches": {"dead": 0.5}}]
    results = populace.run(
        scenarios[0],
        end="2021-07-01",
        changes={
            "diseases.measles.states": deadly,
            "diseases.measles.stay_home": 0,
            "diseases.measles.r0_definition": "index_case",
        },
    )
    residents = results.population.group_by("date").agg(pl.sum("count")).sort("date")["count"]
    lost = total(results, "death", "emigration") - total(results, "birth", "immigration")
    assert total(results, "death") > total(results, "measles_death") > 300
    assert residents[0] - residents[-1] == lost
    people = results.people
    eldest = people.group_by("household").agg(pl.min("birth_date"))
    assert eldest["household"].null_count() == 0
    assert eldest["birth_date"].max() <= datetime.date(2003, 7, 1)
    for link in ("mother", "father", "partner"):
        assert people[link].drop_nulls().is_in(people["id"].implode()).all()


def test_the_programme_decides_who_is_infected(campaign, auditor):
    assert auditor.seen["immune infected"] == 0
    for some in ("vaccinated", "immigrants", "newborns"):
        assert auditor.seen[f"{some} infected"] > 0
    # Both capabilities keep their own record of the susceptible.
    susceptible = campaign.people["measles_state"] == "susceptible"
    assert (susceptible == ~campaign.people["immune_to_measles"]).all()
    assert susceptible.sum() == campaign["susceptible"].filter(date=END)["susceptible"].sum()


def test_the_campaign_reaches_those_who_are_behind_and_shows_in_the_coverage(
    base, campaign, auditor
):
    assert auditor.seen["needless doses"] == 0
    added = total(campaign, "mmr_dose_1") - total(base, "mmr_dose_1")
    assert added == pytest.approx(auditor.seen["first doses"], abs=5)
    without, with_it = (
        results["vaccination_coverage"].filter(
            pl.col("cohort").is_between(1985, 2018), date=END, doses=1
        )
        for results in (base, campaign)
    )
    missed = [table["residents"].sum() - table["vaccinated"].sum() for table in (without, with_it)]
    # 70% are willing. The unvaccinated who immigrate after the campaign are about 3% of the rest.
    assert 1 - missed[1] / missed[0] == pytest.approx(0.68, abs=4 * np.sqrt(0.21 / missed[0]))


def test_the_arms_are_equal_until_the_campaign_and_then_it_prevents_cases(base, campaign):
    for name, table in base.tables.items():
        if column := next((its for its in ("date", "end") if its in table), None):
            before = pl.col(column) < CAMPAIGN
            if name == "epidemic":  # Those infected before the campaign go on to infect after it.
                table = table.drop("reproduction_number")
            assert_frame_equal(table.filter(before), campaign[name].filter(before)[table.columns])
    early = base["epidemic"].filter(pl.col("date") < CAMPAIGN)["infections"].sum()
    assert 10 < early < total(campaign, "measles_infection") < total(base, "measles_infection") / 2


def test_movers_have_a_home_a_household_and_a_hospital_where_they_now_live(
    campaign, auditor, folder
):
    people, tables = campaign.people, folder / "everything-tables"
    assert people["id"].is_in([f"{key:016x}" for key in auditor.movers]).sum() > 2000
    for feature in json.loads((tables / "municipalities.geojson").read_text())["features"]:
        own = people.filter(region=feature["properties"]["code"])
        shape = shapely.geometry.shape(feature["geometry"])
        assert shapely.contains_xy(shape, own.select("lon", "lat").to_numpy()).all()
    homes = people.select("household", "region", "lon", "lat", "community").unique()
    assert homes["household"].is_unique().all()
    hospitals = pl.read_csv(tables / "hospitals.csv", comment_prefix="#")
    km = geodesic_km(
        *(its[axis].to_numpy() for its in (people, hospitals) for axis in ("lon", "lat"))
    )
    np.testing.assert_allclose(people["km_to_hospital"], km.min(axis=1), atol=1e-3)


def test_pupils_who_move_go_to_a_school_in_reach(scenarios, campaign, auditor):
    society = populace.build_society(scenarios[1], date=OUTBREAK, threads=1)
    movers = society.people.filter(pl.col("key").is_in(list(auditor.movers))).drop_nulls("day_pool")
    pupils = movers.filter(society.day_pools["kind"].gather(movers["day_pool"]) == "primary")
    homes, schools = society.households[pupils["household"]], society.sites.filter(kind="primary")
    km = geodesic_km(*(its[axis].to_numpy() for its in (homes, schools) for axis in ("lon", "lat")))
    own = km[np.arange(len(km)), society.day_pools["site"].gather(pupils["day_pool"])]
    assert len(pupils) > 50
    assert (own <= np.maximum(km.min(axis=1), 7) + 0.01).all()


def test_all_tables_share_their_regions_and_nest_their_ages(campaign):
    def labels(table, column):
        return set(campaign[table][column])

    def first_ages(table):
        return {re.match(r"\d+", label)[0] for label in labels(table, "age")}

    for table in ("conditions", "susceptible", "epidemic_states", "society_distances"):
        assert labels(table, "region") == labels("population", "region")
    assert first_ages("epidemic_states") <= first_ages("susceptible") == first_ages("prevalence")


def test_the_step_and_the_threads_change_nothing(scenarios, campaign):
    again = populace.run(scenarios[1], step="10 days", threads=2)
    assert again.tables.keys() == campaign.tables.keys()
    for name, table in again.tables.items():
        assert_frame_equal(table, campaign[name], check_exact=True)


def test_the_reports_have_every_section(scenarios, base, campaign, folder):
    capabilities = {"epidemic", "conditions", "vaccination", "population", "places", "society"}
    assert sections(folder / "base") >= capabilities
    with warnings.catch_warnings():
        warnings.simplefilter("error", ReportWarning)
        compared = populace.compare(*scenarios, replicates=2, threads=1, out=folder / "compared")
    assert sections(folder / "compared") >= {"comparison", "about"}
    page = (folder / "compared" / "report.html").read_text(encoding="utf-8")
    assert set(re.findall(r"Within (\w+) days", page)) == {"30", "365"}
    for results in (base, compared):
        assert results["epidemic_states"].filter(state="recovered")["present"].count() == 0
    first = compared["outcomes"].filter(replicate=1, outcome="measles_infections")["value"]
    assert first.to_list() == [total(its, "measles_infection") for its in (base, campaign)]
