"""Subtotals, gaps, regions and several files: the rules that all formats share."""

import pytest

from populace.errors import InputError

TOTAL = (2020, None, None, "total")


@pytest.fixture
def by_age(imported, bulk):
    def run(name="demo_magec.tsv", **values):
        rows = (f"{age.replace('to', '-')},AT {value}" for age, value in values.items())
        found = imported({name: bulk("age,geo\\time 2020", *rows)})
        (table,) = found.result.data.tables
        return {key[3]: value for key, value in getattr(found, table).items()}, found.notes

    return run


def test_the_finest_complete_groups_are_kept(by_age):
    given = {"TOTAL": 100, "Y_LT85": 70, "Y85to89": 20, "Y_GE85": 30}
    assert by_age(**given, Y_GE90=10) == ({"0-84": 70, "85-89": 20, "90+": 10}, "")
    assert by_age(**given, Y_GE90=":") == ({"0-84": 70, "85+": 30}, "")


def test_unknown_ages_are_spread_as_whole_people(by_age):
    found, notes = by_age(TOTAL=107, Y_LT15=10, Y15to64=30, Y_GE65=60, UNK=7)
    assert found == {"0-14": 11, "15-64": 32, "65+": 64}
    assert "unknown age (up to 7" in notes


@pytest.mark.parametrize(
    ("given", "expected", "note"),
    [
        ({"Y_LT65": 600, "Y_GE65": 397}, {"0-64": 600, "65+": 397}, "by up to 3"),
        ({"Y_LT65": 600, "Y_GE65": 300}, {"total": 1000}, "only the total is kept"),
        ({"Y_LT65": 600, "Y_GE65": ":"}, {"0-64": 600, "65+": 400}, "what is left of the total"),
        ({"Y_LT65": 6, "Y_GE65": ":"}, {"total": 1000}, "only the total is kept"),
        ({"Y15to64": 995}, {"total": 1000}, "only the total is kept"),
        ({"Y15to64": 1000}, {"0-14": 0, "15-64": 1000, "65+": 0}, ""),
    ],
)
def test_ages_against_their_total(by_age, given, expected, note):
    found, notes = by_age(TOTAL=1000, **given)
    assert found == expected
    assert note in notes


def test_part_of_the_ages_is_not_taken_for_everyone(by_age):
    with pytest.raises(InputError, match=r"nothing complete is left.*ages are incomplete"):
        by_age(Y15to64=995)


def test_one_sex_is_not_taken_for_everyone(imported, bulk):
    with pytest.raises(InputError, match="only one sex"):
        imported({"demo_magec.tsv": bulk("sex,geo\\time 2020", "F,AT 5")})


def test_fertility_has_no_total_and_no_open_end(by_age):
    found, _ = by_age(
        "demo_frate.tsv", TOTAL=1.5, Y_LT20=0.01, Y20to24=0.05, Y25to49=0.04, Y_GE50=0
    )
    assert found == {"15-19": 0.01, "20-24": 0.05, "25-49": 0.04, "50-54": 0}


def test_death_rates_never_end_in_zero(by_age):
    found, _ = by_age("demo_mlifetable.tsv", Y_LT100=0.01, Y100=0.5, Y101=0, Y102=":", Y_GE103=6)
    assert found == {"0-99": 0.01, "100+": 0.5}


NUTS = ["geo\\time 2019 2020", "AT 90 100", "AT1 50 60", "AT2 40 40", "AT11 20 25", "AT12 30 35"]


def values(table):
    return {key[:2]: value for key, value in table.items()}


def test_only_the_finest_regions_are_kept(imported, bulk):
    found = imported({"demo_r_d2jan.tsv": bulk(*NUTS, "ATZZ 0 0")}, start=2020)
    assert values(found.population) == {(2020, "AT11"): 25, (2020, "AT12"): 35, (2020, "AT2"): 40}
    assert found.result.data.regions.parents == {
        **dict.fromkeys(("AT1", "AT2")),
        **dict.fromkeys(("AT11", "AT12"), "AT1"),
    }


