"""Whether 90% posterior intervals cover the truth, on data that are simulated from the prior.

The sampler and the likelihood are those of `populace calibrate --draws`. The two models are small
stand-ins with chance in them, since hundreds of fits of a scenario would take days.
"""

import argparse

import numpy as np

from populace.experiments.calibration import sampler
from populace.experiments.calibration.likelihood import Likelihood
from populace.scenario.experiment import Target

PEOPLE, DRAWS = 100_000, 200
TARGETS = [Target(outcome="cases", file="cases.csv", reporting="fit")]


def epidemic(points, generator):
    """Weekly infections in a chain binomial, by the reproduction number and the first cases."""
    reproduction, first = (np.exp(points * [0.15, 0.5]) * [1.7, 200]).T
    infected = first.clip(max=PEOPLE).astype(int)
    susceptible, weeks = PEOPLE - infected, []
    for _ in range(14):
        infected = generator.binomial(susceptible, -np.expm1(-reproduction * infected / PEOPLE))
        susceptible = susceptible - infected
        weeks.append(infected)
    return np.transpose(weeks).astype(float)


def chronic(points, generator):
    """Yearly deaths of the ill in a cohort, by the incidence and their mortality."""
    incidence, mortality = (np.exp(points * 0.4) * [0.03, 0.15]).T
    well, ill, years = np.full(len(points), PEOPLE), np.zeros(len(points), int), []
    for _ in range(20):
        onsets = generator.binomial(well, -np.expm1(-incidence))
        years.append(generator.binomial(ill + onsets, -np.expm1(-mortality)))
        well, ill = well - onsets, ill + onsets - years[-1]
    return np.transpose(years).astype(float)


def fit(model, seed):
    generator = np.random.default_rng([seed, 1])
    truth = generator.standard_normal((1, 4))
    runs = model(truth[:, :2], generator)
    (observed,) = Likelihood(TARGETS, runs, 0.5).observe(runs, truth[:, 2:], seed)
    likelihood = Likelihood(TARGETS, observed, 0.5)
    whole = sampler.Model(lambda points: model(points, generator), likelihood, 2, 4)
    found = sampler.sample(whole, DRAWS, seed)
    low, high = np.quantile(found.points, [0.05, 0.95], axis=0)
    return *((low <= truth[0]) & (truth[0] <= high)), found.distinct >= 0.5


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only show that it runs")
    count = 1 if parser.parse_args().quick else 100
    for model in (epidemic, chronic):
        *covered, converged = np.mean([fit(model, seed) for seed in range(count)], axis=0)
        print(
            f"{model.__name__}, {count} fits: the two parameters, reporting and dispersion are "
            f"covered in {', '.join(f'{it:.0%}' for it in covered)}; {converged:.0%} converged",
            flush=True,
        )


if __name__ == "__main__":
    main()
