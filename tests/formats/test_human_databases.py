import pytest

from populace.errors import InputError

COLUMNS = "  Year   Age   Female   Male   Total\n"
ROWS = "  {0}   0-109   {1}.50   20.25   {2}.75\n  {0}   110   1.00   0.00   1.00\n"
BODY = COLUMNS + ROWS.format(2020, 10, 30)
EXPECTED = {
    (2020, None, "female", "0-109"): 10.5,
    (2020, None, "female", "110+"): 1,
    (2020, None, "male", "0-109"): 20.25,
    (2020, None, "male", "110+"): 0,
}


def titled(title, body=BODY):
    return f"{title}\tLast modified: 01 Jan 2024;  Methods Protocol: v6 (2017)\n\n{body}"


@pytest.mark.parametrize(
    ("name", "content", "country"),
    [
        ("download.txt", titled("Norway, Deaths (period 5x1)"), "NOR"),
        ("a.txt", titled("France, Total Population, Deaths (period 5x1)"), "FRA"),
        ("GBR_NP.Deaths_5x1.txt", BODY, "GBR"),
        ("GBR_SCO.Deaths_5x1.txt", BODY, None),
        ("Deaths_5x1.txt", BODY.replace("\n", "\r\n").encode("utf-16"), None),
        ("NOR.Population.txt", titled("Norway, Deaths (period 5x1)"), "NOR"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_the_title_or_else_the_name_says_what_and_where(imported, name, content, country):
    found = imported({name: content})
    assert found.deaths == EXPECTED
    assert found.result.country == country


def test_a_changed_territory_is_counted_once_and_a_missing_year_not_at_all(imported):
    body = (
        COLUMNS + "2019 0-109 . . .\n" + ROWS.format("2020-", 5, 25) + ROWS.format("2020+", 10, 30)
    )
    found = imported({"a.txt": titled("Norway, Population size (abridged)", body)})
    assert found.population == EXPECTED
    assert "changed in 2020" in found.notes


def test_the_life_tables_of_the_sexes_join(imported):
    body = "Year Age mx qx\n2020 0-109 {} 0.5\n2020 110+ 0.7 1.0\n"
    files = {
        "a.txt": titled("Norway, Life tables (period 5x1), Females", body.format(0.01)),
        "mltper_5x1.txt": body.format(0.02),
    }
    assert [*imported(files).deaths.values()] == [0.01, 0.7, 0.02, 0.7]


def test_a_life_table_has_both_lx_and_its_capital_and_may_stand_alone(imported):
    body = (
        "Year Age mx qx lx Lx\n2020 0-1 0.003 0.006 100000 199000\n2020 2+ 0.01 1 99400 9940000\n"
    )
    found = imported({"ISL.fltper_1x1.txt": body})
    assert found.deaths == {
        (2020, None, "female", "0-1"): 0.003,
        (2020, None, "female", "2+"): 0.01,
    }


def test_exposures_are_the_population_of_mid_year_unless_it_is_counted(imported):
    alone = imported({"NOR.Exposures_1x1.txt": BODY})
    assert alone.population == EXPECTED
    assert str(alone.result.data.tables["population"]["date"][0]) == "2020-07-01"
    both = imported(
        {"NOR.Exposures_1x1.txt": BODY.replace("20.25", "9"), "NOR.Population.txt": BODY}
    )
    assert both.population == EXPECTED
    assert "Exposures_1x1.txt is left out" in both.notes


def test_triangles_add_up_to_their_square(imported):
    rows = (
        f"2020 {age} {2020 - age - older} {3 + older}\n"
        for age in range(15, 50)
        for older in (0, 1)
    )
    found = imported({"NORbirthsTR.txt": "Year Age Cohort Total\n" + "".join(rows)})
    assert found.births == {(2020, None, None, str(age)): 7 for age in range(15, 50)}


def test_real_triangles_against_the_databases_own_squares(imported, reference_data):
    squares = imported([reference_data / "formats/hmd/DEUTNPasfrRR.txt"]).births
    triangles = imported([reference_data / "offices/hmd/DEUTNPasfrTR.txt.gz"]).births
    assert triangles.keys() == squares.keys()
    # The database weighs each triangle by its exposure, which this file does not give.
    assert max(abs(triangles[key] - squares[key]) for key in squares) < 0.003


def test_fertility_of_one_country_among_several(imported):
    ages = ["12-", *map(str, range(13, 55)), "55+"]
    rows = (f"{code} 2020 {age} {rate}\n" for code, rate in (("AUT", 0.01), ("DEUTNP", 0.02))
            for age in ages)  # fmt: skip
    found = imported({"asfrRR.txt": "Code Year Age ASFR\n" + "".join(rows)}, country="Germany")
    assert found.births == {(2020, None, None, str(age)): 0.02 for age in range(12, 56)}


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"a.txt": BODY}, "add --as"),
        ({"NOR.birthsTR.txt": "Year Age Cohort Total\n2020 30 1990 5\n"}, "two triangles"),
        ({"a.txt": titled("Norway, Death rates (cohort 1x1)")}, "by year of birth"),
        ({"NOR.cMx_1x1.txt": BODY}, "by year of birth"),
        ({"Deaths_1x5.txt": BODY.replace("2020", "2015-2019")}, "row 2: '2015-2019' is several"),
        ({"Deaths_1x1.txt": BODY[:-8]}, "row 3: a row needs a value"),
        ({"NOR.Deaths_1x1.txt": BODY, "SWE.Population.txt": BODY}, "share no country"),
    ],
)
def test_refusals(imported, files, message):
    with pytest.raises(InputError, match=message):
        imported(files)


def test_real_belgium(imported, reference_data):
    found = imported(sorted((reference_data / "formats/hmd").glob("BEL*")), start=1910)
    assert found.population[2011, None, "female", "30"] == 73654
    assert found.deaths[2023, None, "female", "109"] == 5
    years = {key[0] for key in found.deaths}
    assert years == set(range(1910, 2024)) - set(range(1914, 1919))


def test_real_rates(imported, reference_data):
    folder = reference_data / "formats/hmd"
    deaths = imported([folder / "CAN-Ontario.Mx_1x1.txt"]).deaths
    assert deaths[1921, None, "male", "0"] == 0.129068
    assert sum(key[3].endswith("+") and rate > 0 for key, rate in deaths.items()) == 2 * 101
    assert imported([folder / "DEUTNPasfrRR.txt"]).births[2017, None, None, "54"] == 0.00001
