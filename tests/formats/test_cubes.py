"""Eurostat's TSV, SDMX-CSV and JSON-stat."""

import gzip
import itertools
import json

import pytest

from populace.errors import InputError

AGES = {"TOTAL": "Total", "Y_LT1": "Less than 1 year", "Y1-64": "From 1 to 64 years"}
AGES |= {"Y_OPEN": "Open-ended age class", "UNK": "Unknown"}
SEXES = {"T": "Total", "M": "Males", "F": "Females"}
PLACES = {"EL": "Greece", "EE": "Estonia", "EEA31": "European Economic Area"}
YEARS = {"2019": "2019", "2020": "2020"}
DIMENSIONS = {"age": AGES, "sex": SEXES, "geo": PLACES, "time": YEARS}


def value(age, sex, geo, year):
    by_age = {"Y_LT1": 10, "Y1-64": 6000, "Y_OPEN": 200, "UNK": 0, "TOTAL": 6210}[age]
    return by_age * {"M": 1, "F": 2, "T": 3}[sex] * (len(PLACES[geo]) + int(year) - 2019)


CELLS = [(*codes, value(*codes)) for codes in itertools.product(*DIMENSIONS.values())]
EXPECTED = {
    (int(year), None, sex, age): value(code, sex[0].upper(), "EL", year)
    for year in YEARS
    for sex in ("male", "female")
    for code, age in (("Y_LT1", "0"), ("Y1-64", "1-64"), ("Y_OPEN", "65+"))
}


def tsv(corner, years):
    rows = (
        [f"NR,{','.join(codes)}", *(f"{value(*codes, year)} bp" for year in years)]
        for codes in itertools.product(AGES, SEXES, PLACES)
    )
    header = [f"unit,age,sex,{corner}", *(f"{year} " for year in years)]
    return "".join("\t".join(row) + "\n" for row in (header, *rows))


def sdmx(header, row):
    def line(age, sex, geo, year, number):
        labels = {"Age": AGES[age], "Sex": SEXES[sex], "Geo": PLACES[geo]}
        return row.format(age=age, sex=sex, geo=geo, year=year, value=number, **labels)

    return "\n".join([header, *itertools.starmap(line, CELLS)])


def json_stat(**changes):
    dataset = {
        "source": "ESTAT",
        "id": list(DIMENSIONS),
        "size": [len(codes) for codes in DIMENSIONS.values()],
        "dimension": {
            name: {"category": {"index": {c: i for i, c in enumerate(codes)}, "label": codes}}
            for name, codes in DIMENSIONS.items()
        },
        "value": [cell[-1] for cell in CELLS],
        "extension": {"id": "DEMO_PJAN"},
    }
    return dataset | changes


def version_one():
    dataset = json_stat()
    dataset["dimension"] |= {name: dataset.pop(name) for name in ("id", "size")}
    return {"dataset": dataset}


NEW = tsv("geo\\TIME_PERIOD", ["2019", "2020"])
FLOW = "ESTAT:DEMO_PJAN(1.0)"
PLAIN = sdmx(
    "DATAFLOW,LAST UPDATE,freq,unit,age,sex,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG",
    FLOW + ",01/02/24 23:00:00,A,NR,{age},{sex},{geo},{year},{value},",
)
FILES = {
    "estat_demo_pjan_filtered.tsv": NEW,
    "demo_pjan.tsv.gz": gzip.compress(tsv("geo\\time", ["2020", "2019"]).encode()),
    "demo_pjan split by a spreadsheet.csv": NEW.replace("\t", ";").replace(",", ";"),
    "demo_pjan with its columns turned round.tsv": "\n".join(
        "\t".join(["Remarks" if "geo" in line else "seen", *reversed(line.split("\t"))])
        for line in NEW.splitlines()
    ),
    "codes.csv": PLAIN,
    "a unit in two spellings.csv": PLAIN.replace(",NR,", ",nr,", 5),
    "a column added.csv": "\n".join(
        f"{at or 'Id'},{'' if at > 3 else 'Remark'},{line}"
        for at, line in enumerate(PLAIN.splitlines())
    ),
    "labels.csv": sdmx(
        "DATAFLOW,freq,unit,age,sex,geo,TIME_PERIOD,OBS_VALUE",
        FLOW + ",Annual,Number,{Age},{Sex},{Geo},{year},{value}",
    ),
    "both.csv": sdmx(
        "DATAFLOW,age: Age class,sex: Sex,geo: Place,TIME_PERIOD: Time,OBS_VALUE",
        FLOW + ": Population,{age}: {Age},{sex}: {Sex},{geo}: {Geo},{year},{value}",
    ),
    "paired.csv": sdmx(
        "STRUCTURE,STRUCTURE_ID,STRUCTURE_NAME,age,Age class,sex,Sex,geo,Place,"
        "TIME_PERIOD,Time,OBS_VALUE,Observation value",
        f"dataflow,{FLOW},Population," + "{age},{Age},{sex},{Sex},{geo},{Geo},{year},,{value},",
    ),
    "moved.csv": sdmx(
        "OBS_FLAG,OBS_VALUE,TIME_PERIOD,geo,sex,age,DATAFLOW",
        ",{value},{year},{geo},{sex},{age}," + FLOW,
    ),
    "dense.json": json.dumps(json_stat()),
    "sparse.json": json.dumps(json_stat(value={i: c[-1] for i, c in enumerate(CELLS) if c[-1]})),
    "bundle.json": json.dumps(version_one()),
}


