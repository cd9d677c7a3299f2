"""What earlier releases wrote must open for ever. Add to tests/stored, and never change it."""

from pathlib import Path

import populace

STORED = Path(__file__).parent / "stored"


def test_results_of_format_1_open_and_make_a_report(tmp_path):
    results = populace.load(STORED / "results-1")
    assert results.manifest["format_version"] == 1
    assert results.population.filter(date=results.scenario.end)["count"].sum() == 1000 * len(
        results.people
    )
    results.save(tmp_path / "again")
    assert "Andorra" in (tmp_path / "again" / "report.html").read_text(encoding="utf-8")


def test_a_saved_state_of_format_1_goes_on():
    stored = populace.load(STORED / "results-1")
    changes = {"experiment.from_state": STORED / "state-1.zip", "end": 2025}
    later = populace.run(stored.scenario, changes=changes)
    assert later.population.head(len(stored.population)).equals(stored.population)
    assert later.population["date"].max().year == 2025
