"""Smoking, as a module of your own. The rates are illustrative."""

import numpy as np

import populace

AGES = np.arange(100)
STARTING = np.where((AGES >= 15) & (AGES < 25), 0.03, 0.0)


class Smoking(populace.Module):
    def setup(self, model):
        model.state("smoking", ["never", "current", "former"])
        only_never = np.outer([1, 0, 0], STARTING)
        model.hazard("start", populace.Table(only_never, by=["smoking", "age"]), self.start)
        model.hazard("quit", populace.Table([0, 0.02, 0], by="smoking"), self.quit)
        model.multiply("death", populace.Table([1, 2.0, 1.2], by="smoking"))
        model.on_entry(self.arrive)
        model.on_count(self.count)

    def arrive(self, people):
        adults = people[people.age >= 20]
        adults[adults.chance("smokes", 0.2)]["smoking"] = "current"

    def start(self, people):
        people["smoking"] = "current"
        people.record("started_smoking")

    def quit(self, people):
        people["smoking"] = "former"
        people.record("quit_smoking")

    def count(self, world):
        smokers = world.people.is_in("smoking", "current").sum()
        world.report("smokers", count=smokers / world.scale)


if __name__ == "__main__":
    results = populace.run("Austria", start=2025, end=2035, scale=0.1, modules=[Smoking()])
    print(results["smokers"])