@pytest.mark.parametrize("name", FILES)
def test_every_form_gives_the_same_table(imported, name):
    found = imported({name: FILES[name]}, country="Greece")
    assert found.population == EXPECTED
    assert found.result.data.credits == ("Eurostat, demo_pjan",)


@pytest.mark.parametrize("country", ["EL", "gr", "GRC"])
def test_a_country_by_any_code(imported, country):
    assert imported({"a.csv": PLAIN}, country=country).population == EXPECTED


def test_the_economic_area_is_no_region_of_estonia(imported):
    found = imported({"a.csv": PLAIN}, country="EE").population
    assert found[2019, None, "male", "0"] == value("Y_LT1", "M", "EE", "2019")
    assert {key[1] for key in found} == {None}


def test_a_renamed_file_needs_to_be_named(imported):
    with pytest.raises(InputError, match="add --as"):
        imported({"download.tsv": NEW}, country="EL")
    assert imported({"download.tsv": NEW}, country="EL", content="deaths").deaths == EXPECTED


def test_another_agency_in_thousands(imported):
    table = "DATAFLOW,REF_AREA,SEX,TIME_PERIOD,OBS_VALUE,UNIT_MULT\nUN:POP(1),FRA,_T,2020,67.5,3\n"
    found = imported({"a.csv": table}, content="population")
    assert found.population == {(2020, None, None, "total"): 67500}
    assert found.result.country == "FRA"


def test_the_two_definitions_of_age_are_never_added(imported, bulk):
    rows = [
        f"{kind},{age},AT {first} {second}"
        for kind, firsts, seconds in (("COMPLET", "123", ":::"), ("REACH", "321", "456"))
        for age, first, second in zip(("Y_LT1", "Y1-64", "Y_GE65"), firsts, seconds, strict=True)
    ]
    files = {"migr_imm8.tsv": bulk("agedef,age,geo\\time 2019 2020", *rows)}
    found = imported(files)
    assert list(found.immigration.values()) == [1, 2, 3, 4, 5, 6]
    assert "in 2020 ages are those reached" in found.notes
    chosen = imported(files, where={"agedef": "reach"})
    assert list(chosen.immigration.values()) == [3, 2, 1, 4, 5, 6]


def test_further_dimensions(imported, bulk):
    rows = ["citizen,geo\\time 2020", "NAT,AT 3", "FOR,AT 4"]
    assert [*imported({"migr_emi1ctz.tsv": bulk(*rows, "TOTAL,AT 7")}).emigration.values()] == [7]
    files = {"migr_emi1ctz.tsv": bulk(*rows)}
    with pytest.raises(InputError, match="--where citizen=CODE, with one of: NAT, FOR"):
        imported(files)
    assert [*imported(files, where={"citizen": "FOR"}).emigration.values()] == [4]
    with pytest.raises(InputError, match="cannot choose by 'citzen'"):
        imported(files, where={"citzen": "FOR"})


