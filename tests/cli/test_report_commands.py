import datetime

import pytest

import populace
from populace.cli import progress


@pytest.fixture
def results(tmp_path):
    folder = tmp_path / "results"
    return populace.run("Andorra", start=2020, end=2030, scale=0.1, out=folder, report=False)


def test_report_export_and_person_work_on_a_folder(results, printed, tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    (tmp_path / "census").mkdir()
    (tmp_path / "census" / "population.csv").write_text("year,count\n2020,77000\n2025,83000\n")
    assert "report.html" in printed("report", "results", "--against", "census")
    assert "not inputs" in (tmp_path / "results" / "report.html").read_text(encoding="utf-8")

    assert "tables.xlsx" in printed("export", "results", "--format", "xlsx", "--table", "events")
    assert (tmp_path / "results" / "tables.xlsx").read_bytes().startswith(b"PK")

    life = results.manifest["lives"][1]
    told = printed("person", "results", life["id"])
    assert told.startswith(life["heading"])
    for date, age, text in life["lines"]:
        assert f"{date}  {age:>3}  {text}" in told


def test_a_missing_folder_gets_one_line_and_status_two(command):
    done = command("report", "nowhere")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "no such folder" in done.stderr


@pytest.mark.parametrize("terminal", ["1", "0"])
def test_a_long_run_shows_its_counts(terminal, capsys, monkeypatch):
    monkeypatch.setenv("TTY_COMPATIBLE", terminal)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LOG_LINES", 0)
    with progress.calendar_bar(datetime.date(2020, 1, 1), datetime.date(2023, 1, 1)) as advance:
        results = populace.run("Andorra", start=2020, end=2023, progress=advance)
    shown = capsys.readouterr().err
    assert f"death {results.events.filter(event='death')['count'].sum():,}" in shown
    assert "2023-01-01" in shown
