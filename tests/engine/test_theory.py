"""The engine against closed forms. `assert_close` also checks that a 1% bias would fail."""

import math

import numpy as np
import pytest
from scipy import stats

from populace import Table
from populace.engine import randomness
from tests.engine.helpers import Inline, assert_close, dying, founders, simulate, total
from tests.engine.mayflies import Diary

MANY = 2_000_000


def binomial_error(count, chance):
    return np.sqrt(count * chance * (1 - chance))


def ages_at_death(*modules, **options):
    ages = []
    listener = Inline(lambda model: model.on_exit(lambda dead: ages.append(dead.exact_age)), "ages")
    simulate(*modules, listener, **options)
    return np.concatenate(ages)


@pytest.mark.parametrize("step", ["year", "month"])
def test_a_constant_hazard_gives_exponential_survival(step):
    state = simulate(founders(MANY), dying(0.4), end=2003, step=step, count_every="6 months")
    alive = np.array([cells.agents.sum() for cells in state.ledger.stocks.values()])[1:]
    chance = np.exp(-0.4 * np.array([182 / 366, 1, 1 + 181 / 365, 2, 2 + 181 / 365, 3]))
    assert_close(alive, MANY * chance, binomial_error(MANY, chance))


def test_a_rate_above_one_is_not_read_as_a_share():
    lived = ages_at_death(founders(MANY // 2), dying(12), end=2003) - 30.5
    assert_close(lived.mean(), 1 / 12, 1 / 12 / math.sqrt(len(lived)))
    assert stats.kstest(lived, "expon", args=(0, 1 / 12)).pvalue > 1e-4


def test_equal_birth_and_death_rates_keep_a_population_level():
    def births(model):
        model.hazard("birth", 0.2, lambda parents: parents.spawn("birth", sex=1))

    state = simulate(founders(MANY), dying(0.2), Inline(births), end=2005)
    # A critical birth-death process has variance (birth rate + death rate) * time per founder.
    assert_close(len(state.people), MANY, math.sqrt(MANY * 0.4 * 5))
    assert_close(total(state, "birth"), MANY, math.sqrt(MANY * (1 + 1 + 2 / 3)))


def test_a_cohort_lives_as_long_as_its_life_table_says():
    rates = 0.002 + 3e-5 * np.exp(0.1 * np.arange(111))
    rates[0] = 0.1
    reaching = np.exp(rates - rates.cumsum())
    expectancy = (reaching * -np.expm1(-rates) / rates)[:-1].sum() + reaching[-1] / rates[-1]
    ages = ages_at_death(founders(500_000, age=0), dying(Table(rates, by="age")), end=2125)
    assert len(ages) == 500_000
    assert_close(ages.mean(), expectancy, ages.std() / math.sqrt(len(ages)))


def test_hazards_compete_in_proportion():
    def leaving(model):
        model.hazard("emigration", 1.5, lambda people: people.remove("emigration"))

    state = simulate(founders(MANY), dying(1.0), Inline(leaving))
    chance = 1.0 / 2.5 * -math.expm1(-2.5)
    assert_close(total(state, "death"), MANY * chance, binomial_error(MANY, chance))


def test_the_hazard_switches_exactly_at_the_birthday_and_at_new_year():
    rates = Table([[0, 2], [0.5, 0]], by=["year", "age"], first_year=2000)
    ages = ages_at_death(founders(MANY, age=0.25), dying(rates), end=2003)
    assert ages.min() > 1
    assert ages.max() < 1.25
    chance = -math.expm1(-2 * 0.25)
    assert_close(len(ages), MANY * chance, binomial_error(MANY, chance))


def test_births_in_one_long_step_are_poisson_and_infants_die_in_it():
    def births(model):
        model.column("children", np.int8)

        def give_birth(mothers):
            mothers["children"] = mothers["children"] + 1
            mothers.spawn("birth", sex=0)

        model.hazard("birth", Table([0, 2], by="sex"), give_birth)

    state = simulate(founders(MANY), dying(Table([1, 0], by="age")), Inline(births))
    children = state.people.columns["children"][state.people.everyone()]
    chance = 2 * math.exp(-2)
    assert_close(np.sum(children == 2), MANY * chance, binomial_error(MANY, chance))
    # Born at a uniform time, a child dies within the year with chance 1/e.
    assert_close(total(state, "death"), 2 * MANY / math.e, math.sqrt(2 * MANY / math.e))


def test_a_rate_function_is_followed_between_events():
    def ageing(model):
        model.hazard(
            "death",
            lambda them: 2 * (them.exact_age - 30.5),
            lambda d: d.remove("death"),
            at_most=3,
        )

    state = simulate(founders(MANY), Inline(ageing))
    assert_close(len(state.people), MANY / math.e, binomial_error(MANY, 1 / math.e))


def test_a_change_of_state_changes_the_hazard_at_once():
    def illness(model):
        def fall_ill(people):
            people["health"] = "ill"

        model.state("health", ["well", "ill"])
        model.hazard("onset", Table([1, 0], by="health"), fall_ill)
        model.multiply("death", Table([0, 3], by="health"))

    state = simulate(founders(MANY), dying(1), Inline(illness))
    chance = 1 - (3 * math.exp(-1) - math.exp(-3)) / 2
    assert_close(total(state, "death"), MANY * chance, binomial_error(MANY, chance))


def test_nobody_acts_after_death():
    def busy(model):
        model.hazard("call", 20, lambda people: people.record("call"))
        model.scheduled_event("visit", lambda people: people.record("call"))
        model.on_entry(lambda people: people.schedule("visit", in_days=200))
        model.on_birthday(lambda people: people.record("call"))

    diary = Diary(["call"])
    simulate(founders(2000), dying(2), Inline(busy), diary, end=2002)
    died = {key: time for time, key, _, _, event in diary.lines if event == "death"}
    assert len(died) > 1900
    assert all(time <= died.get(key, math.inf) for time, key, *_ in diary.lines)


def test_draws_are_uniform_and_unrelated_for_neighbouring_keys_and_streams():
    keys = np.arange(MANY)
    first, second = (randomness.uniform(keys, randomness.name_key(name)) for name in "ab")
    later = randomness.uniform(keys, randomness.name_key("a"), 1)
    for other in (second, later, np.roll(first, 1)):
        cells = np.histogram2d(first, other, bins=50, range=[(0, 1), (0, 1)])[0]
        assert stats.chisquare(cells.ravel()).pvalue > 1e-4


def test_the_engines_logarithm_is_accurate():
    numbers = [
        2.0**-53,
        1 - 2.0**-53,
        0.5,
        *np.round(np.geomspace(1e-12, 0.99, 500) * 2**53) / 2**53,
    ]
    found = [randomness.exponential(number) for number in numbers]
    np.testing.assert_allclose(found, -np.log1p(-np.array(numbers)), rtol=1e-15)
