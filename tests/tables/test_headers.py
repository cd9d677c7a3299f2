"""A header of several rows is read where its cells prove how they belong together."""

import pytest

from populace.errors import InputError

BODY = "A,0-14,1,2,3,4\nA,15+,5,6,7,8\n"
LONG = "year,region,sex,age,count\n" + "".join(
    f"{year},A,{sex},{age},{first + 2 * (year - 2020) + (sex == 'f')}\n"
    for age, first in (("0-14", 1), ("15+", 5))
    for year in (2020, 2021)
    for sex in "mf"
)
FORMS = {
    "every cell filled": "region,age,2020,2020,2021,2021\n,,m,f,m,f\n" + BODY,
    "merged cells": "region,age,2020,,2021,\n,,m,f,m,f\n" + BODY,
    "merged and set right": "region,age,,2020,,2021\n,,m,f,m,f\n" + BODY,
    "names in the lower row": ",,2020,,2021,\nregion,age,m,f,m,f\n" + BODY,
    "names in both rows": "region,age,2020,,2021,\nregion,age,m,f,m,f\n" + BODY,
    "right under a title": "Residents\n,,2020,,2021,\nregion,age,m,f,m,f\n" + BODY,
    "a caption": "region,age,Jahr,,,\n,,2020,,2021,\n,,m,f,m,f\n" + BODY,
    "from pandas": "year,,2020,2020,2021,2021\nsex,,m,f,m,f\nregion,age,,,,\n" + BODY,
    "sexes above years": "region,age,Männer,,Frauen,\n,,2020,2021,2020,2021\n"
    "A,0-14,1,3,2,4\nA,15+,5,7,6,8\n",
    "years above ages": "region,sex,2020,,2021,\n,,0-14,15+,0-14,15+\nA,m,1,5,3,7\nA,f,2,6,4,8\n",
    "three rows": "region,2020,,,,2021,,,\n,m,,f,,m,,f,\n,0-14,15+,0-14,15+,0-14,15+,0-14,15+\n"
    "A,1,5,2,6,3,7,4,8\n",
    "only a caption": "region,sex,age,Year,\n,,,2020,2021\n"
    "A,m,0-14,1,3\nA,f,0-14,2,4\nA,m,15+,5,7\nA,f,15+,6,8\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_it_gives_what_the_long_table_gives(cells, form):
    assert cells(FORMS[form]) == cells(LONG)


def test_a_total_belongs_to_its_own_row(cells):
    found = cells("year,total,,m,,f,\n" + ",total,0-14" * 3 + "\n2020,3,3,1,1,2,2\n")
    assert found[2020, None, None, None, None] == found[2020, None, None, 0, 15] == 3
    assert found[2020, None, "female", None, None] == 2


def test_a_merged_cell_runs_on_over_rounds_of_two_lengths(cells):
    found = cells("age,2020,,,2021,\n,m,f,total,m,f\n0+,1,2,3,4,5\n")
    assert {key[:3:2]: value for key, value in found.items()} == {
        **{(2020, None): 3, (2020, "male"): 1, (2020, "female"): 2},
        **{(2021, "male"): 4, (2021, "female"): 5},
    }


def test_a_sex_above_the_years_is_no_title(cells):
    assert {key[2] for key in cells(",women,\nage,2020,2021\n0+,5,6\n")} == {"female"}


@pytest.mark.parametrize(
    "text",
    [
        ",,2020,,,\nregion,age,m,f,m,f\n" + BODY,  # The second round has no year.
        ",,2020,2021,,\nregion,age,m,f,m,f\n" + BODY,
        "region,2020,2021\n,5,6\nA,7,8\n",  # Values without a region, and not the ages 5 and 6.
    ],
)
def test_rows_that_prove_nothing_are_refused(cells, text):
    with pytest.raises(InputError):
        cells(text)
