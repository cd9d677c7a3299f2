import copy
import datetime
import re
import shutil

import numpy as np
import polars as pl
import pytest

import populace
from populace.engine.simulation import Simulation
from populace.execution import runs
from populace.geography.services.facilities import Facilities
from populace.results.frames import report_table
from populace.scenario.assembly import assemble
from tests.health.samples import (
    EXAMPLES,
    Diary,
    assert_poisson,
    assert_same,
    country,
    events,
    run,
    write,
)

SHORT = {
    "stroke": {"end": 2023},
    "readmission": {"end": 2023},
    "vaccination-coverage": {"start": 2014, "end": 2017},
}


def example(name, **changes):
    changes = {**SHORT[name], "scale": 0.02, "output.people": True, **changes}
    return populace.Scenario.from_file(EXAMPLES / f"{name}.toml", changes)


@pytest.mark.parametrize("name", SHORT)
def test_any_step_and_thread_count_give_the_same_marked_results(name):
    results = populace.run(example(name), threads=1)
    assert_same(results.tables, populace.run(example(name), step="100 days", threads=2).tables)
    assert [note for note in results.notes if "illustrative" in note]
    assert "ILLUSTRATIVE" in (EXAMPLES / f"{name}.toml").read_text("utf-8")
    own = [it for it in results.tables.values() if {"condition", "vaccination"} & {*it.columns}]
    assert len(own) >= 4
    assert all(len(table) and table["illustrative"].all() for table in own)


def test_topping_up_does_not_depend_on_the_step_either(tmp_path):
    condition = {"name": "flux", "prevalence": 0.2, "top_up": "4 months", "stay": {"days": 9}}
    demography = country(tmp_path, people=5000, death=0.2)
    keys = {"years": 2, "conditions": [{**condition, "remission": {"rate": 1}}]}
    one, other = (run(demography, step=step, **keys) for step in ("year", "50 days"))
    assert events(one, "flux_onset") > 1000
    assert_same(one.tables, other.tables)


def test_shards_add_up_to_the_whole_unless_doses_are_shared():
    scenario = example("stroke", end=2022)
    whole, parts = (populace.run(scenario, shards=it, threads=1) for it in (1, 2))
    money = ["cost", "discounted_cost"]  # Each shard rounds its costs of a year's illness.
    assert np.allclose(whole["conditions"][money], parts["conditions"][money], rtol=0, atol=0.1)
    assert_same(
        *(
            {name: it.drop(money, strict=False) for name, it in one.tables.items()}
            for one in (whole, parts)
        )
    )
    with pytest.raises(populace.InputError, match="limited supply"):
        populace.run(example("vaccination-coverage"), shards=2, threads=1)


def test_more_stroke_units_treat_more_patients_and_have_a_cost_per_qaly():
    files = (EXAMPLES / f"{name}.toml" for name in ("stroke", "stroke-units"))
    results = populace.compare(*files, start=2027, end=2029, scale=0.02, replicates=2, threads=1)
    treated = results["episodes"].filter(scenario="stroke-units")
    assert treated["in_unit"].sum() > 0.88 * (treated["first"] + treated["repeated"]).sum()
    assert results["cost_effectiveness"]["extra_cost"][1] > 2 * 9e6
    assert results["cost_effectiveness"]["qalys_gained"][1] > 0


def test_the_policy_in_an_examples_comments_runs(tmp_path):
    name = "readmission"
    shutil.copytree(EXAMPLES / f"{name}-tables", tmp_path / f"{name}-tables")
    file = tmp_path / f"{name}.toml"
    text, _, policy = (EXAMPLES / file.name).read_text("utf-8").partition("# [[interventions]]")
    file.write_text(f"{text}[[interventions]]{re.sub('(?m)^# ', '', policy)}", "utf-8")
    results = populace.run(file, start=2027, end=2029, scale=0.02)
    last = results["facility_beds"].filter(pl.col("start").dt.year() == 2028)
    assert "Imst" in last["facility"]
    assert "Lienz" not in last["facility"]


class Homes(populace.Module):
    after = ("residences",)

    def setup(self, model):
        self.parts = []
        model.on_entry(self._note)

    def _note(self, people):
        self.parts.append(pl.DataFrame({name: people[name] for name in ("key", "lon", "lat")}))


