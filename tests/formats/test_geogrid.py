import dataclasses
import json

import h5py
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from populace import InputError
from populace.formats.stride import conversion
from populace.formats.stride.geogrid import SCHEMAS
from populace.formats.stride.geogrid_files import read_geogrid, write_geogrid
from populace.formats.stride.geogrid_protobuf import message_class
from tests.society import samples

# One made-up location, with a household of two and a school.
VECTOR = bytes.fromhex(
    "0a3f0801120141180420022a12090000000000001240110000000000804940320a10041a0608011202000132071a"
    "0508011201013a0b080111000000000000e03f12021028120408011009"
)


def assert_same(one, other):
    assert one.dialect == other.dialect
    for name in SCHEMAS:
        assert_frame_equal(getattr(one, name), getattr(other, name), check_exact=True)


@pytest.fixture
def vector(tmp_path):
    (tmp_path / "vector.proto").write_bytes(VECTOR)
    return tmp_path / "vector.proto"


@pytest.fixture(scope="module")
def society(tmp_path_factory):
    folder = tmp_path_factory.mktemp("grid")
    (folder / "places.csv").write_text(samples.PLACES)
    return samples.build(
        samples.write_land(folder / "land"), {"places": folder / "places.csv"}, scale=0.04
    )


def test_the_protobuf_vector_decodes(vector):
    grid = read_geogrid(vector)
    assert grid.dialect == "upstream"
    assert grid.locations.rows() == [(1, "A", 4, 2, 4.5, 51)]
    assert grid.pools.rows() == [(1, "Household", 1, [0, 1]), (1, "K12School", 1, [1])]
    assert grid.commutes.rows() == [(1, 1, 0.5)]
    assert grid.persons.rows() == [(0, 40), (1, 9)]
    assert read_geogrid(vector, dialect="advanced").pools.equals(grid.pools)


def test_protobuf_is_written_in_the_papers_order_and_read_in_both(society, tmp_path):
    paper = ["K12School", "PrimaryCommunity", "SecondaryCommunity", "College", "Household"]
    paper += ["Workplace", "Daycare", "PreSchool"]
    whole = conversion.to_geogrid(society, "advanced", tmp_path)
    for kinds in (paper, paper[3:], ["Household"], ["Household", "SecondaryCommunity"]):
        grid = dataclasses.replace(whole, pools=whole.pools.filter(pl.col("type").is_in(kinds)))
        write_geogrid(grid, path := tmp_path / "grid.proto", overwrite=True)
        assert_same(read_geogrid(path), grid)
        message = message_class().FromString(path.read_bytes())
        groups = [group for location in message.locations for group in location.groups]
        written = [(paper[group.type], pool.id) for group in groups for pool in group.pools]
        assert sorted(written) == sorted(grid.pools.select("type", "id").rows())
        for group in groups:
            group.type = (group.type + 2) % 8  # As the first release wrote it.
        path.write_bytes(message.SerializeToString())
        assert_same(read_geogrid(path), grid)


@pytest.mark.parametrize(
    ("dialect", "suffix"),
    [
        ("advanced", "proto"),
        ("advanced", "json"),
        ("advanced", "h5"),
        ("upstream", "proto"),
        ("upstream", "json"),
    ],
)
def test_a_society_round_trips(society, tmp_path, dialect, suffix):
    path = tmp_path / f"grid.{suffix}"
    grid = conversion.to_geogrid(society, dialect, path)
    write_geogrid(grid, path)
    assert_same(read_geogrid(path), grid)
    assert grid.locations["id"].to_list() == list(map(int, samples.TOWNS))
    assert grid.locations["population"].sum() == len(grid.persons) == len(society.people)
    assert ("Daycare" in grid.pools["type"]) == (dialect == "advanced")


def test_pools_survive_the_way_to_stride_and_back(society, tmp_path):
    back, _ = conversion.from_geogrid(
        conversion.to_geogrid(society, "advanced", tmp_path), society.date, tmp_path
    )
    for column in ("household", "day_pool", "community", "leisure"):
        one, other = (
            sorted(people.group_by(column).agg(pl.col("birth").floor().sort())["birth"].to_list())
            for people in (society.people, back.people)
        )
        assert one == other


@pytest.mark.parametrize("folder", ["upstream/*.json", "advanced/*.json", "advanced/*.h5"])
def test_strides_samples_are_read_or_refused(reference_data, tmp_path, folder):
    paths = {int(path.stem[-1]): path for path in (reference_data / "stride/geogrid").glob(folder)}
    refusals = {
        4: "no pool type",
        5: "unknown person|type .Community",
        6: "JSON|no /persons",
        8: "no /locations",
        9: "no /persons",
    }
    assert {0, 1, 2, 4, 5, 6, 7} <= paths.keys()
    for number in refusals.keys() & paths:
        with pytest.raises(InputError, match=refusals[number]):
            read_geogrid(paths.pop(number))
    grids = {number: read_geogrid(path) for number, path in paths.items()}
    assert grids[0].locations["population"].sum() == 10_000
    assert grids[2].persons["age"].to_list() == [18]
    assert len(grids[2].members()) == (6 if "upstream" in folder else 8)
    assert grids[7].commutes.rows() == [(1, 2, 0.5), (1, 3, 0.25), (2, 1, 0.75), (2, 3, 0.5)]
    assert_same(grids.get(3, grids[2]), grids[2])
    for number, grid in grids.items():
        for suffix in ("proto", "json", "h5")[: 2 + (grid.dialect == "advanced")]:
            write_geogrid(grid, tmp_path / f"{number}.{suffix}")
            assert_same(read_geogrid(tmp_path / f"{number}.{suffix}"), grid)


def test_hdf5_has_the_layout_of_strides_own(reference_data, tmp_path):
    def layout(path):
        found = {}
        with h5py.File(path) as file:
            file.visititems(
                lambda name, item: found.update(
                    {
                        name: (
                            getattr(item, "dtype", None),
                            {key: (its.dtype.kind, its.shape) for key, its in item.attrs.items()},
                        )
                    }
                )
            )
        return found

    sample = reference_data / "stride/geogrid/advanced/test2.h5"
    write_geogrid(read_geogrid(sample), tmp_path / "own.h5")
    assert layout(tmp_path / "own.h5") == layout(sample)


def test_a_file_cut_short_is_refused(vector):
    for length in range(len(VECTOR)):
        vector.write_bytes(VECTOR[:length])
        with pytest.raises(InputError):
            read_geogrid(vector)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"commutes": {"9": 0.5}}, "commutes to 9"),
        (
            {"contactCenters": [{"type": "College", "pools": [{"id": 1, "people": [7]}]}]},
            "holds the unknown person 7",
        ),
        ({"id": "x"}, "entry 1 of locations"),
        ({"coordinate": {"longitude": 150000, "latitude": 200000}}, "no degrees"),
        ({"coordinate": {}}, "'longitude' is missing"),
    ],
)
def test_faults_in_json_are_named(vector, tmp_path, change, message):
    write_geogrid(read_geogrid(vector), path := tmp_path / "grid.json")
    content = json.loads(path.read_text())
    content["locations"][0] |= change
    path.write_text(json.dumps(content))
    with pytest.raises(InputError, match=message):
        read_geogrid(path)
