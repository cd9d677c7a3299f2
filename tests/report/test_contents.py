"""What the report says, without a browser."""

import datetime
import functools
import html
import json
import re
import shlex
import shutil
import subprocess
import sys

import numpy as np
import polars as pl
import pytest

import populace
from populace.api import pages
from populace.report import contents, library, packing, page
from populace.report.source import Source
from tests.stored import write


def gathered(results):
    return contents.gather(Source(results.manifest, results.tables))


def iceland(start, end, **changes):
    return populace.run("Iceland", start=start, end=end, changes={"scale": 0.1} | changes)


def test_only_the_sections_that_apply_are_there(land, nation):
    def sections(folder):
        text = (folder / "report.html").read_text(encoding="utf-8")
        return re.findall(r'<section id="section-([\w-]+)"', text)

    assert sections(nation) == ["population", "lives", "about"]
    assert sections(land) == [
        *("epidemic", "conditions", "vaccination", "population", "validation"),
        *("places", "society", "lives", "tables", "about"),
    ]
    assert (nation / "report.html").stat().st_size < 5e6


def test_the_page_credits_data_and_libraries_and_marks_what_is_illustrative(land_results, nation):
    text = (nation / "report.html").read_text(encoding="utf-8")
    assert "World Population Prospects 2024" in text
    for holder in ("University of Washington", "Mike Bostock", "Mapbox", "Cynthia Brewer"):
        assert holder in text
    assert "Redistributions of source code must retain" in text
    assert any("illustrative" in caveat for caveat in gathered(land_results).caveats)
    assert (
        "gout are illustrative"
        in land_results.charts["incidence"].vega_lite()["title"]["subtitle"][1]
    )


def test_part_years_are_left_out_of_yearly_charts():
    results = iceland("2020-10-01", "2024-02-01", **{"output.every": "month"})
    births = results.charts["births-deaths"].data.filter(series="Births")
    years = results.events.filter(event="birth").group_by(pl.col("start").dt.year())
    whole = years.agg(pl.sum("count")).sort("start")[1:-1]
    assert births.select("x", "y").rows() == whole.rows()
    assert results.charts["fertility"].data["x"].to_list() == [2021, 2022, 2023]


@pytest.mark.parametrize(
    ("every", "end", "length"), [("week", "2020-02-01", 3), ("5 years", 2032, 2)]
)
def test_other_periods_are_drawn_as_rates(every, end, length):
    results = iceland(2020, end, **{"output.every": every})
    deaths = results.events.filter(pl.col("start") == pl.max("start"), event="death")
    drawn = results.charts["births-deaths"].data.filter(series="Deaths")
    assert drawn["y"][-1] == pytest.approx(deaths["count"].sum() / length)


def test_part_periods_are_left_out_of_an_ensemble(studies):
    data = populace.load(studies / "ensemble").charts["curves"].data
    assert data.filter(view="Births per year")["x"].dt.year().to_list() == [2025, 2026]


def test_indicators_give_back_what_went_in():
    changes = [
        {"event": "birth", "total_fertility": 1.8},
        {"event": "death", "life_expectancy": 70},
    ]
    charts = iceland(2020, 2025, **{"scale": 2, "demography.changes": changes}).charts
    assert charts["fertility"].data["y"].mean() == pytest.approx(1.8, abs=0.03)
    assert charts["life-expectancy"].data["y"].mean() == pytest.approx(70, abs=0.3)


def test_margins_match_the_spread_between_seeds():
    found = []
    for seed in range(16):
        figures = gathered(
            iceland(2020, 2030, seed=seed, **{"demography.uncertain": False})
        ).figures
        number = re.compile(r"\d[\d,.]*")
        pairs = [(number.search(it.value)[0], number.search(it.uncertainty)[0]) for it in figures]
        found.append([[float(text.replace(",", "")) for text in pair] for pair in pairs])
    values, margins = np.array(found).T
    # Sixteen runs give a standard deviation to within about 35%.
    ratios = margins.mean(axis=1) / (1.96 * values.std(axis=1, ddof=1))
    assert len(ratios) == 4
    assert np.all((ratios > 0.6) & (ratios < 2)), ratios


