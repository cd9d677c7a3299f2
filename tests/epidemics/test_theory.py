import math

import numpy as np
import polars as pl
import pytest
from scipy import integrate, optimize, stats

from tests.engine.helpers import Inline
from tests.epidemics import reference
from tests.epidemics.samples import (
    FROZEN,
    START,
    assert_near,
    assert_share,
    caught,
    day,
    disease,
    exponential,
    folder,
    run,
    seeded,
    total,
)

MILLION = 960_000


def with_times(results):
    days = (pl.col("date") - START).dt.total_days()
    return results["epidemic_transmissions"].with_columns(time=days + pl.col("hour") / 24)


def test_final_size(city):
    results = run(city, disease(latent=1, infectious=exponential(2), transmission=0.1), days=110)
    people, r0 = 48_000, 2.0
    share = optimize.brentq(lambda z: 1 - z - (1 - 20 / people) * math.exp(-r0 * z), 0.1, 1)
    variance = (
        people * share * (1 - share) * (1 + (1 - share) * r0**2) / (1 - (1 - share) * r0) ** 2
    )
    summary = results["epidemic_summary"].row(0, named=True)
    assert summary["over"]
    assert_near(summary["attack_rate"] * people, share * people, math.sqrt(variance))


def test_early_extinction(home):
    """Each of many seeds founds a birth-and-death process, whose chance to be extinct is known."""
    births, deaths, days, seeds, alive = 0.75, 0.5, 8, 2000, []

    def look(world):
        people = world.people
        alive[:] = [f"{key:016x}" for key in people.key[people.is_in("pox_state", "ill")]]

    pox = disease(
        latent=0, infectious=exponential(1 / deaths), transmission=births / 10, seeds=seeds
    )
    watch = Inline(lambda model: model.on_count(look))
    results = run(folder(home, MILLION), pox, days=days, modules=[watch])
    founder = {}
    for source, target in results["epidemic_transmissions"].select("source", "target").iter_rows():
        founder[target] = founder[source] if source else target
    fading = math.exp((deaths - births) * days)
    extinct = deaths * (1 - fading) / (births - deaths * fading)
    assert_share(seeds - len({founder[person] for person in alive}), seeds, extinct)


def test_growth_solves_the_renewal_equation(home):
    latent, infectious, rate = 2.0, 3.0, 0.7
    pox = disease(
        latent=exponential(latent), infectious=infectious, transmission=rate / 10, seeds=100
    )
    days = run(folder(home, MILLION), pox, days=24, epidemics={})["epidemic"]
    early, late = days["infections"][12:18].sum(), days["infections"][18:24].sum()
    left = days["susceptible"][17] / MILLION
    growth = optimize.brentq(
        lambda r: rate * left * -math.expm1(-r * infectious) / r / (1 + r * latent) - 1, 0.01, 2
    )
    assert_near(math.log(late / early) / 6, growth, math.sqrt(1 / early + 1 / late) / 6)


def test_several_generations_fit_in_a_day(home):
    births, deaths, seeds = 4.0, 3.0, 20_000
    pox = disease(latent=0, infectious=exponential(1 / deaths), transmission=0.4, seeds=seeds)
    days = run(folder(home, MILLION), pox, days=1, epidemics={})["epidemic"]

    def slopes(_, people):
        new = births * people[0] * people[1] / MILLION
        return -new, new - deaths * people[1]

    expected = integrate.solve_ivp(slopes, (0, 1), (MILLION - seeds, seeds), rtol=1e-8).y[1, -1]
    variance = seeds * (births + deaths) * math.e * (math.e - 1)
    assert_near(days["infected"][0], expected, math.sqrt(variance))


def test_households_follow_the_chain_binomial(home):
    (home / "threes.csv").write_text("size,share\n3,1\n")
    results = run(
        folder(home, 24_000, ages=range(25, 65)),
        disease(transmission=0.1, seeds=3000),
        society={"households": {"sizes": home / "threes.csv", **FROZEN}},
        contacts={"matrices": {"household": 2}},
        output={"people": True},
        days=20,
    )
    homes = results.people.group_by("household").agg(
        size=pl.len(),
        seeds=pl.col("id").is_in(seeded(results)["target"].implode()).sum(),
        infected=pl.col("pox_infections").sum(),
    )
    sizes = homes.filter(size=3, seeds=1)["infected"]
    escape = math.exp(-0.1 * 4)
    for size, chance in ((1, escape**2), (2, 2 * escape**2 * (1 - escape))):
        assert_share((sizes == size).sum(), len(sizes), chance)


def test_index_cases_infect_r0_others():
    """The long latency keeps later generations out, and half a percent of seeds hardly compete."""
    seeds = [{"count": 2002, "end": day(7)}]
    pox = disease(latent=14, infectious=5, r0=2.5, stay_home=0.5, seeds=seeds, susceptibility=0.8)
    keys = {"demography": {"country": "Iceland"}, "society": {}, "contacts": {"country": "Austria"}}
    results = run(None, pox, days=27, **keys)
    offspring = caught(results)["source"].value_counts()["count"]
    variance = (offspring**2).sum() / 2002 - (offspring.sum() / 2002) ** 2
    assert_near(offspring.sum() / 2002, 2.5, math.sqrt(variance / 2002))
    assert results["epidemic"]["reproduction_number"][:7].mean() == pytest.approx(
        offspring.sum() / 2002, rel=0.01
    )


