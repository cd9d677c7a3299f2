import tomllib
import zipfile

import numpy as np
import polars as pl
import pytest

import populace
from populace import InputError
from populace.api.societies import build_society, save_society
from populace.formats.stride.importing import import_stride
from populace.formats.stride.recognise import kind_of

FILES = {
    "cities.csv": "id,province,population,x_coord,y_coord,latitude,longitude,name\n"
    "101,1,30,0,0,51.2,4.4,=Alpha\n102,1,10,0,0,51.1,4.6,Beta\n201,2,5,0,0,50.8,4.3,Gamma\n",
    "flows.csv": "id_101,id_102,id_201\n200,60,40\n80,15,5\n40,5,5\n",
    "old.csv": "hh_age1,hh_age2\n70,68\n80,NA\n",
    "sizes.csv": "ratio;size_min;size_max\r0.8;0;9\r\n0.2;10;49",
    "major.csv": "id\n101\n",
}
RUN = """<?xml version="1.0"?>
<run><start_date>2019-01-01</start_date><num_days>30</num_days><rng_seed>7,8</rng_seed>
<population_type>generate</population_type>
<geopop_gen>
<cities_file>cities.csv</cities_file><commuting_file>flows.csv</commuting_file>
<workplace_file>sizes.csv</workplace_file><major_cities_file>major.csv</major_cities_file>
<household_file>young.json</household_file>
<participation_workplace>0.5</particpation_workplace>
<regions>
<region><!-- the larger --><id>1</id><population_size>4000</population_size>
<household_file>old.csv</household_file><major_household_file>young.json</major_household_file></region>
<region><id>2</id><population_size>900</population_size>
<participation_workplace>1</participation_workplace></region>
</regions></geopop_gen></run>
"""


@pytest.fixture
def stride(tmp_path):
    (data := tmp_path / "stride/data").mkdir(parents=True)
    for name, text in FILES.items():
        (data / name).write_text(text, newline="")
    with zipfile.ZipFile(data / "households.zip", "w") as archive:
        archive.writestr("young.json", '{"households_list": [[40, 38, 9]]}')
    (run := tmp_path / "stride/config/run.xml").parent.mkdir()
    run.write_text(RUN)
    return run


def imported(paths, out):
    import_stride(paths, out)
    return populace.run(out / "scenario.toml", changes={"output.people": True}, threads=1)


def test_a_run_file_becomes_a_scenario_that_runs(stride, tmp_path):
    results = imported([stride], tmp_path / "out")
    assert (results.scenario.seed, str(results.scenario.end)) == (7, "2019-01-31")
    towns = results.people.group_by("region").agg(
        pl.len(),
        size=pl.len() / pl.n_unique("household"),
        working=pl.col("workplace").is_not_null().mean(),
    )
    expected = [[3000, 3, 1 / 3], [1000, 1.5, 0], [900, 3, 2 / 3]]
    assert towns.sort("region").drop("region").to_numpy() == pytest.approx(
        np.array(expected), abs=0.03
    )
    flows = pl.read_csv(tmp_path / "out/society-tables/commuting.csv")
    assert flows.filter(origin=101)["count"].to_list() == [200, 60, 40]
    assert "'=Alpha" in (tmp_path / "out/regions.csv").read_text()


def test_tables_import_without_a_run_file(stride, tmp_path):
    data = stride.parents[1] / "data"
    results = imported(
        [data / name for name in ("cities.csv", "old.csv", "flows.csv")], tmp_path / "a"
    )
    assert len(results.people) == 45
    alone = import_stride([data / "sizes.csv"], tmp_path / "b")
    assert alone.residents is None
    assert pl.read_csv(tmp_path / "b/society-tables/workplace-sizes.csv")["smallest"].to_list() == [
        1,
        10,
    ]


@pytest.mark.parametrize("suffix", ["proto", "json"])
def test_a_geogrid_becomes_the_population_of_a_run(stride, tmp_path, suffix):
    first = imported([stride], tmp_path / "out").people
    save_society(build_society(tmp_path / "out/scenario.toml"), grid := tmp_path / f"grid.{suffix}")
    again = imported([grid], tmp_path / "again").people
    for column in ("household", "workplace", "school_class", "community"):
        assert sorted(again[column].unique_counts()) == sorted(first[column].unique_counts())
    assert again.filter(activity="primary")["mother"].null_count() == 0


def test_a_population_file_keeps_its_pools(tmp_path):
    (people := tmp_path / "people.csv").write_text(
        '"age","household_id","school_id","work_id","primary_community","secundary_community"\n'
        "40,1e+05,0,3,1,1\n8,1e+05,2,0,1,2\n30,2,2,0,2,2\n9,2,2,0,2,2\n4,2,5,0,2,1\n"
    )
    import_stride([people], tmp_path / "out")
    society = build_society(tmp_path / "out/scenario.toml")
    kinds = society.day_pools["kind"].gather(society.people["day_pool"])
    ages = (2020 - society.people["birth"]).floor()
    assert dict(zip(ages, kinds, strict=True)) == {
        40: "work",
        8: "primary",
        30: "primary",
        9: "primary",
        4: "preschool",
    }
    assert sorted(society.people["household"].unique_counts()) == [2, 3]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("old.csv", "lost.csv", "'lost.csv' is neither beside this one"),
        (">0.5<", ">half<", "line 8: <participation_workplace> is 'half'"),
        ("<id>2<", "<id>3<", "line 12: this region's id is no province"),
        ("</geopop_gen></run>", "", "<geopop_gen> is never closed"),
        (">30<", ">-1<", "<num_days> is '-1'"),
    ],
)
def test_faults_in_a_run_file_are_named_and_nothing_is_written(stride, tmp_path, old, new, message):
    stride.write_text(RUN.replace(old, new))
    with pytest.raises(InputError, match=message):
        import_stride([stride], tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_only_strides_files_are_taken_for_them(reference_data):
    assert not any(
        kind_of(path) for path in (reference_data / "formats").rglob("*") if path.is_file()
    )
    names = [
        "belgium_cities.csv",
        "belgium_commuting.csv.gz",
        "JSONHouseholds.zip",
        "pop_flanders500_c1000_class_teachers.csv.zip",
    ]
    kinds = [kind_of(reference_data / "stride" / name) for name in names]
    assert kinds == ["cities_file", "commuting_file", "household_file", "population"]


def test_strides_default_run_file(reference_data, tmp_path):
    found = import_stride(
        [reference_data / "stride/config/run_generate_default.xml"], tmp_path / "out"
    )
    assert found.residents == 600_000
    assert "rows of flanders_commuting.csv were taken as origins" in found.notes[0]
    keys = tomllib.loads((tmp_path / "out/scenario.toml").read_text())["society"]
    assert [keys[name]["participation"] for name in ("daycare", "college", "work")] == [
        0.45,
        0.5,
        0.75,
    ]
