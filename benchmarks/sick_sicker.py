"""Processor time for one draw of Sick-Sicker's four strategies."""

import time

import numpy as np

import populace
from populace.api.examples import EXAMPLES

PEOPLE, YEARS = 100_000, 75
STRATEGIES = ("", "-a", "-b", "-ab")


def in_cycles(strategy: str) -> None:
    """A plain microsimulation. The states are healthy, sick, sicker and dead."""
    a, b = "a" in strategy, "b" in strategy
    onset, recovery, progression = -np.expm1(-np.array([0.15, 0.5, 0.105 * (0.6 if b else 1)]))
    moves = np.array([[1 - onset, onset, 0], [recovery, 0, progression], [0, 0, 1], [0, 0, 0]])
    moves[1, 1] = 1 - recovery - progression
    bounds = (moves * np.exp(-0.002 * np.array([1, 3, 10, 0]))[:, None]).cumsum(axis=1).T.copy()
    cost = np.array([2000, 4000, 15000, 0]) + (12000 * a + 13000 * b) * np.array([0, 1, 1, 0])
    utility = np.array([1, 0.95 if a else 0.75, 0.5, 0])
    generator, state = np.random.default_rng(1), np.zeros(PEOPLE, np.intp)
    totals = np.zeros(2)
    for year in range(YEARS):
        totals += np.array([cost, utility]) @ np.bincount(state, minlength=4) * 1.03**-year
        lot = generator.random(PEOPLE)
        state = np.sum([lot >= bound[state] for bound in bounds], axis=0)


def in_populace(strategy: str, model: str) -> None:
    file = EXAMPLES / f"sick-sicker{strategy}.toml"
    populace.run(populace.Scenario.from_file(file, {"demography.model": model}), threads=1)


if __name__ == "__main__":
    for name, run in {
        "NumPy, yearly cycles": in_cycles,
        "Populace, no agents": lambda strategy: in_populace(strategy, "pde"),
        "Populace, agents": lambda strategy: in_populace(strategy, "agents"),
    }.items():
        run("")  # Loads the compiled code.
        began = time.process_time()
        for strategy in STRATEGIES:
            run(strategy)
        print(f"{name}: {time.process_time() - began:.2f} s", flush=True)
