"""Populace's own life events, with the ledger and yearly counts that every run keeps."""

import datetime

import numpy as np
from demography_workload import AGENTS, FERTILITY, MORTALITY, PYRAMID, STEPS_A_YEAR, YEARS
from measuring import measure

from populace.demography.inputs import Demography
from populace.demography.life_events import life_events
from populace.engine.simulation import Simulation
from populace.model.ages import AGES
from populace.tables.regions import Regions


def set_up(agents):
    demography = Demography(
        start=datetime.date(2025, 1, 1),
        regions=("all",),
        areas=("all",),
        area_of_region=np.zeros(1, int),
        hierarchy=Regions(parents={"all": None}),
        population=np.tile(np.pad(PYRAMID, (0, AGES - len(PYRAMID))) * agents / 2, (1, 2, 1)),
        exits={"death": np.tile(MORTALITY[:, :AGES], (YEARS, 1, 1, 1))},
        fertility=np.tile(FERTILITY[:AGES], (YEARS, 1, 1)),
        male_share=np.full((YEARS, 1), 0.5),
    )
    step = {1: "year", 12: "month"}[STEPS_A_YEAR]
    return Simulation(life_events(demography), start=2025, end=2025 + YEARS, step=step)


def run(simulation):
    # Like the peers, it knows its population after each step.
    residents = []
    simulation.run(lambda _date, count, _events: residents.append(count))
    assert len(residents) == YEARS * STEPS_A_YEAR + 1
    return {"alive": residents[-1]}


if __name__ == "__main__":
    measure(AGENTS, set_up, run, repeats=5)