@pytest.mark.parametrize(
    "changes",
    [
        {"end": "2020-01-02"},
        {"scale": 1e-9},
        {"scale": 1e-9, "geography": {}},
        {"scale": 5e-6, "geography": {}},
        {"demography.changes": [{"event": "death", "rate": 100}]},
        {"demography.model": "pde", "scale": 1},
        {"output.every": "day", "end": "2021-03-01"},
        {"output.tables": [{"name": "broad", "by": "sex"}]},
    ],
    ids=str,
)
def test_unusual_runs_get_a_whole_page(changes):
    results = populace.run("Iceland", changes={"start": 2020, "end": 2024, "scale": 0.01} | changes)
    text = pages.page(results)
    assert "<h1>Iceland, " in text
    assert "Population, " in gathered(results).figures[0].label


def test_the_scenario_on_the_page_repeats_the_run(land, land_results):
    text = (land / "report.html").read_text(encoding="utf-8")
    stated = html.unescape(re.search(r'data-file="scenario.toml">(.*?)</pre>', text, re.S)[1])
    (file := land.parent / "from-the-page.toml").write_text(stated, encoding="utf-8")
    assert populace.Scenario.from_file(file) == land_results.scenario
    assert land.parent.name not in text
    assert "reconcile" not in stated

    about = gathered(populace.run("Côte d'Ivoire", start=2020, end="2020-03-01", scale=1e-5)).about
    assert shlex.split(about.command) == [
        *("populace", "run", "Côte d'Ivoire"),
        *("--start", "2020", "--end", "2020-03-01", "--scale", "1e-05"),
    ]


def test_simulated_is_set_against_observed(land_results):
    data = land_results.charts["observed"].data.filter(view="Population")
    assert data.filter(series="Observed")["y"].to_list() == [9720] * 3
    last = land_results.population.filter(date=datetime.date(2022, 1, 1))["count"].sum()
    deviations = land_results.charts["deviations"].data.filter(view="Population, in all")
    assert deviations["y"][-1] == pytest.approx(last / 9720 - 1)


def test_the_survey_counts_everyone_where_they_live(land_results):
    people, cells = land_results.people, land_results["residences"]
    assert cells["count"].sum() == land_results["distances"]["count"].sum() == len(people)
    for cell in cells.filter(age="65+").gather_every(40).iter_rows(named=True):
        inside = people.filter(
            pl.col("lon").is_between(cell["west"], cell["east"]),
            pl.col("lat").is_between(cell["south"], cell["north"]),
            pl.col("birth_date") < datetime.date(1958, 7, 2),
        )
        assert cell["count"] == len(inside)
        assert cell["km_to_clinic"] == pytest.approx(inside["km_to_clinic"].mean(), abs=0.002)
    curve = land_results.charts["distances"].data.filter(series="0 to 14", x=5)
    children = people.filter(pl.col("birth_date") > datetime.date(2008, 7, 1))
    assert curve["y"].item() == pytest.approx((children["km_to_clinic"] < 5).mean(), abs=0.002)


def test_a_forwarded_folder_keeps_its_maps_without_the_inputs(land, tmp_path):
    moved = shutil.copytree(land, tmp_path / "moved")
    manifest = (moved / "run.json").read_text(encoding="utf-8")
    elsewhere = manifest.replace(json.dumps(str(land.parent))[1:-1], "/nowhere")
    (moved / "run.json").write_text(elsewhere, encoding="utf-8")
    text = populace.write_report(moved).read_text(encoding="utf-8")
    assert "regions.geojson has moved or changed" in text
    assert 'id="influenza-map"' in text
    assert "section-validation" not in text


