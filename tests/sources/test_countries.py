import pytest

import populace
from populace.errors import InputError
from populace.sources.countries import all_countries, find_country
from populace.sources.un_regions import all_regions, countries_in, find_place


@pytest.mark.parametrize(
    ("name", "code"),
    [
        *[("austria", "AUT"), ("aut", "AUT"), (" At ", "AUT"), ("NA", "NAM"), ("UK", "GBR")],
        *[("040", "AUT"), ("40", "AUT"), ("840", "USA"), ("Somalia", "SOM"), ("Kosovo", "XKX")],
        ("Côte d’Ivoire", "CIV"),  # noqa: RUF001
        *[("türkiye", "TUR"), ("St. Lucia", "LCA"), ("the Netherlands", "NLD")],
        *[("Trinidad & Tobago", "TTO"), ("Congo-Brazzaville", "COG"), ("DR Congo", "COD")],
        *[("Österreich", "AUT"), ("Deutschland", "DEU"), ("Polska", "POL"), ("Suomi", "FIN")],
        *[("日本", "JPN"), ("Россия", "RUS"), ("Ελλάδα", "GRC"), ("भारत", "IND"), ("مصر", "EGY")],
    ],
)
def test_a_country_goes_by_any_of_its_names(name, code):
    assert find_country(name).code == code


def test_no_name_leads_to_another_place():
    for one in all_countries():
        for name in (one.name, one.code, one.short_code, str(one.number)):
            assert find_place(name) == one
    for region in all_regions():
        assert find_place(region.name) == region


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("Austira", "Did you mean 'Austria'"),
        ("Eruope", "Did you mean 'Europe'"),
        ("Korea", "two countries.*South Korea.*North Korea"),
        ("Congo", r"two countries.*\(COD\).*\(COG\)"),
        ("England", "part of 'United Kingdom'.*demography.data"),
        ("", "populace countries"),
    ],
)
def test_a_name_that_is_no_country_is_explained(name, message):
    with pytest.raises(InputError, match=message):
        find_place(name)


def test_regions_have_the_members_that_the_un_lists(mirror):
    listing = next(mirror.rglob("UNlocations.txt")).read_text(encoding="utf-8")
    header, *rows = (line.split("\t") for line in listing.splitlines())
    rows = [dict(zip(header, row, strict=True)) for row in rows if row[6] == "4"]
    assert {int(row["country_code"]) for row in rows} == {one.number for one in all_countries()}
    for region in all_regions():
        if region.name not in ("World", "Americas"):
            columns = ("reg_code", "area_code", f"agcode_{region.number}000")
            listed = [row for row in rows if str(region.number) in map(row.get, columns)]
            assert {int(row["country_code"]) for row in listed} == {
                one.number for one in region.members
            }, region.name


def test_a_country_that_is_named_twice_counts_once():
    codes = [one.code for one in countries_in(["Austria", "Western Europe", "AT"])]
    assert codes[0] == "AUT"
    assert len(codes) == len(set(codes)) == 9


def test_the_list_says_what_has_been_fetched(printed, mirror, monkeypatch, tmp_path):
    monkeypatch.setenv("POPULACE_DATA", str(tmp_path / "data"))
    monkeypatch.setenv("POPULACE_MIRROR", str(mirror))
    assert "the UN's annual figures: fetched" in printed("fetch", "Somalia", "--only", "demography")
    listed = populace.countries()
    assert len(listed) == 237
    assert listed.filter(demography="yes")["code"].to_list() == ["SOM"]
    lines = printed("countries").splitlines()
    assert [line.split()[0] for line in lines if "demography" in line] == ["Somalia"]