def test_r0_gives_the_known_probability_in_one_pool(city):
    summary = run(city, disease(r0=3), days=1)["epidemic_summary"]
    assert_near(summary["transmission"][0], 3 / 40, 3 / 40 / math.sqrt(3 * 42_000))


def test_contacts_realise_their_matrix(home):
    given = np.array([[8.0, 3, 1], [1.5, 9, 1.5], [1, 3, 4]])
    pox = disease(latent=7, infectious=1, transmission=0.1, seeds=4000)
    contacts = {"matrices": {"community": {"age_groups": [0, 20, 60], "values": given.tolist()}}}
    results = run(folder(home, 240_000), pox, days=8, society={}, contacts=contacts)
    group = (pl.col("age") >= 20).cast(int) + (pl.col("age") >= 60).cast(int)
    sources = seeded(results).select(source="target", own=group)
    pairs = caught(results).join(sources, on="source").select("own", met=group)
    for (own, met), contacts in np.ndenumerate(given):
        # Seeds and each other's targets take up 2.5% of contacts.
        expected = len(sources.filter(own=own)) * contacts * 0.1 * 0.975
        assert_near(len(pairs.filter(own=own, met=met)), expected, math.sqrt(expected))
    fit = results["epidemic_contacts"]
    np.testing.assert_allclose(fit["realised"], fit["given"])


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        (exponential(3), stats.expon(scale=3)),
        ({"distribution": "gamma", "mean": 4, "standard_deviation": 2}, stats.gamma(4)),
        (
            {"distribution": "lognormal", "mean": 4, "standard_deviation": 3},
            stats.lognorm(0.668, 0, 3.2),
        ),
        (
            {"distribution": "weibull", "mean": 4.431, "standard_deviation": 2.316},
            stats.weibull_min(2, scale=5),
        ),
        ({"distribution": "uniform", "minimum": 5, "maximum": 10}, stats.uniform(5, 5)),
        (
            {"distribution": "triangular", "minimum": 0, "mode": 2, "maximum": 5},
            stats.triang(0.4, 0, 5),
        ),
        ({"distribution": "empirical", "shares": [0, 0.25, 0.5, 0.25]}, stats.binom(2, 0.5, loc=1)),
    ],
)
def test_durations_match_their_inputs(city, days, expected):
    results = run(city, disease(latent=days, transmission=0, seeds=40_000), days=9, epidemics={})
    for elapsed, ended in enumerate(results["epidemic"]["onsets"].cum_sum(), 1):
        assert_share(ended, 40_000, expected.cdf(elapsed - 1e-9))


def test_small_towns_agree_with_trying_every_pair(home):
    towns = [f"t{number:03}" for number in range(120)]
    flows = home / "nobody-commutes.csv"
    flows.write_text("origin,destination,count\n" + "".join(f"{to},{to},1\n" for to in towns))
    local = {"within_region": True}
    society = {
        "households": FROZEN,
        "work": {"commuting": flows, "mean_size": 8},
        **{name: {"participation": 0} for name in ("daycare", "preschool", "college")},
        **{
            name: {**local, "mean_size": 50}
            for name in ("primary", "secondary", "community", "leisure")
        },
    }
    contacts = {"household": 2, "school": 6, "work": 6, "community": 3, "leisure": 8}
    course = {"latent": 1.0, "infectious": 2.0}
    pox = disease(
        **{name: exponential(mean) for name, mean in course.items()},
        transmission=0.2,
        stay_home=0.3,
        seeds=[{"count": 2, "regions": town} for town in towns],
    )
    results = run(
        folder(home, 160 * len(towns), regions=towns),
        pox,
        days=80,
        society=society,
        contacts={"matrices": contacts},
        output={"people": True},
    )
    assert results["epidemic_summary"]["over"][0]
    ours = with_times(results).group_by("region").agg(size=pl.len(), time=pl.mean("time"))
    generator, sizes, times = np.random.default_rng(1), [], []
    for _, town in results.people.sort("region").group_by("region", maintain_order=True):

        def rates(column, contacts, town=town):
            pools = town[column].fill_null(-1).to_numpy()
            together = (pools[:, None] == pools) & (pools >= 0) & ~np.eye(len(pools), dtype=bool)
            return 0.2 * contacts * together / np.maximum(together.sum(axis=1, keepdims=True), 1)

        at_home = rates("household", 2)
        working_day = (
            at_home + rates("school_class", 6) + rates("workplace", 6) + rates("community", 3)
        )
        seeds = generator.choice(len(town), 2, replace=False)
        infected = reference.outbreak(
            generator,
            working_day,
            at_home + rates("leisure", 8),
            at_home,
            seeds,
            **course,
            stay_home=0.3,
        )
        sizes.append(np.isfinite(infected).sum())
        times.append(infected[np.isfinite(infected)].mean())
    assert stats.ks_2samp(ours["size"], sizes, method="asymp").pvalue > 1e-3
    assert stats.ks_2samp(ours["time"], times).pvalue > 1e-3
    assert total(results) > 40 * len(towns)
