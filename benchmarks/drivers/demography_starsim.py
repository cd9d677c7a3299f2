"""Starsim's own Deaths and Pregnancy modules."""

import itertools

import numpy as np
import pandas as pd
import starsim
from demography_workload import AGENTS, FERTILITY, MORTALITY, PYRAMID, STEPS_A_YEAR, YEARS
from measuring import measure

DEATH_RATES = pd.DataFrame(
    [(2025, ("Male", "Female")[sex], age, rate) for (sex, age), rate in np.ndenumerate(MORTALITY)],
    columns=["Time", "Sex", "AgeGrpStart", "mx"],
)
BIRTH_RATES = pd.DataFrame(
    [(year, age, FERTILITY[age]) for year, age in itertools.product((2020, 2040), range(15, 50))],
    columns=["Time", "AgeGrp", "ASFR"],
)


def set_up(agents):
    return starsim.Sim(
        people=starsim.People(agents, age_data=np.array(list(enumerate(PYRAMID)))),
        demographics=[
            starsim.Pregnancy(fertility_rate=BIRTH_RATES, rate_units=1),
            starsim.Deaths(death_rate=DEATH_RATES, rate_units=1),
        ],
        start=2025,
        dur=starsim.years(YEARS - 1 / STEPS_A_YEAR + 1e-6),  # Starsim includes the last step.
        dt=starsim.years(1 / STEPS_A_YEAR),
        rand_seed=1,
        verbose=0,
        copy_inputs=False,
    ).init()


def run(simulation):
    return {"alive": int(simulation.run().results.n_alive[-1])}


measure(AGENTS, set_up, run)
