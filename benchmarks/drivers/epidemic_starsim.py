"""Starsim's own SEIR on its hybrid network."""

import numpy as np
import starsim
from epidemic_workload import (
    AGENTS,
    COMMUNITY,
    DAYS,
    HOUSEMATES,
    INFECTIOUS_DAYS,
    LATENT_DAYS,
    PYRAMID,
    SCHOOL,
    SEEDS,
    WORK,
)
from measuring import measure


def set_up(agents):
    days = starsim.days
    disease = starsim.SEIR(
        beta=starsim.perday(0.024),
        init_prev=starsim.bernoulli(p=SEEDS / agents),
        p_death=starsim.bernoulli(p=0),
        dur_exp=starsim.lognorm_ex(mean=days(LATENT_DAYS), std=days(1)),
        dur_inf=starsim.lognorm_ex(mean=days(INFECTIOUS_DAYS), std=days(2)),
    )
    network = starsim.HybridNet(
        household_size=starsim.poisson(HOUSEMATES),
        contacts={"s": SCHOOL, "w": WORK, "c": COMMUNITY},
        beta=dict.fromkeys("hswc", 1),
    )
    people = starsim.People(agents, age_data=np.column_stack([np.arange(len(PYRAMID)), PYRAMID]))
    period = {"start": days(0), "dur": days(DAYS - 1), "dt": days(1)}
    options = {"rand_seed": 1, "verbose": 0, "copy_inputs": False}
    return starsim.Sim(
        people=people, diseases=disease, networks=network, **period, **options
    ).init()


def run(simulation):
    simulation.run()
    return {"attack": 1 - float(simulation.results.seir.n_susceptible[-1]) / len(simulation.people)}


if __name__ == "__main__":
    measure(AGENTS, set_up, run)
