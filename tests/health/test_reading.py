import numpy as np
import pytest

import populace
from populace.errors import InputError
from populace.model.parameters import units
from populace.model.parameters.reading import Reader
from populace.model.regions import RunRegions
from populace.results.provenance import Provenance
from populace.tables import Regions, Spellings
from tests.health.samples import country, run

CLEAN = "sex,age,rate\nmale,0-64,0.0015\nmale,65+,0.012\nfemale,0-64,0.001\nfemale,65+,0.0095\n"


@pytest.fixture
def reader():
    parents = {"1": None, "2": None, "01": "1", "02": "1", "03": "2"}
    regions = RunRegions(("01", "02", "03"), Regions(parents=parents, names={"2": "Kärnten"}))
    return Reader(regions, Spellings(), Provenance())


@pytest.fixture
def read(reader, tmp_path):
    def read(text, unit=units.RATE, encoding="utf-8", **options):
        (tmp_path / "table.csv").write_bytes(text.encode(encoding))
        return reader.read(tmp_path / "table.csv", unit, "key", **options)

    return read


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("Rate per 100,000", "150 1200 100 950"),
        ("rate_per_1000", "1,5 12 1 9,5"),
        ("Rate je 10 000", "15 120 10 95"),
        ("rate (%)", "0,15 1,2 0,1 0,95"),
        ("rate", "0,15% 1,2% 0,1% 0,95%"),
        ("Rate ‰", "1,5 12 1 9,5"),
    ],
)
def test_a_table_as_a_spreadsheet_saves_it_reads_as_the_clean_one(read, heading, values):
    cells = ["männlich;0 bis 64", "männlich;65 und älter", "weiblich;0-64", "weiblich;65+"]
    rows = [f"{cell};{value}" for cell, value in zip(cells, values.split(), strict=True)]
    text = "\r\n".join(["Schlaganfälle;;", "", f"Geschlecht;Alter;{heading}", *rows[::-1], ""])
    assert np.allclose(read(text, encoding="utf-16").values, read(CLEAN).values, rtol=1e-12)


def test_the_row_for_the_smaller_region_holds_and_years_are_interpolated(read):
    rows = "{0},total,total,1\n{0},total,male,2\n{0},1,total,{1}\n{0},02,female,5\n"
    text = "year,region,sex,ratio\n" + rows.format(2020, 3) + rows.format(2030, 4)
    parameter = read(text, units.RATIO)
    for year, middle in ((2000, 3), (2025, 3.5), (2040, 4)):
        by_region = parameter.on(year)[parameter.place_of_region, 0, :, 50]
        assert by_region.tolist() == [[middle, middle], [middle, 5], [2, 1]]


def test_doses_may_have_thousands_separators(read):
    sold = read("year;doses\n2020;150.000\n2021;900\n", units.COUNT)
    assert sold.values.ravel().tolist() == [150_000, 900]


def test_regions_go_by_name_too_and_unused_columns_are_named(read, reader):
    parameter = read("region,percent,remark\n1,10,x\nkärnten,20,y\n", units.SHARE)
    assert parameter.on(0)[parameter.place_of_region, 0, 0, 0].tolist() == [0.1, 0.1, 0.2]
    assert reader.provenance.notes == ["table.csv: the column 'remark' is not used."]
    assert len(reader.provenance.files) == 1


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("age,incidence\n0+,3\n", "row 1: no column states the unit.*rate or probability"),
        ("age,rate per 500\n0+,3\n", "no column states the unit"),
        ("rate,probability\n0.1,0.1\n", "more than one column"),
        ("age,rate\n0-64,1\n65+,1200\n", "row 3: rate '1200' is above 365.*_per_100000"),
        ("age,probability\n0+,1\n", "has no rate"),
        ("age,rate\n0+,-1\n", "negative"),
        ("age,rate\n40+,1\n", "no value for age 0-39"),
        ("age,rate\n0-84,1\n", r"no value for age 85\+"),
        ("age,rate\n0-65,1\n65+,2\n", "row 3: this overlaps row 2"),
        ("sex,rate\nmale,1\n", "no value for sex female"),
        ("year,region,rate\n2020,1,1\n2020,2,1\n2021,1,1\n", "no value for year 2021, region 03"),
        ("region,rate\n1,1\n4,1\n", "row 3: there is no region '4'"),
        ("type,rate\na,1\n", "cannot be split by 'type'"),
    ],
)
def test_a_faulty_table_is_explained(read, text, words):
    with pytest.raises(InputError, match=f"table.csv.*{words}"):
        read(text)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"incidence": 0.1}, "flux.incidence: 0.1 could be a rate or a probability"),
        ({"incidence": {"rate": 1, "agee": "5"}}, "Did you mean 'age'"),
        ({"incidence": True}, "not a number, a file or rows"),
        ({"incidence": "nowhere.csv"}, "nowhere.csv"),
        ({"incidence": None}, "neither incidence nor prevalence"),
        ({"prevalence": 8}, "share '8.0' is above 1"),
        ({"types": {"a": 0.5, "b": 0.4}}, "flux.types: the shares add up to 0.9"),
        ({"types": {"healthy": 1}}, "call none of them healthy"),
        ({"types": 1}, "no column 'type'"),
        ({"types": {"mood": 1}, "fatality": {"type": "mod", "share": 0}}, "Did you mean 'mood'"),
        ({"top_up": "year"}, "top_up follows a prevalence alone"),
        ({"unit": {"fatality": 0}}, "unit has no effect without fatality"),
        ({"stay": {"days": 1, "facilities": "wards"}}, "stay.facilities: .*geography.facilities"),
        ({"stay": {"days": 1, "readmission": 0.2}}, "no column 'within_days'"),
        ({"name": "age"}, "already a column"),
        ({"name": "Heart attack"}, "lower-case"),
    ],
)
def test_a_faulty_condition_is_explained(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        run(country(tmp_path), conditions=[{"name": "flux", "incidence": {"rate": 1}, **keys}])


def test_a_name_that_another_column_has_is_explained(tmp_path):
    conditions = [{"name": name, "prevalence": 0.1} for name in ("flux", "flux_episodes")]
    with pytest.raises(InputError, match="flux_episodes"):
        run(country(tmp_path), conditions=conditions)


def test_a_scenario_survives_being_written_down():
    condition = {"name": "flux", "incidence": {"rate": 1}, "types": {"a": 0.5, "b": 0.5}}
    scenario = populace.Scenario(
        start=2020, end=2021, demography={"country": "Austria"}, conditions=[condition]
    )
    assert populace.Scenario.from_keys(scenario.model_dump(mode="json")) == scenario
    changed = scenario.changed({"conditions.flux.incidence.rate": 2})
    assert changed.conditions[0].incidence == {"rate": 2}
