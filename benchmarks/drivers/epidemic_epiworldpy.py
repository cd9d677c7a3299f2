"""epiworldpy's SEIR, on a graph of household cliques and random ties in the other settings."""

import numpy as np
from epidemic_workload import (
    AGENTS,
    COMMUNITY,
    DAYS,
    INFECTIOUS_DAYS,
    LATENT_DAYS,
    PYRAMID,
    SCHOOL,
    SEEDS,
    WORK,
)
from epiworldpy import epimodels
from measuring import measure


def ties(agents):
    generator = np.random.default_rng(1)
    age = generator.choice(len(PYRAMID), agents, p=PYRAMID)
    home = np.arange(agents).repeat(1 + generator.poisson(1.3, agents))[:agents]
    pairs = [np.flatnonzero(home[gap:] == home[:-gap])[:, None] + [0, gap] for gap in range(1, 12)]
    for first, end, contacts in ((6, 22, SCHOOL), (22, 65, WORK), (0, 101, COMMUNITY)):
        members = np.flatnonzero((age >= first) & (age < end))
        pairs.append(generator.choice(members, (len(members) * contacts // 2, 2)))
    pairs = np.concatenate(pairs)
    return np.ascontiguousarray(pairs[pairs[:, 0] != pairs[:, 1]].T, np.int32)


def set_up(agents):
    model = epimodels.ModelSEIR("seir", SEEDS / agents, 0.015, LATENT_DAYS, 1 / INFECTIOUS_DAYS)
    model.verbose_off()
    one, other = ties(agents)
    model.agents_from_edgelist(memoryview(one), memoryview(other), agents, False)
    return model, agents


def run(prepared):
    model, agents = prepared
    model.run(DAYS, 1)
    return {"attack": 1 - int(model.get_db().get_today_total()["counts"][0]) / agents}


if __name__ == "__main__":
    measure(AGENTS, set_up, run)
