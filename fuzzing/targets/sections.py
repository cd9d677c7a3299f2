"""Each capability's keys and tables, as far as the modules of a run, on a small made-up land."""

import functools
from collections.abc import Iterator
from pathlib import Path

from pydantic import BaseModel

from fuzzing.cases import Target
from fuzzing.confinement import Escape, require_inside
from populace import Scenario
from populace.model.kept import Kept
from populace.scenario.assembly import assemble

_PERIOD = 'start = 2020\nend = 2022\n[demography]\ndata = ".land"\n'
_LAND = {
    ".land/regions.csv": "region,name,parent\n1,Land,\n11,Town,1\n12,Coast,1\n",
    ".land/population.csv": "year,region,sex,age,count\n"
    + "".join(
        f"2020,{region},{sex},{age},{count}\n"
        for region in (11, 12)
        for sex in "mf"
        for age, count in (("0-14", 200), ("15-64", 700), ("65+", 150))
    ),
    ".land/deaths.csv": "year,age,rate\n2020,0-64,0.002\n2020,65+,0.06\n",
}
_PLACES = "region,lon,lat\n11,9.7,47.5\n12,9.6,47.2\n"

_SOCIETY = [
    (
        """
        [society]
        places = "places.csv"
        households = { sizes = "sizes.csv" }
        primary = { sites = "schools.csv" }
        buses = { routes = "routes.csv" }
        travel = { cities = "cities.csv" }
        """,
        {
            "places.csv": _PLACES,
            "sizes.csv": "region,size,count\n1,1,300\n1,2,300\n1,3,200\n1,4+,150\n",
            "schools.csv": "region,lon,lat,count,size\n11,9.7,47.5,1,200\n12,,,2,100\n",
            "routes.csv": "origin,destination,line\n11,12,A\n12,11,A\n",
            "cities.csv": "name,population,lon,lat\nTown,2000,9.7,47.5\nPort,900,9.6,47.2\n",
        },
    ),
    (
        """
        [society]
        households = { reference = "households.csv" }
        work = { employment = "employment.csv", sizes = "sizes.csv", commuting = "flows.csv" }
        """,
        {
            "households.csv": "household,age,weight\n1,40,2\n1,9,2\n2,70,1\n",
            "employment.csv": "region,sex,age,share\n1,m,20-64,0.8\n1,f,20-64,0.7\n",
            "sizes.csv": "smallest,largest,share\n1,9,0.8\n10,49,0.2\n",
            "flows.csv": "origin,destination,count\n11,11,500\n11,12,90\n12,12,400\n",
        },
    ),
    (
        """
        [society]
        households = { reference = "households.json" }
        work = { commuting = "flows.csv", commuting_rows = "origins" }
        """,
        {
            "households.json": '{"households_list": [[40, 38, 9], [70]]}',
            "flows.csv": "home,11,12\n11,500,90\n12,,400\n",
        },
    ),
]
_HEALTH = [
    (
        """
        [[conditions]]
        name = "stroke"
        incidence = "incidence.csv"
        prevalence = "prevalence.csv"
        types = { ischaemic = 0.85, haemorrhagic = 0.15 }
        severities = "severities.csv"
        fatality = "fatality.csv"
        stay = { days = "stays.csv", readmission = "readmission.csv" }
        [[health.risks]]
        name = "after_stroke"
        condition = "stroke"
        hazard = "death"
        ratio = [{ severity = "mild", ratio = 1.3 }, { severity = "severe", ratio = 3.0 }]
        """,
        {
            "incidence.csv": "year,region,sex,age,rate_per_1000\n"
            "2020,1,total,0-64,0.5\n2020,1,m,65+,9\n2020,1,f,65+,8\n2020,Town,total,65+,10\n",
            "prevalence.csv": "age,percent\n0-64,0.4\n65+,6\n",
            "severities.csv": "type,severity,share\ntotal,mild,0.7\ntotal,severe,0.3\n",
            "fatality.csv": "severity,share\nmild,0.02\nsevere,0.3\n",
            "stays.csv": "severity,days\nmild,7\nsevere,21\n",
            "readmission.csv": "within_days,share\n30,0.1\n365,0.3\n",
        },
    ),
    (
        """
        [[vaccinations]]
        name = "mmr"
        regimen = [{ age_months = 10, coverage = 0.93 }, { age_months = 13, coverage = 0.88 }]
        supply = "sold.csv"
        residents = "residents.csv"
        diseases = [{ name = "measles", efficacy = 0.94, past_illness = "illness.csv" }]
        """,
        {
            "sold.csv": "year,count\n2020,90\n2021,95\n",
            "residents.csv": "born,dose,share\n1980,1,0.5\n1980,2,0.2\n2000,1,0.9\n2000,2,0.8\n",
            "illness.csv": "born,share\n1965,0.9\n1995,0\n",
        },
    ),
]
_EPIDEMICS = [
    (
        """
        [society]
        [contacts]
        file = "contacts.csv"
        matrices = { work = "work.csv" }
        holidays_file = "holidays.csv"
        [[diseases]]
        name = "measles"
        transmission = 0.1
        immunity = "immunity.csv"
        seeds = [{ count = 10, ages = "5-29", regions = ["Town"] }]
        [[interventions]]
        name = "campaign"
        kind = "vaccination"
        doses = "doses.csv"
        """,
        {
            "contacts.csv": "setting,age,contact_age,contacts\n"
            + "".join(
                f"{setting},{age},{other},1.5\n"
                for setting in ("household", "school", "community")
                for age in ("0-17", "18+")
                for other in ("0-17", "18+")
            ),
            "work.csv": "age,0-17,18+\n0-17,0,0.1\n18+,0.1,5\n",
            "holidays.csv": "start,end,applies_to\n2020-07-01,2020-09-01,schools\n2020-12-25,,\n",
            "immunity.csv": "age,share\n0,0.3\n1-49,0.85\n50+,0.99\n",
            "doses.csv": "date,count\n2020-03-01,50\n2020-03-02,60\n",
        },
    ),
]
_DEMOGRAPHY = [
    (
        """
        changes = [{ event = "death", ratio = 0.8, ages = "65+", start = 2021 }]
        future = { method = "hold" }
        """,
        {},
    ),
]


