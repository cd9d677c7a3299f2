"""neworder's timeline and Monte Carlo engine on a pandas frame, with rates found by index."""

import neworder
import numpy as np
import pandas as pd
from demography_workload import AGENTS, FERTILITY, MORTALITY, PYRAMID, STEPS_A_YEAR, YEARS
from measuring import measure

CHANCE_OF_DEATH = -np.expm1(-MORTALITY / STEPS_A_YEAR)


class Country(neworder.Model):
    def __init__(self, agents):
        timeline = neworder.LinearTimeline(0, YEARS, YEARS * STEPS_A_YEAR)
        super().__init__(timeline, neworder.MonteCarlo.deterministic_identical_stream)
        self.people = self.newcomers(self.mc.sample(agents, PYRAMID) + self.mc.ustream(agents))

    def newcomers(self, ages):
        female = self.mc.hazard(0.5, len(ages)).astype(np.int8)
        columns = {"age": ages.astype(np.float32), "female": female}
        return pd.DataFrame(columns, index=neworder.df.unique_index(len(ages)))

    def step(self):
        age = self.people["age"].to_numpy().astype(np.int32).clip(max=120)
        female = self.people["female"].to_numpy()
        fertile = (female == 1) & (age >= 15) & (age < 50)
        births = int(self.mc.hazard(FERTILITY[age[fertile]] / STEPS_A_YEAR).sum())
        survivors = self.people[self.mc.hazard(CHANCE_OF_DEATH[female, age]) == 0]
        survivors["age"] += np.float32(1 / STEPS_A_YEAR)
        self.people = pd.concat([survivors, self.newcomers(np.zeros(births))])


def run(country):
    neworder.run(country)
    return {"alive": len(country.people)}


measure(AGENTS, Country, run)