def test_a_life_table_gives_its_death_rates(imported, bulk):
    rows = [f"{kind},{age},AT {rate}" for kind, rate in (("LIFEXP", 80), ("DEATHRATE", 0.02))
            for age in ("Y_LT1", "Y_GE1")]  # fmt: skip
    header = "indic_de,age,geo\\time 2020"
    assert [*imported({"demo_mlifetable.tsv": bulk(header, *rows)}).deaths.values()] == [0.02] * 2
    with pytest.raises(InputError, match="indic_de needs a choice"):
        imported({"demo_mlifetable.tsv": bulk(header, *rows[:2])})


def test_countries_across_the_top(imported, bulk):
    files = {"demo_r_deaths.tsv": bulk("unit,time\\geo AT BE", "NR,2020 5~p :")}
    assert imported(files, country="AT").deaths == {(2020, None, None, "total"): 5}


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("demo_pjan.tsv", NEW[: NEW.rindex("\t")], "row 46: this row has an empty cell"),
        ("demo_pjan.tsv", NEW.replace("EEA31\t0 bp", "EEA31\t0 x"), "'0 x' is not a number"),
        ("demo_pjan.tsv", NEW + NEW.splitlines()[-1], "row 47: a duplicate"),
        ("demo_pjan.tsv", NEW + "\t1\t2\n", "row 47: '' is not 4 codes"),
        ("demo_pjan.tsv", NEW.replace("NR,", "PC,"), "unit needs a choice"),
        ("demo_mager.tsv", NEW, "by year of birth"),
        ("a.csv", PLAIN.replace("PJAN", "MAGEC", 1), "a second dataset"),
        ("a.csv", PLAIN.replace(",2020,", ",2020-Q1,"), "'2020-Q1' is not a year"),
        ("a.json", FILES["dense.json"][:-20], "cut short"),
        ("a.json", json.dumps(json_stat(value=[1, 2])), "2 values for 90 cells"),
        ("a.json", json.dumps(json_stat(value={"90": 1})), "outside its 90 cells"),
        ("a.json", json.dumps(json_stat(size=[3, 5, 3, 2])), "does not match"),
        ("a.json", json.dumps(json_stat(value=[True] * 90)), "'True' is not a number"),
        ("a.json", "[" * 100_000, "damaged"),
        ("a.json", '{"type": "FeatureCollection"}', "no JSON-stat"),
        ("a.txt", "<!DOCTYPE html><title>Log in</title>", "a web page"),
        ("a.csv", "year,count\n2020,5\n", "says what it counts"),
    ],
    ids=lambda text: text[:30],
)
def test_refusals(imported, name, content, message):
    with pytest.raises(InputError, match=message) as caught:
        imported({name: content}, country="EEA31")
    assert caught.value.file.name == name


def test_real_files_of_one_country(imported, reference_data):
    folder = reference_data / "formats/eurostat"
    found = imported(sorted(folder.glob("*.tsv*")), country="Austria")
    office = imported(
        [folder / "demo_r_pjangrp3.tsv.gz"], regions=["AT34"], region_level=2
    ).population
    assert len(found.result.data.regions.leaves) == 35
    assert sum(n for key, n in found.population.items() if key[0] == 2016 and "AT34" in key[1]) == (
        sum(n for key, n in office.items() if key[:2] == (2016, "AT34"))
    )
    assert sum(n for key, n in found.immigration.items() if key[::2] == (2022, "female")) == 102165
    births = found.result.data.tables["births"].filter(year=1960)
    total_fertility = (births["value"] * (births["age_to"] - births["age_from"])).sum()
    assert total_fertility == pytest.approx(2.69258, abs=2e-4)


def test_real_json_stat(imported, reference_data):
    found = imported([reference_data / "formats/eurostat/demo_pjan.json"], country="DE").population
    assert sum(n for key, n in found.items() if key[::2] == (2015, "female")) == 41362080
    assert (2015, None, "male", "100+") in found


@pytest.mark.parametrize(
    ("status", "years"),
    [
        ("b", "2019-2020"),
        (["b"], "2019-2020"),
        (["b" if cell[3] == "2020" else None for cell in CELLS], "2020"),
        ({at: "b" for at, cell in enumerate(CELLS) if cell[3] == "2019"}, "2019"),
    ],
    ids=["one for all", "a list of one", "one for each", "by position"],
)
def test_a_break_is_noted_in_every_form_of_status(imported, status, years):
    found = imported({"a.json": json.dumps(json_stat(status=status))}, country="Greece")
    assert f"a break is flagged in {years}." in found.notes