class _SameLand(Kept):
    """Builds the land's demography once, although each case has it in a folder of its own."""

    _kept = Kept()

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder = str(folder)

    def get(self, part, key, build, into):
        if part == "demography":
            return self._kept.get(part, repr(key).replace(self._folder, ""), build, into)
        return super().get(part, key, build, into)


def read(folder: Path) -> None:
    (file,) = folder.glob("*scenario.toml")
    scenario = Scenario.from_file(file)
    for path in _paths(scenario):
        require_inside(path)
    if scenario.geography and (scenario.geography.crs or scenario.geography.density_crs):
        raise Escape("a projection may name a file")
    assemble(scenario, kept=_SameLand(folder))


def _paths(value: object) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, BaseModel | dict | tuple):
        for inner in value if isinstance(value, tuple) else dict(value).values():
            yield from _paths(inner)


def _seeds(listed: list[tuple[str, dict[str, str]]], *, keys: bool = False) -> Iterator[dict]:
    """Either the keys or the tables are there to be mutated. A dot hides the others."""
    for text, tables in listed:
        if keys:
            for name in tables:
                text = text.replace(f'"{name}"', f'".{name}"')
            tables = {f".{name}": table for name, table in tables.items()}
        yield {"scenario.toml" if keys else ".scenario.toml": _PERIOD + text, **tables, **_LAND}


TARGETS = {
    "assembly": Target(
        read, functools.partial(_seeds, [*_DEMOGRAPHY, *_SOCIETY, *_HEALTH, *_EPIDEMICS], keys=True)
    ),
    "society-tables": Target(read, functools.partial(_seeds, _SOCIETY)),
    "health-tables": Target(read, functools.partial(_seeds, _HEALTH)),
    "contact-tables": Target(read, functools.partial(_seeds, _EPIDEMICS)),
}
