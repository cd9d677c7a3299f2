"""Moves between regions."""

import numpy as np
import pytest
from scipy.linalg import expm

from tests.demography.samples import SEXES, by_age, grid, imbalance, run, total, write

PEOPLE = grid("count", 500, year=[2020], region="ABC", sex=SEXES, age=range(20, 60))


def test_totals_in_and_out_are_both_met(tmp_path):
    out, into = {"A": 3000, "B": 1000, "C": 2000}, {"A": 500, "B": 3000, "C": 2500}
    tables = {
        name: grid("count", lambda _, region, at=at: at[region], year=[2020], region="ABC")
        for name, at in (("moves_out", out), ("moves_in", into))
    }
    folder = write(tmp_path, population=PEOPLE, **tables)
    expected, agents = run(folder, 2020, 2021, model="pde"), run(folder, 2020, 2021)
    for event, counts in (("move_out", out), ("move_in", into)):
        for region, count in counts.items():
            assert total(expected.events, event=event, region=region) == pytest.approx(count, 2e-3)
            assert abs(total(agents.events, event=event, region=region) - count) < 4 * count**0.5
    assert np.array_equal(
        *(by_age(agents.events, event=event) for event in ("move_in", "move_out"))
    )
    assert imbalance(agents) == 0


@pytest.mark.parametrize(("model", "tolerance"), [("pde", 3e-3), ("ode", 3e-3), ("agents", 0.025)])
def test_rates_by_route_follow_the_matrix_exponential(tmp_path, model, tolerance):
    moves = "year,origin,destination,rate; 2020,A,B,0.2; 2020,A,C,0.1; 2020,B,C,0.15; 2020,C,A,0.05"
    generator = np.array([[-0.3, 0.2, 0.1], [0, -0.15, 0.15], [0.05, 0, -0.05]])
    people = run(
        write(tmp_path, population=PEOPLE, moves=moves), 2020, 2024, model=model
    ).population
    found = [total(people, 2024, region=region) for region in "ABC"]
    assert found == pytest.approx(np.full(3, 40_000) @ expm(4 * generator), rel=tolerance)


def test_routes_keep_their_ages_and_moves_inside_a_region_do_not_count(tmp_path):
    moves = (
        "year,origin,destination,age,count; 2020,A,B,20-29,900; 2020,A,C,40+,400;"
        "2020,B,B,20-29,5000"
    )
    events = run(write(tmp_path, population=PEOPLE, moves=moves), 2020, 2021).events
    young, old = (by_age(events, event="move_in", region=region) for region in "BC")
    assert young.sum() == young[20:30].sum() == pytest.approx(900, abs=4 * 30)
    assert old.sum() == old[40:].sum() == pytest.approx(400, abs=4 * 20)
    assert set(events.filter(event="move_out")["region"]) == {"A"}


def test_a_mover_takes_on_the_new_regions_rates_at_once(tmp_path):
    folder = write(
        tmp_path,
        population="year,region,sex,age,count; 2020,A,male,30,50000; 2020,B,male,30,0",
        moves="year,origin,destination,rate; 2020,A,B,1",
        deaths="year,region,rate; 2020,A,0; 2020,B,2",
    )
    events = run(folder, 2020, 2021).events
    # The sum of two exponential waiting times.
    expected = 50_000 * (1 - 2 * np.exp(-1) + np.exp(-2))
    assert total(events, event="death", region="A") == 0
    assert abs(total(events, event="death") - expected) < 4 * expected**0.5


def test_movers_between_states_settle_in_proportion_to_the_towns(tmp_path):
    sizes = {"N": 40_000, "S1": 3000, "S2": 1000}
    folder = write(
        tmp_path,
        regions="region,parent; N,; S,; S1,S; S2,S",
        population=grid(
            "count", lambda _, at, *__: sizes[at], year=[2020], region=sizes, sex=["male"], age=[30]
        ),
        moves_out="year,region,rate; 2020,N,0.2; 2020,S,0.2",
    )
    events = run(folder, 2020, 2021).events
    moved = total(events, event="move_out", region="N")
    first, second = (total(events, event="move_in", region=town) for town in ("S1", "S2"))
    assert first + second == moved
    assert abs(first - 0.75 * moved) < 4 * np.sqrt(moved * 0.75 * 0.25)


def test_totals_that_differ_give_shares_and_a_note(tmp_path):
    folder = write(
        tmp_path,
        population=PEOPLE,
        moves_out=grid("count", 100, year=[2020], region="ABC"),
        moves_in="year,region,count; 2020,A,300; 2020,B,200; 2020,C,100",
    )
    results = run(folder, 2020, 2021, model="pde")
    assert total(results.events, event="move_in", region="A") == pytest.approx(150, rel=0.01)
    assert "different sums" in " ".join(results.notes)


def test_moves_of_a_single_region_are_said_to_be_unused(tmp_path):
    people = "year,region,sex,age,count; 2020,A,male,30,500"
    folder = write(tmp_path, population=people, moves_in="year,region,count; 2020,A,50")
    assert "moves are not used" in " ".join(run(folder, 2020, 2021).notes)


def test_gross_immigration_beside_the_uns_net_emigration_gets_a_warning(tmp_path):
    folder = write(tmp_path, population=PEOPLE, immigration="year,count; 2020,50")
    notes = run(folder, 2020, 2021, country="Andorra").notes
    assert "The UN's emigration is a net flow" in " ".join(notes)