def test_a_map_past_its_budget_keeps_fewer_dates_and_both_ends(land_results, monkeypatch):
    (part,) = (it for it in gathered(land_results).drawings if it.name == "influenza-map")
    whole = packing.payload([part])["maps"][part.name]
    monkeypatch.setattr(packing, "MOST_MAP_BYTES", sum(map(len, whole["values"])) // 2)
    cut = packing.payload([part])["maps"][part.name]
    assert 2 < len(cut["dates"]) < len(whole["dates"]) == len(part.dates)
    assert (cut["dates"][0], cut["dates"][-1]) == (whole["dates"][0], whole["dates"][-1])


def test_a_section_that_fails_is_named_and_costs_nothing_else(land_results):
    tables = {**land_results.tables, "prevalence": pl.DataFrame({"odd": [1]})}
    with pytest.warns(contents.ReportWarning, match="Health conditions"):
        text = page.render(land_results.manifest, tables)
    assert "could not be drawn" in text
    assert 'id="pyramid"' in text


def test_results_are_saved_even_if_no_page_can_be_made(land_results, tmp_path, monkeypatch):
    def broken():
        raise OSError("no <bundle>")

    monkeypatch.setattr(library, "script", broken)
    with pytest.warns(contents.ReportWarning, match="no <bundle>"):
        land_results.save(tmp_path / "kept")
    assert populace.load(tmp_path / "kept").events.equals(land_results.events)
    assert "no &lt;bundle&gt;" in (tmp_path / "kept" / "report.html").read_text(encoding="utf-8")


def test_a_cut_off_bundle_in_the_cache_is_made_again(tmp_path, monkeypatch):
    whole = library._bundle()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    library._cache().write(library._name(), whole.encode())
    (cached,) = tmp_path.rglob("vega-*")
    cached.write_bytes(cached.read_bytes()[:1000])
    echo = [sys.executable, "-c", "print(end='again')"]
    monkeypatch.setattr(library, "_child", lambda: subprocess.Popen(echo, stdout=subprocess.PIPE))
    assert library._bundle() == "again"
    assert cached.read_bytes().endswith(b"again")


def test_the_first_bundle_is_begun_before_the_run_and_made_once(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(library, "_BUNDLE", "import os; print(f'// By {os.getpid()}.')")
    monkeypatch.setattr(library, "script", functools.cache(library.script.__wrapped__))
    during = set()
    options = {
        "out": tmp_path / "results",
        "progress": lambda *_: during.add(library._bundling.pid),
    }
    populace.run("Iceland", start=2020, end=2021, scale=0.01, **options)
    (child,) = during
    assert f"// By {child}." in (tmp_path / "results" / "report.html").read_text(encoding="utf-8")


def test_a_notebook_gets_a_summary_and_charts_one_by_one(land_results, tmp_path):
    summary = land_results._repr_html_()
    assert "Infections with influenza" in summary
    assert "<script" not in summary
    charts = land_results.charts
    assert "nothing" not in charts
    with pytest.raises(populace.InputError, match="Did you mean 'pyramid'"):
        charts["pyramd"]
    charts["pyramid"].save(tmp_path / "pyramid.svg", view=2021)
    assert "2021-01-01 · Residents" in (tmp_path / "pyramid.svg").read_text(encoding="utf-8")
    for name, path, message in [
        ("pyramid", "pyramid.svg", "already exists"),
        ("pyramid", "pyramid.doc", "End it in"),
        ("regions", "regions.png", "is a map"),
    ]:
        with pytest.raises(populace.InputError, match=message):
            charts[name].save(tmp_path / path)
    assert [path.name for path in tmp_path.iterdir()] == ["pyramid.svg"]


def test_a_comparison_shows_the_base_in_full_and_what_each_policy_changes():
    policy = {"interventions.campaign.doses": 20}
    shared = {"experiment.shared_until": "2020-12-01", "health.risks": []}
    results = populace.compare(
        write.HERE / "inputs" / "full.toml", policy, changes=shared, replicates=2, threads=1
    )
    page = gathered(results)
    names = [section.name for section in page.sections]
    assert names[:3] == ["comparison", "epidemic", "epidemic-1"]
    assert {"conditions", "vaccination", "population", "places", "society"} <= set(names)
    assert "society-1" not in names
    assert len({part.name for part in page.drawings}) == len(page.drawings)
    drawn = results.charts["infections-1"].data.filter(series="Infections")["y"].sum()
    row = results["differences"].filter(outcome="pox_infections").row(0, named=True)
    assert drawn == pytest.approx(row["policy"]) != row["base"]
    assert "pox_infection" not in results["differences"]["outcome"]
