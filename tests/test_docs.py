import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_guide_shows_a_short_module_that_runs():
    source = ROOT / "docs" / "smoking.py"
    assert source.read_text() in (ROOT / "docs" / "modules.md").read_text()
    assert len(source.read_text().splitlines()) < 50

    results = runpy.run_path(str(source), run_name="__main__")["results"]
    founders = results.population.filter(date=results.population["date"].min())
    adults = founders.filter(founders["age"] >= 20)["count"].sum()
    error = (adults * 0.2 * 0.8 / 0.1) ** 0.5
    assert results["smokers"]["count"][0] == pytest.approx(0.2 * adults, abs=4 * error)
    started = results.events.filter(event="started_smoking")["age"]
    assert (started.min(), started.max()) == (15, 24)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_scenario_reference_is_current():
    page = runpy.run_path(str(ROOT / "scripts" / "scenario_reference.py"))["page"]()
    assert (ROOT / "docs" / "scenario.md").read_text(encoding="utf-8") == page