@pytest.mark.parametrize(
    "rows", [["AT12 : 35"], ["AT12 20 35"], ["AT12 : 35", "AT13 30 :"]], ids=str
)
def test_missing_wrong_or_redrawn_regions_leave_their_total(imported, bulk, rows):
    found = imported({"demo_r_d2jan.tsv": bulk(*NUTS[:-1], *rows)})
    assert {region for year, region in values(found.population) if year == 2019} == {"AT1", "AT2"}
    assert values(found.population)[2020, "AT12"] == 35
    assert "2019 (AT1)" in found.notes


def test_an_old_code_beside_its_successor_is_not_counted_twice(imported, bulk):
    found = imported({"demo_r_d2jan.tsv": bulk(*NUTS, "AT13 30 :")})
    assert sum(n for key, n in found.population.items() if key[0] == 2019) == 90
    assert "AT13" not in found.result.data.regions.codes


def test_a_level_adds_up_regions_that_have_no_total(imported, bulk):
    files = {"demo_r_d2jan.tsv": bulk(NUTS[0], *NUTS[3:])}
    assert values(imported(files, region_level=1, end=2019).population) == {
        (2019, "AT1"): 50,
        (2019, "AT2"): 40,
    }
    assert imported(files, region_level=0).population[TOTAL] == 100


def test_a_region_inherits_rates_but_not_counts(imported, bulk):
    files = {
        "demo_r_d2jan.tsv": bulk(*NUTS),
        "migr_imm8.tsv": bulk("geo\\time 2019", "AT 9"),
        "demo_frate.tsv": bulk("age,geo\\time 2019", "Y15-49,AT 0.04"),
    }
    found = imported(files, regions=["at1"])
    assert {region for _, region in values(found.population)} == {"AT11", "AT12"}
    assert found.births == {(2019, "AT1", None, "15-49"): 0.04}
    assert "immigration" not in found.result.data.tables
    assert "larger area than the one chosen" in found.notes
    assert found.result.country is None


def test_tables_must_cover_the_same_regions(imported, bulk):
    files = {"demo_r_d2jan.tsv": bulk(NUTS[0], NUTS[4])}
    with pytest.raises(InputError, match="deaths include region AT12"):
        imported(files | {"demo_r_deaths.tsv": bulk(NUTS[0], *NUTS[4:])})
    found = imported(files | {"demo_r_deaths.tsv": bulk(*NUTS[:2])})
    assert "no total shows that the population's regions make up" in found.notes


def test_two_files_must_agree(imported, bulk):
    files = {"demo_r_deaths.tsv": bulk("geo\\time 2020", "AT 10")}
    ages = ["age,geo\\time 2020", "Y_LT65,AT 3"]
    assert [*imported(files | {"demo_magec.tsv": bulk(*ages, "Y_GE65,AT 7")}).deaths.values()] == [
        3,
        7,
    ]
    with pytest.raises(InputError, match=r"deaths, 2020 differs from .*demo_r_deaths"):
        imported(files | {"demo_magec.tsv": bulk(*ages, "Y_GE65,AT 8")})


def test_a_year_has_one_measure(imported, bulk):
    header = "age,geo\\time 2019 2020"
    files = {
        "demo_magec.tsv": bulk(header, "TOTAL,AT 10 10", "Y_LT65,AT 3 :", "Y_GE65,AT 7 :"),
        "demo_mlifetable.tsv": bulk(header, "Y_LT65,AT 0.01 0.02", "Y_GE65,AT 0.1 0.2"),
    }
    assert [*imported(files).deaths.values()] == [3, 7, 0.02, 0.2]


def test_a_name_is_not_written_as_a_formula(imported):
    table = "DATAFLOW,geo,TIME_PERIOD,OBS_VALUE\nESTAT:DEMO_PJAN(1.0),AT1: =1+1,2020,5\n"
    result = imported({"a.csv": table}).result
    assert "AT1,'=1+1," in (result.folder / "regions.csv").read_text(encoding="utf-8")
    assert result.data.regions.name("AT1") == "=1+1"


def test_a_written_rate_is_read_back_exactly(by_age):
    found, _ = by_age("demo_mlifetable.tsv", Y_LT100="1.2340", Y_GE100="2.3450")
    assert list(found.values()) == [1.234, 2.345]
