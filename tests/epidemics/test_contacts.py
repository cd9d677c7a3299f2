import math

import numpy as np
import polars as pl
import pytest

from populace import InputError
from populace.epidemics import reading
from populace.tables import Spellings
from tests.epidemics.samples import (
    FROZEN,
    START,
    assert_near,
    caught,
    day,
    disease,
    folder,
    run,
    seeded,
)

STEADY = disease(latent=0, infectious=14, transmission=0.002, seeds=1500)
LONG = "setting,age,contact_age,contacts\n" + "".join(
    f"community,{row}\n" for row in ("0-19,0-19,8", "0-19,20+,3", "20+,0-19,1", "20+,20+,9")
)


def days_with(results, *settings):
    dates = caught(results).filter(pl.col("setting").is_in(settings))["date"]
    return set((dates - START).dt.total_days())


def test_weekends_and_holidays(city, tmp_path):
    (tmp_path / "holidays.csv").write_text("start,end,applies_to\n2024-01-09,2024-01-11,Schools\n")
    contacts = {
        "matrices": {"school": 20, "work": 10, "community": 10},
        "weekend": "friday",
        "holidays": [{"start": day(1)}, {"start": day(5), "end": day(7), "applies_to": "schools"}],
        "holidays_file": tmp_path / "holidays.csv",
    }
    results = run(city, STEADY, days=14, society={}, contacts=contacts)
    days_off = {1, 4, 11}
    assert days_with(results, "leisure") == days_off
    assert (
        days_with(results, "work") == days_with(results, "community") == set(range(14)) - days_off
    )
    education = days_with(results, "daycare", "school", "college")
    assert education == set(range(14)) - days_off - {5, 6, 8, 9}


def test_each_level_of_education_has_its_own_contacts(city):
    contacts = {"matrices": {"daycare": 30, "college": 20}}
    results = run(city, {**STEADY, "transmission": 0.01}, days=5, society={}, contacts=contacts)
    ages = caught(results).group_by("setting").agg(low=pl.min("age"), high=pl.max("age"))
    assert ages.sort("setting").select(
        "setting", pl.col("low") >= 18, pl.col("high") <= 3
    ).rows() == [
        ("college", True, False),
        ("daycare", False, True),
    ]


def test_a_country_s_matrices_keep_each_age_s_total(city):
    results = run(city, disease(), days=1, society={}, contacts={"country": "Japan"})
    fit = results["epidemic_contacts"].group_by("setting", "age").agg(pl.sum("given", "realised"))
    everyone = fit.filter(pl.col("setting").is_in(["household", "community"]))
    pupils = fit.filter(setting="daycare, school, college", age="10 to 14")
    for rows in (everyone, pupils):
        assert rows["given"].min() > 1
        np.testing.assert_allclose(rows["realised"], rows["given"])
    assert any("Prem" in credit for credit in results.manifest["credits"])


def test_a_matrix_is_the_same_long_wide_or_inline(village, tmp_path):
    (tmp_path / "long.csv").write_text(LONG)
    (tmp_path / "wide.csv").write_text("20+;age;0-19;Note\n3;0-19;8,0;x\n9;20+;1;\n")
    inline = {"age_groups": [0, 20], "values": [[8, 3], [1, 9]]}
    given = (
        {"file": tmp_path / "long.csv"},
        {"matrices": {"community": tmp_path / "wide.csv"}},
        {"matrices": {"community": inline}},
    )
    first, *others = (caught(run(village, disease(), days=15, contacts=its)) for its in given)
    assert len(first) > 50
    assert all(first.equals(other) for other in others)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (LONG.replace("community,20+,20+,9\n", ""), "no value for age 20. with contacts of age 20"),
        (LONG + "community,20+,20+,9\n", "row 6: .* listed twice"),
        (LONG.replace("0-19", "0-20"), "overlap"),
        (LONG.replace(",8", ",-8"), "row 2: .* negative"),
        (LONG.replace("community", "comunity"), "Did you mean 'community'"),
    ],
)
def test_mistakes_in_a_matrix(tmp_path, text, words):
    (tmp_path / "matrix.csv").write_text(text)
    with pytest.raises(InputError, match=f"matrix.csv.*{words}"):
        reading.read_matrices(tmp_path / "matrix.csv", Spellings(), ["community"])


def test_under_strides_rule_both_of_a_pair_bring_contacts(home):
    (home / "threes.csv").write_text("size,share\n3,1\n")
    keys = {"society": {"households": {"sizes": home / "threes.csv", **FROZEN}}, "days": 4}
    data = folder(home, 24_000, ages=range(25, 65))
    pox = disease(latent=3, infectious=1, transmission=0.4, seeds=600)
    for contacts, rate in ((1, 2 * (0.25 + 0.25**2)), (9, 2 * (0.4995 + 0.4995**2))):
        matrices = {"household": contacts}
        results = run(data, pox, contacts={"method": "stride", "matrices": matrices}, **keys)
        expected = 2 * len(seeded(results)) * -math.expm1(-0.4 * rate) * 0.965
        assert_near(len(caught(results)), expected, math.sqrt(expected))
