import datetime
import io

import pytest
import xlsxwriter

from populace.errors import InputError
from populace.tables import read_data_folders

FOLDER = "formats/statistik-austria"
STOCK = "OGD_bevstandjbab2002_BevStand_2020"


def workbook(rows):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        sheet = book.add_worksheet()
        for index, row in enumerate(rows):
            sheet.write_row(index, 0, row)
    return buffer.getvalue()


def indicators(state, years=(2019, 2020)):
    def section(heading, factor):
        rows = [("0-94 Jahre", 90), ("95 Jahre und älter", 10), ("95 Jahre", 4)]
        rows = [(heading, 100), *rows, ("96 Jahre und älter", 6)]
        return [[label, number * factor, 0] for label, number in rows]

    title = "Tabelle 19: Bevölkerungsstand am Jahresende: Absolutzahlen nach Alter und Geschlecht"
    sections = [*section("Männer und Frauen", 3), *section("Männer", 1), *section("Frauen", 2)]
    return workbook([[title], [state], [None, *years], *sections, ["Q: STATISTIK AUSTRIA."]])


def test_workbooks_of_two_states(imported):
    found = imported({"a.xlsx": indicators("Kärnten"), "b.xlsx": indicators("Wien")})
    assert found.population == {
        (2020, region, sex, age): number * factor
        for region in "29"
        for sex, factor in (("male", 1), ("female", 2))
        for age, number in (("0-94", 90), ("95", 4), ("96+", 6))
    }
    assert found.result.country is None


def test_a_column_that_lost_its_year(imported):
    with pytest.raises(InputError, match="row 3: a column of figures has no year"):
        imported({"a.xlsx": indicators("Wien", years=(None, 2020))})


def test_a_state_does_not_get_the_deaths_of_the_nation(imported, bulk):
    files = {"a.xlsx": indicators("Wien"), "demo_magec.tsv": bulk("geo\\time 2020", "AT 90")}
    with pytest.raises(InputError, match=r"its deaths include region 1, 2, .* leaves out"):
        imported(files)


def test_two_systems_of_region_codes(imported, bulk):
    files = {"a.xlsx": indicators("Wien"), "demo_r_deaths.tsv": bulk("geo\\time 2020", "AT13 9")}
    with pytest.raises(InputError, match="regions are in NUTS"):
        imported(files)


def test_vorarlberg_is_exactly_region_8(imported, reference_data):
    path = reference_data / FOLDER / "Vorarlberg_Zeitreihenindikatoren_1961_2021.ods"
    found = imported([path], start=1991)
    expected = read_data_folders([reference_data / "austria"]).tables
    assert found.result.data.tables.keys() == expected.keys()
    for name, frame in found.result.data.tables.items():
        reference = expected[name].filter(region="8")
        assert frame.drop("file", "row").equals(reference.drop("file", "row")), name
    assert all(note.startswith("moves_") for note in found.result.notes)


def test_real_life_tables_in_both_layouts(imported, reference_data):
    found = imported([reference_data / FOLDER / "Sterbetafeln_1947_2022.ods"])
    assert set(found.result.data.tables["deaths"]["measure"]) == {"probability"}
    assert found.deaths[1947, None, "male", "0"] == 0.086051
    assert found.deaths[1947, None, "female", "95+"] == 0.332553
    assert found.deaths[2022, None, "male", "99"] == 0.455230125523013
    assert {key[::2] for key in found.deaths} == {
        (year, sex) for year in range(1947, 2023) for sex in ("male", "female")
    }


def open_data(stem, columns, rows, **lists):
    files = {f"{stem}.csv": "\n".join([";".join(columns), *rows])}
    for name, labels in {"HEADER": columns, **lists}.items():
        lines = (f"{code};{label};" for code, label in labels.items())
        files[f"{stem}_{name.replace('_', '-')}.csv"] = "\n".join(["code;name;en_name", *lines])
    return files


def stock(*more):
    return open_data(
        STOCK,
        {"C-A10-0": "Jahr", "C-G-0": "Gemeinde", "C-A-0": "Alter in Jahren", "F-ISIS-1": "Anzahl"},
        ["A10-2020;G-10101;A-1;50", "A10-2020;G-10101;A-2;70", "A10-2020;G-20101;A-2;90", *more],
        C_G_0={
            "G-10101": "Town <10101>",
            "G-20101": "City <20101>",
            "G-0": "Nicht klassifizierbar",
        },
        C_A_0={"A-1": "0 Jahre", "A-2": "1 Jahr und älter"},
    )


def test_open_data_takes_ages_from_its_lists_and_absent_cells_as_zero(imported):
    found = imported(stock("A10-2020;G-0;A-1;3"))
    assert found.population == {
        (2020, "10101", None, "0"): 50,
        (2020, "10101", None, "1+"): 70,
        (2020, "20101", None, "0"): 0,
        (2020, "20101", None, "1+"): 90,
    }
    assert "3 of unknown region" in found.notes
    assert found.result.data.regions.ancestors("10101") == ("101", "1")
    assert found.result.data.regions.name("10101") == "Town"


def test_open_data_by_the_name_of_a_state(imported):
    found = imported(stock(), regions=["burgenland"], region_level=1)
    assert found.population == {(2020, "1", None, "0"): 50, (2020, "1", None, "1+"): 70}


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (stock("A10-2020;G-10101;A-3;1"), "row 5: 'A-3' is not in the code list"),
        (stock("A10-2020;G-10101;A-1;50"), "row 5: this row has the same codes"),
        ({k: v for k, v in stock().items() if "C-A-0" not in k}, "C-A-0.csv is not beside it"),
        ({k: v for k, v in stock().items() if "HEADER" in k}, "this is a code list"),
    ],
)
def test_open_data_refusals(imported, files, message):
    with pytest.raises(InputError, match=message):
        imported(files)


def test_open_data_adds_up_a_further_dimension_only_when_told_to(imported):
    columns = {"C-J-0": "Berichtsjahr", "C-S-0": "Staatsangehörigkeit", "F-1": "Lebendgeborene"}
    files = open_data("OGD_a", columns, ["J-2020;S-1;5", "J-2020;S-2;7"])
    with pytest.raises(InputError, match="--where C-S-0=sum"):
        imported(files)
    assert [*imported(files, where={"C-S-0": "sum"}).births.values()] == [12]
    assert [*imported(files, where={"C-S-0": "S-2"}).births.values()] == [7]


def test_weeks_become_calendar_years(imported):
    mondays = (datetime.date(2019, 12, 30) + datetime.timedelta(weeks=n) for n in range(120))
    rows = [f"KALW-{monday:%G%V};70" for monday in mondays]
    found = imported(open_data("OGD_a", {"C-K-0": "Kalenderwoche", "F-1": "Sterbefälle"}, rows))
    assert {key[0]: deaths for key, deaths in found.deaths.items()} == {2020: 3660, 2021: 3650}
    assert "2022 lacks weeks" in found.notes


def test_real_weekly_deaths_are_near_the_yearly_figures(imported, reference_data):
    found = imported(sorted((reference_data / FOLDER).glob("OGD_gest*")), region_level=0)
    yearly = read_data_folders([reference_data / "austria"]).tables["deaths"]
    # From 2009 the yearly figures have a wider definition: they include deaths abroad.
    for year in range(2000, 2009):
        deaths = sum(number for key, number in found.deaths.items() if key[0] == year)
        assert deaths == pytest.approx(yearly.filter(year=year)["value"].sum(), rel=0.003)
