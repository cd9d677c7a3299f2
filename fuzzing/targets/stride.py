"""Stride's run files with their tables, its GeoGrids, and its files about diseases."""

import json
import tempfile
from pathlib import Path

from fuzzing.cases import Target
from fuzzing.mutation.binary import zipped
from populace import import_data
from populace.epidemics.stride import contacts, diseases
from populace.formats.stride.geogrid_files import read_geogrid, write_geogrid


def _tags(**values: object) -> str:
    return "".join(f"<{tag}>{value}</{tag}>\n" for tag, value in values.items())


def _cumulative(*shares: float) -> str:
    return "".join(_tags(probability=share) for share in shares)


def _participant(age: int, other: object) -> str:
    contact = _tags(contact=_tags(age=other, rate=1.5))
    return _tags(participant=_tags(age=age, contacts=contact))


_DISEASE_FILES = {
    "disease.xml": _tags(
        disease=_tags(
            start_symptomatic=_cumulative(0, 0, 0.5, 1),
            time_asymptomatic=_cumulative(0, 0.25, 1),
            time_infectious=_cumulative(0, 0, 1),
            time_symptomatic=_cumulative(0, 0.5, 1),
            transmission=_tags(b0=0, b1=30, b2=-10),
        )
    ),
    "immunity.xml": _tags(immunity=_tags(age0=0.2, age1=0.8, age2=0.9)),
    "contacts.xml": _tags(
        matrices=_tags(
            household=_participant(0, 1) + _participant(1, 0), work=_participant(0, "all")
        )
    ),
    "holidays.json": '{"year": 2020, "general": {"12": [25, 26]}, "school": {"7": [1], "8": []}}',
}
_TABLES = {
    "cities.csv": "id,province,population,latitude,longitude,name\n"
    "101,1,30,51.2,4.4,Alpha\n102,1,10,51.1,4.6,Beta\n201,2,5,50.8,4.3,Gamma\n",
    "flows.csv": "id_101,id_102,id_201\n200,60,40\n80,15,5\n40,5,5\n",
    "ages.csv": "hh_age1,hh_age2\n70,68\n40,9\n80,NA\n",
    "sizes.csv": "ratio,size_min,size_max\n0.8,0,9\n0.2,10,49\n",
}
_PEOPLE = (
    "age,household_id,school_id,work_id,primary_community,secondary_community\n"
    "40,1,0,1,1,1\n9,1,1,0,1,1\n71,2,0,0,1,2\n"
)
_GENERATING = _tags(
    run=_tags(start_date="2019-01-01", num_days=30, rng_seed="7,8", population_type="generate")
    + _tags(
        geopop_gen=_tags(
            cities_file="cities.csv",
            commuting_file="flows.csv",
            major_cities_file="major.csv",
            household_file="young.json",
            participation_workplace=0.5,
            fraction_college_commuters=0.2,
            people_per_workplace=20,
            people_per_k12school=300,
            regions=_tags(region=_tags(id=1, population_size=400, major_household_file="ages.csv"))
            + _tags(region=_tags(id=2, participation_college=1)),
        )
    )
)
_SPREADING = _tags(
    run=_tags(
        population_file="people.csv",
        disease_config_file="disease.xml",
        age_contact_matrix_file="contacts.xml",
        holidays_file="holidays.json",
        r0=11,
        seeding_rate=0.01,
        seeding_age_max=90,
        immunity_profile="AgeDependent",
        immunity_distribution_file="immunity.xml",
        vaccine_profile="None",
        contact_log_level="Transmissions",
    )
)
_POOLS = {"Household": [[0, 1], [2]], "K12School": [[1]], "Workplace": [[0]], "Daycare": []}
_GRID = {
    "locations": [
        {
            **{"id": 1, "name": "Alpha", "province": 4, "population": 3, "commutes": {"1": 0.5}},
            "coordinate": {"longitude": 4.5, "latitude": 51},
            "contactPools": [
                {"class": kind, "pools": [{"id": n, "people": one} for n, one in enumerate(own, 1)]}
                for kind, own in _POOLS.items()
            ],
        }
    ],
    "persons": [{"id": number, "age": age} for number, age in enumerate((40, 9, 71))],
}


def import_all(folder: Path) -> None:
    paths = sorted(folder.glob("run.xml")) or sorted(folder.iterdir())
    import_data(paths, out=folder / "out")


def runs():
    households = zipped({"young.json": '{"households_list": [[40, 38, 9], [22]]}'})
    yield {"run.xml": _GENERATING, **_TABLES, "major.csv": "id\n101\n", "all.zip": households}
    yield {"run.xml": _SPREADING, "people.csv": _PEOPLE, **_DISEASE_FILES}
    yield _TABLES
    yield {"people.csv": _PEOPLE}


def geogrids():
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, "grid.json")
        source.write_text(json.dumps(_GRID))
        for suffix in (".proto", ".h5"):
            write_geogrid(read_geogrid(source), source.with_suffix(suffix))
        return [{path.name: path.read_bytes()} for path in sorted(Path(scratch).iterdir())]


def read_disease_file(folder: Path) -> None:
    (path,) = folder.iterdir()
    match path.stem:
        case "disease":
            diseases.read_disease(path).transmission(5)
        case "immunity":
            diseases.read_immunity(path)
        case "contacts":
            contacts.read_contacts(path)
        case "holidays":
            contacts.read_holidays(path, 2020)


TARGETS = {
    "stride-runs": Target(import_all, runs),
    "stride-geogrids": Target(import_all, geogrids),
    "stride-diseases": Target(
        read_disease_file, lambda: [{name: text} for name, text in _DISEASE_FILES.items()]
    ),
}
