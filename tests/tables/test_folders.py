import datetime
import json

import pytest

from populace.errors import InputError
from populace.tables import Regions, manifest, read_data_folders, read_table
from populace.tables.data import SCHEMA

REGIONS = "region,name,parent\n01,North,\n011,Hill,01\n012,Dale,01\n02,South,\n"
STATES = "year,region,sex,count\n2020,01,m,40\n2020,01,f,60\n2020,02,m,5\n2020,02,f,6\n"


def test_folders_are_margins_of_each_other(folder):
    towns = "year,region,count\n2020,011,70\n2020,012,{}\n"
    states = folder(population=STATES, regions=REGIONS)
    data = read_data_folders([states, folder(population=towns.format(30))])
    assert data.tables["population"]["value"].to_list() == [60, 40, 70, 30, 6, 5]
    assert data.tables["population"].schema == SCHEMA
    assert data.regions.leaves == ("011", "012", "02")
    with pytest.raises(InputError, match="region 01 is 100, but its regions add up to 101"):
        read_data_folders([states, folder(population=towns.format(31))])


def test_margins_are_compared_where_age_groups_meet(cells):
    table = (
        "year,sex,age,count\n2020,m,0-4,1\n2020,m,5-9,2\n2020,m,10+,3\n2020,f,0-9,4\n2020,f,10+,5\n"
    )
    assert len(cells(table + "2020,total,0-9,7\n2020,total,10+,8")) == 7
    with pytest.raises(InputError, match="age 0-9 is 8, but its sexes add up to 7"):
        cells(table + "2020,total,0-9,8\n2020,total,10+,7")


def test_two_folders_may_repeat_a_value_but_not_change_it(folder):
    first = folder(population=STATES)
    assert len(read_data_folders([first, folder(population=STATES)]).tables["population"]) == 4
    with pytest.raises(InputError, match=r"is 41 here, and 40 in .*data0"):
        read_data_folders([first, folder(population=STATES.replace("40", "41"))])


def test_a_code_that_lost_its_zero_or_a_name_finds_its_region(folder):
    table = "year,region,count\n2020,1,5\n2020,south,6\n"
    data = read_data_folders([folder(population=table, regions=REGIONS)])
    assert data.tables["population"]["region"].to_list() == ["01", "02"]
    assert "'1' was read as '01'" in data.notes[0]


def test_moves_and_dates(folder):
    moves = "Jahr,von,nach,Anzahl\n2020,01,02,3\n2020,02,01,4\n"
    data = read_data_folders([folder(population="date,count\n31.10.2020,9\n", moves=moves)])
    assert data.tables["population"]["date"][0] == datetime.date(2020, 10, 31)
    assert data.tables["moves"].select("origin", "destination", "value").rows() == [
        ("01", "02", 3),
        ("02", "01", 4),
    ]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"regions.csv": REGIONS.replace("02,", "03,")}, "row 4: region '02' is not a code"),
        ({"regions.csv": REGIONS + "02,Again,\n"}, "row 6: region '02' is listed twice"),
        ({"regions.csv": REGIONS.replace("North,", "North,011")}, "in a circle"),
        ({"regions.csv": REGIONS.replace("South,", "South,09")}, "'09' is not listed"),
        ({"regions.csv": REGIONS.replace("parent", "parnet")}, "no column 'parent'"),
        ({"death.csv": "year,count\n2020,1\n"}, "looks like the table 'deaths'"),
        ({"population.tsv": STATES}, "holds the same table"),
        ({"manifest.json": "{"}, "manifest.json, line 1.*damaged"),
    ],
)
def test_faults_of_a_folder(folder, files, message):
    with pytest.raises(InputError, match=message):
        read_data_folders([folder(files, population=STATES)])


def test_only_the_population_is_required(folder):
    with pytest.raises(InputError, match="no population table"):
        read_data_folders([folder(deaths=STATES)])


def test_a_manifest_gives_credits_and_a_newer_format_is_refused(folder):
    path = folder(population=STATES)
    manifest.write_manifest(path, sources=[{"credit": "An office"}], notes=[])
    assert read_data_folders([path]).credits == ("An office",)
    written = json.loads((path / manifest.NAME).read_text())
    (path / manifest.NAME).write_text(json.dumps(written | {"format_version": 2}))
    with pytest.raises(InputError, match="format version 2"):
        read_data_folders([path])


def test_austria_with_its_municipalities(reference_data):
    data = read_data_folders(
        reference_data / name for name in ("austria", "austria-municipalities")
    )
    people = data.tables["population"].filter(year=2020)
    by_level = people.group_by(people["region"].str.len_chars()).agg("value")
    assert {level: sum(values) for level, values in by_level.rows()} == {1: 8901064, 5: 8901064}
    assert len(data.regions.leaves) == 2117


def test_poland_keeps_leading_zeros(reference_data):
    data = read_data_folders([reference_data / "poland"])
    people = data.tables["population"]
    assert people.filter(people["region"].is_in(data.regions.leaves))["value"].sum() == 38265013
    assert data.regions.children(None)[0] == "02"


def test_a_real_table_with_points_for_thousands(reference_data):
    table = read_table(reference_data / "formats/statistik-austria/OGDEXT_AEST_GEMTAB_1.csv")
    assert table.numbers("BEV_ABSOLUT", whole=True)[0] == 13101
    assert table.numbers("HH_SIZE", optional=True)[0] == 2.15


def test_a_real_xls_workbook(reference_data):
    from populace.tables.grid import read_grids

    (grid,) = read_grids(reference_data / "formats/gus/tabela03.xls", sheet="Dolnośląskie")
    boys = read_data_folders([reference_data / "poland"]).tables["population"]
    boys = boys.filter(region="02", sex="male", age_from=0)["value"].item()
    assert any(f"{boys:.0f}" in row for row in grid.cells.rows() if row[0] == "0")


def test_a_region_is_found_by_code_or_name_if_only_one_fits():
    parents = {"1": None, "011": "1", "012": "1", "013": "1", "2": None}
    names = {"011": "St. Pölten", "012": "Neustadt", "013": "Neustadt"}
    regions = Regions(parents=parents, names=names)
    assert [regions.find(label) for label in ("1", "11", "st poelten")] == ["1", "011", "011"]
    with pytest.raises(InputError, match="Give a code: 012, 013"):
        regions.find("Neustadt")
    with pytest.raises(InputError, match="there is no region"):
        regions.find("1.1")
    of_a_run = regions.holding(["012", "AUT"])
    assert of_a_run.parents == {"012": "1", "1": None, "AUT": None}
    assert of_a_run.find("Neustadt") == "012"