def test_closing_a_hospital_changes_only_the_lives_of_those_it_was_nearest_to():
    names = ["death", "birth", "emigration", "diabetes_onset"]
    names += [f"psychiatric_{event}" for event in ("onset", "admission", "discharge")]
    policy = {"name": "cut", "kind": "facilities", "facilities": "hospitals", "close": "Graz"}
    homes, base, closed = Homes(), Diary(*names), Diary(*names)
    populace.run(example("readmission", scale=0.05), modules=[base, homes])
    changes = {"scale": 0.05, "interventions": [{**policy, "start": "2020-10-01"}]}
    populace.run(example("readmission", **changes), modules=[closed])

    both = pl.concat([base.table, closed.table])
    differing = both.filter(~both.is_duplicated())
    assert differing["time"].min() >= 2020.748
    changed = pl.concat(homes.parts).filter(pl.col("key").is_in(differing["key"].implode()))
    hospitals = Facilities.read([EXAMPLES / "readmission-tables" / "hospitals.csv"])
    _, nearest = hospitals.nearest(changed["lon"].to_numpy(), changed["lat"].to_numpy(), 2020)
    assert len(changed) == differing["key"].n_unique() > 10
    assert set(hospitals.table["id"].gather(nearest)) == {"Graz"}
    assert len(closed.table) > len(base.table), "the longer way should bring more readmissions"


@pytest.mark.parametrize("name", ["stroke", "vaccination-coverage"])
def test_a_run_goes_on_from_a_checkpoint_to_the_same_reports(name):
    scenario = example(name, step="5 months")
    halt = datetime.date(scenario.start.year + 1, 4, 1)
    whole, saved = runs.prepare(assemble(scenario)), []
    state = whole.run(
        lambda date, *_: date == halt and saved.append(copy.deepcopy(whole.snapshot()))
    )
    assembly = assemble(scenario)
    resumed = Simulation(
        assembly.modules,
        start=scenario.start,
        end=scenario.end,
        scale=scenario.scale,
        regions=assembly.demography.regions,
        snapshot=saved[0],
    ).run()
    assert_same(
        *(
            {it: report_table(it, parts) for it, parts in one.reports.items()}
            for one in (state, resumed)
        )
    )


def test_strokes_by_austrian_district(reference_data, tmp_path):
    source = reference_data / "austria-municipalities"
    regions = pl.read_csv(source / "regions.csv", infer_schema=False)
    regions.filter(pl.col("region").str.len_chars() <= 3).write_csv(tmp_path / "regions.csv")
    people = pl.read_csv(next(source.glob("population.csv*")), infer_schema=False)
    people = people.with_columns(pl.col("region").replace(regions["region"], regions["parent"]))
    people = people.group_by(pl.exclude("count")).agg(pl.col("count").cast(int).sum())
    people.write_csv(tmp_path / "population.csv")
    folders, districts = [str(reference_data / "austria"), str(tmp_path)], set(people["region"])
    rates = {code: 0.004 * (1 + int(code) % 2) for code in districts}
    stroke = {
        "name": "stroke",
        "incidence": [{"region": code, "rate": rate} for code, rate in rates.items()],
        "fatality": [{"age": "0-64", "share": 0}, {"age": "65+", "share": 0.3}],
        "stay": {"days": 10},
    }
    keys = {"years": 1, "scale": 0.2}
    results = run({"data": folders}, conditions=[stroke], **keys)
    flows = results["conditions"].with_columns(rate=pl.col("region").replace_strict(rates))
    for (rate,), part in flows.group_by("rate"):
        assert_poisson(part["onsets"].sum() * 0.2, rate * part["person_years_at_risk"].sum() * 0.2)
    assert results["beds"]["region"].n_unique() > 85
    assert_poisson(
        events(results, "death") * 0.2, events(run({"data": folders}, **keys), "death") * 0.2
    )


def test_a_condition_that_never_occurs_leaves_tidy_empty_results(tmp_path):
    never = {"name": "flux", "incidence": {"rate": 0}, "stay": {"days": 3}}
    results = run(country(tmp_path, people=100), years=1, conditions=[never])
    assert np.all(results["conditions"]["incidence"].to_numpy() == 0)
    assert results["conditions"]["years_of_life_lost"].null_count() == len(results["conditions"])
    assert results["beds"].is_empty()
    assert not results["prevalence"]["illustrative"].any()


def test_level_sums_the_regions(tmp_path):
    regions = [{"region": code, "name": code, "parent": "ab"} for code in "ab"]
    demography = country(tmp_path, people=1000, regions="ab")
    write(tmp_path / "regions.csv", [*regions, {"region": "ab", "name": "ab", "parent": None}])
    conditions = [{"name": "flux", "prevalence": 1, "incidence": {"rate": 0}}]
    table = run(demography, years=1, conditions=conditions, health={"region_level": 1})[
        "prevalence"
    ]
    assert table.select("region", "cases").unique().rows() == [("ab", 500)]


def test_tables_too_large_to_hold_are_refused():
    changes = {
        "end": 2100,
        "output.every": "day",
        "health.age_groups": [*range(99)],
    }
    with pytest.raises(populace.InputError, match=r"health\.region_level"):
        populace.run(example("stroke", **changes))
