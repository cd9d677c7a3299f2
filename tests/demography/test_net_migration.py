"""Net migration as a change and as a table, and gross counts in place of the UN's net flows."""

import numpy as np
import pytest

import populace
from populace import InputError
from tests.demography.samples import SEXES, by_age, expected, grid, run, scenario, total, write

PEOPLE = grid("count", 200, year=[2020], sex=SEXES, age=range(100))


def net(results, year=None, **where):
    arriving, leaving = (
        total(results.events, year, event=event, **where) for event in ("immigration", "emigration")
    )
    return arriving - leaving


@pytest.mark.parametrize("country", ["Nepal", "Austria"])
@pytest.mark.parametrize("count", [-500_000, -1000, 0, 5000, 200_000])
def test_a_change_sets_the_net_number(country, count):
    changes = [{"event": "net_migration", "count": count, "start": 2026}]
    results = expected(country, 2025, 2028, changes=changes)
    assert net(results, 2025) == pytest.approx(net(expected(country, 2025, 2026)))
    assert [net(results, year) for year in (2026, 2027)] == pytest.approx([count] * 2, 1e-3, 1)


def test_a_ratio_scales_the_net_number():
    changes = [{"event": "net_migration", "ratio": 0.5}]
    half = net(expected("Nepal", 2025, 2026, changes=changes))
    assert half == pytest.approx(net(expected("Nepal", 2025, 2026)) / 2, rel=0.02)


@pytest.mark.parametrize(("count", "emigrants"), [(1000, 400), (-100, 400), (-900, 900)])
def test_gross_emigration_stays_while_immigration_can_make_up_the_rest(count, emigrants, tmp_path):
    folder = write(
        tmp_path,
        population=PEOPLE,
        immigration="year,count;2020,700",
        emigration="year,count;2020,400",
    )
    results = run(
        folder, 2020, 2021, model="pde", changes=[{"event": "net_migration", "count": count}]
    )
    assert net(results) == pytest.approx(count, rel=1e-3)
    assert total(results.events, event="emigration") == pytest.approx(emigrants, rel=0.02)


@pytest.mark.parametrize(
    ("country", "event"),
    [*((name, "immigration") for name in ("Nepal", "India", "Brazil")), ("Canada", "emigration")],
)
def test_a_gross_count_against_the_net_flow_has_the_ages_of_migrants(country, event):
    results = expected(country, 2025, 2026, changes=[{"event": event, "count": 200_000}])
    ages = by_age(results.events, event=event)
    assert ages.sum() == pytest.approx(200_000, rel=1e-3)
    assert ages[60:].sum() < 0.15 * ages.sum() < 0.4 * ages.sum() < ages[18:45].sum()
    assert total(results.events, event=event, sex="male") == pytest.approx(100_000, rel=0.05)
    assert any("illustrative ages" in note for note in results.notes)


def test_a_count_within_the_net_gain_keeps_its_ages():
    changes = [{"event": "immigration", "count": 1000}]
    own, few = (
        by_age(expected("Canada", 2025, 2026, **keys).events, event="immigration")
        for keys in ({}, {"changes": changes})
    )
    np.testing.assert_allclose(few, own * 1000 / own.sum(), atol=1e-6)


def test_only_net_migration_can_be_negative():
    with pytest.raises(InputError, match="net_migration"):
        expected("Nepal", 2025, 2026, changes=[{"event": "immigration", "count": -5}])


@pytest.mark.parametrize("heading", ["count", "Net migration", "Wanderungssaldo"])
@pytest.mark.parametrize("count", [300, -300])
def test_a_table_of_net_migration_keeps_its_sign(heading, count, tmp_path):
    folder = write(tmp_path, population=PEOPLE, net_migration=f"year,{heading};2020,{count}")
    residents = total(run(folder, 2020, 2021, model="pde").population, 2021)
    assert residents == pytest.approx(40_000 + count, abs=1)


def test_gains_and_losses_by_age_are_both_kept_and_their_total_is_not_counted_again(tmp_path):
    table = "year,age,count;2020,0-29,-200;2020,30+,500;2020,total,300"
    results = run(write(tmp_path, population=PEOPLE, net_migration=table), 2020, 2021, model="pde")
    assert by_age(results.events, event="immigration")[30:].sum() == pytest.approx(500)
    assert by_age(results.events, event="emigration")[:30].sum() == pytest.approx(200, rel=0.01)
    assert net(results) == pytest.approx(300, abs=2)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"immigration": "year,count;2020,5"}, "both net migration and immigration"),
        (
            {
                "net_migration": "year,sex,age,count;2020,male,total,1;2020,female,total,2;"
                "2020,total,0-29,1;2020,total,30+,2"
            },
            "cannot be crossed",
        ),
    ],
)
def test_a_net_table_that_cannot_be_used_is_refused(tables, message, tmp_path):
    tables = {"population": PEOPLE, "net_migration": "year,count;2020,300"} | tables
    with pytest.raises(InputError, match=message):
        run(write(tmp_path, **tables), 2020, 2021)


def test_a_change_can_be_written_as_an_intervention():
    change = {"name": "fewer", "event": "net_migration", "count": 0, "ages": "20-39", "start": 2026}
    base = scenario(None, 2025, 2028, country="Malta", scale=0.1)
    one, other = (
        populace.run(base, changes=changes).events
        for changes in (
            {"demography.changes": [change]},
            {"interventions": [change | {"kind": "demography"}]},
        )
    )
    assert one.equals(other)
    assert not one.equals(populace.run(base).events)
    with pytest.raises(InputError, match='kind = "hazard"'):
        base.changed({"demography.changes": [change | {"ages": "6-11 months"}]})
