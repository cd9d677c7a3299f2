"""Death rates as life tables publish them: by age group, and closed at an old age."""

import math

import numpy as np
import pytest

from populace import InputError
from tests.demography.samples import SEXES, build, by_age, grid, run, total, write

AGES = np.arange(111)
ODDS = np.exp(0.11 * (AGES - 99.5))
RATES = 0.0005 + ODDS / (1 + ODDS)
LIVED = 1e4 * np.exp(RATES / 2 - RATES.cumsum())
PEOPLE = grid("count", lambda _, __, age: LIVED[age] / 2, year=[2020], sex=SEXES, age=range(111))


def abridged(heading, last=90):
    rows = [("year", "age", heading)]
    for first in range(0, last, 5):
        rows.append((2020, f"{first}-{first + 4}", -math.expm1(-RATES[first : first + 5].sum())))
    return [*rows, (2020, f"{last}+", 1)]


def test_an_abridged_qx_is_for_its_whole_group(tmp_path):
    results = run(
        write(tmp_path, population=PEOPLE, deaths=abridged("qx")), 2020, 2021, model="pde"
    )
    assert total(results.events) == pytest.approx(RATES @ LIVED, rel=0.03)
    assert any("whole age group" in note for note in results.notes)


def test_a_probability_by_groups_stays_yearly_and_says_so(tmp_path):
    folder = write(tmp_path, population=PEOPLE, deaths=abridged("probability"))
    assert build(folder, 2020, 2021).exits["death"][0, 0, 0, 60] == pytest.approx(
        RATES[60:65].sum()
    )
    assert any("head the column qx" in note for note in run(folder, 2020, 2021, scale=0.01).notes)


def test_a_life_table_that_closes_early_is_refused(tmp_path):
    with pytest.raises(InputError, match="ends at 75"):
        build(write(tmp_path, population=PEOPLE, deaths=abridged("qx", 75)), 2020, 2021)


@pytest.mark.parametrize("last", ["85+", "85"])
def test_the_oldest_die_faster_than_the_tables_last_rate(last, tmp_path):
    pooled = RATES[85:] @ LIVED[85:] / LIVED[85:].sum() if last == "85+" else RATES[85]
    deaths = [
        *grid("rate", lambda _, age: RATES[age], year=[2020], age=range(85)),
        (2020, last, pooled),
    ]
    folder = write(tmp_path, population=PEOPLE, deaths=deaths)
    results = run(folder, 2020, 2060, model="pde")
    assert by_age(results.population, 2060)[100:].sum() == pytest.approx(LIVED[100:].sum(), rel=0.2)
    assert total(results.events, 2020) == pytest.approx(RATES @ LIVED, rel=0.01)
    flat = build(folder, 2020, 2021, source="legacy").exits["death"]
    np.testing.assert_allclose(flat[..., 85:], pooled)
