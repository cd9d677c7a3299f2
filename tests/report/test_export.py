import datetime

import openpyxl
import polars as pl
import pytest

import populace
from populace.api.exporting import export
from populace.results import workbook
from tests.report.samples import NAMES


def test_a_workbook_has_the_numbers_and_no_formula(land, land_results, tmp_path):
    wanted = ["population", "regions", "headcount", "samples", "about"]
    (path,) = export(land, out=tmp_path / "all.xlsx", tables=wanted)
    assert pl.read_excel(path, sheet_name="population").equals(land_results.population)
    book = openpyxl.load_workbook(path)
    assert book.sheetnames == wanted
    assert {*NAMES.values()} <= {cell.value for cell in book["regions"]["B"]}
    assert [cell.value for cell in book["headcount"]["B"][1:3]] == ["</script>", "=1+1"]
    kinds = {cell.data_type for sheet in book for row in sheet.iter_rows() for cell in row}
    assert "f" not in kinds
    assert any("illustrative" in cell.value for cell in book["about"]["B"])


def test_what_excel_cannot_hold_as_it_is_stays_whole_as_text(tmp_path):
    odd = pl.DataFrame(
        {"=day": [datetime.date(1850, 1, 2)], "key": [2**60 + 1], "km": [float("inf")]}
    )
    workbook.write({"history": odd, "a" * 40: odd, "a" * 41: odd}, tmp_path / "odd.xlsx")
    book = openpyxl.load_workbook(tmp_path / "odd.xlsx")
    assert len(book.sheetnames) == 3
    assert list(book.active.values) == [
        ("=day", "key", "km"),
        ("1850-01-02", str(2**60 + 1), "inf"),
    ]


def test_csv_has_every_table_and_guards_text(studies, tmp_path):
    results = populace.load(studies / "comparison")
    paths = export(results, out=tmp_path / "sheets")
    assert {path.stem for path in paths} == {*results.tables, "regions", "measures", "about"}
    differences = pl.read_csv(tmp_path / "sheets" / "differences.csv")
    assert set(differences["scenario"]) == {"</script>", "'=1+1"}
    assert differences["difference"].to_list() == results["differences"]["difference"].to_list()


@pytest.mark.parametrize(
    ("out", "options", "message"),
    [
        ("big.xlsx", {}, "a sheet holds 100 of"),
        ("all.csv", {}, "holds one table"),
        ("all.csv", {"format": "xlsx"}, "End it in .xlsx"),
        ("all", {"format": "pdf"}, "csv or xlsx"),
        ("all", {"tables": "event"}, "Did you mean 'events'"),
        ("taken", {}, "already exists"),
    ],
)
def test_a_refusal_writes_nothing(nation, tmp_path, monkeypatch, out, options, message):
    monkeypatch.setattr(workbook, "MOST_ROWS", 100)
    (tmp_path / "taken").mkdir()
    (tmp_path / "taken" / "events.csv").write_text("mine")
    with pytest.raises(populace.InputError, match=message):
        export(nation, out=tmp_path / out, **options)
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["events.csv", "taken"]
    assert (tmp_path / "taken" / "events.csv").read_text() == "mine"
