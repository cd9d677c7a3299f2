"""Stride's files: small ones written here, and its own."""

import datetime

import numpy as np
import polars as pl
import pytest

from populace import InputError
from populace.epidemics.stride.contacts import read_contacts, read_holidays
from populace.epidemics.stride.diseases import read_disease, read_immunity
from populace.formats.stride.outbreak import scenario_sections
from populace.formats.stride.run_file import read_run
from tests.epidemics.samples import assert_share, caught, run


def cumulative(tag, *shares):
    return f"<{tag}>{''.join(f'<probability>{share}</probability>' for share in shares)}</{tag}>"


DISEASE = (
    "<disease>"
    + cumulative("start_symptomatic", 0, 0, 0, 0.5, 1)
    + cumulative("time_asymptomatic", 0, 0.25, 1)
    + cumulative("time_infectious", 0, 0, 0, 1)
    + cumulative("time_symptomatic", 0, 0, 0, 0, 1)
    + "<transmission><b0>0</b0><b1>30</b1><b2>-10</b2></transmission></disease>"
)


def from_file(path, **keys):
    return {"name": "pox", "file": path, "seeds": [{"count": 20_000}], **keys}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_disease_file_times_infectiousness_from_before_the_onset(city, tmp_path, encoding):
    (tmp_path / "pox.xml").write_text(DISEASE, encoding=encoding)
    results = run(city, from_file(tmp_path / "pox.xml", transmission=0), days=10, epidemics={})
    states = (
        results["epidemic_states"].group_by("state", "date").agg(pl.sum("entered")).sort("date")
    )
    expected = {
        "infectious": (2, [0.375, 0.5, 0.125]),
        "symptomatic": (4, [0.5, 0.5]),
        "convalescent": (5, [0.375, 0.5, 0.125]),
        "recovered": (8, [0.5, 0.5]),
    }
    for state, (first, shares) in expected.items():
        entries = states.filter(pl.col("entered") > 0, state=state)
        assert entries["date"][0] == datetime.date(2024, 1, first)
        for count, share in zip(entries["entered"], shares, strict=True):
            assert_share(count, 20_000, share)


def test_r0_from_the_polynomial(village, tmp_path):
    (tmp_path / "pox.xml").write_text(DISEASE)
    pox = from_file(tmp_path / "pox.xml", r0=5.6, r0_from="file")
    assert run(village, pox, days=1)["epidemic_summary"]["transmission"][0] == pytest.approx(0.2)
    with pytest.raises(InputError, match="no probability for an R0 of 25"):
        run(village, {**pox, "r0": 25})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (DISEASE[:-3], "not XML"),
        (DISEASE.replace("0.25", "0,25"), "decimal point"),
        (DISEASE.replace("0.5", "1.5"), "from 0 to 1"),
        (DISEASE.replace("time_infectious", "time"), "<time_infectious> is not a cumulative"),
        ("<immunity/>", "begins with <disease>"),
    ],
)
def test_mistakes_in_a_disease_file(tmp_path, text, words):
    (tmp_path / "pox.xml").write_text(text)
    with pytest.raises(InputError, match=f"pox.xml: .*{words}"):
        read_disease(tmp_path / "pox.xml")


def test_strides_own_files(reference_data, village):
    files = reference_data / "stride"
    measles = read_disease(files / "disease_measles.xml")
    probability = measles.transmission(11)
    assert 35.9482152134492 * probability - 9.75320013729009 * probability**2 == pytest.approx(11)
    assert "symptomatic" in read_disease(files / "disease_influenza.xml").course.states
    immunity = read_immunity(files / "immunity_measles_belgium.xml")
    assert (immunity[0], immunity[16], immunity[110]) == (0.25, 0.7562, 0.9929)
    holidays = read_holidays(files / "holidays_flanders_2017.json", 2030)
    assert (datetime.date(2017, 7, 21), datetime.date(2017, 7, 22), True) in holidays
    assert sum(for_all for _, _, for_all in holidays) == 10
    assert read_holidays(files / "holidays_none.json", 2030) == []
    matrices = read_contacts(files / "contact_matrix_flanders_subpop.xml.gz")
    assert matrices.keys() == {"household", "school", "work", "community", "leisure"}
    np.testing.assert_allclose(
        matrices["household"].values[0, :2], [0.046899360939, 0.055536828725]
    )


def test_a_run_file_becomes_a_scenario(reference_data, village):
    files = reference_data / "stride"
    root = read_run(files / "config" / "belgium_simulation.xml")
    root.child("seeding_rate").text = "0.01"

    def locate(name):
        return str(next(files.glob(f"{name}*")))

    sections = scenario_sections(root, locate)
    results = run(village, *sections.pop("diseases"), days=25, society={}, **sections)
    assert_share(results["epidemic"]["immune"][0], 6400, 0.8)
    assert results["epidemic"]["infections"][0] == 64
    assert results["epidemic_summary"]["transmission"][0] == pytest.approx(0.3368, abs=1e-4)
    assert {"household", "work", "community", "leisure"} <= set(caught(results)["setting"])
    root.child("vaccine_profile").text = "Cocoon"
    with pytest.raises(InputError, match="Cocoon cannot be imported"):
        scenario_sections(root, locate)
