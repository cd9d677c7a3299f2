"""A means-tested pension, paid on each birthday for the year ahead. Illustrative."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from populace import Amount, Group, Model, Module, PersonYears, Ratio, Selector, Stock


@dataclass
class Pension(Module):
    age: int = 65
    full: float = 14_000
    allowance: float = 6_000
    taper: float = 0.5
    median_income: float = 12_000

    def setup(self, model: Model) -> None:
        model.state("pension", ["none", "reduced", "full"])
        model.on_entry(self.assess)
        model.on_birthday(self.pay, ages=range(self.age, 150))
        paid = Selector(states={"pension": ["reduced", "full"]})
        self.cost = model.measure(Amount("pension_cost", by="sex", unit="euros"))
        model.measure(Stock("pension_recipients", who=paid, by=["pension", "sex"]))
        years = model.measure(PersonYears("pension_years", who=paid, by="sex"))
        model.measure(Ratio("pension_mean", self.cost, years, unit="euros a year"))

    def assess(self, people: Group) -> np.ndarray:
        rank = people.uniform("income", occurrence=0)  # The same all their life.
        income = self.median_income * np.exp(0.8 * ndtri(rank))
        due = np.clip(self.full - self.taper * (income - self.allowance), 0, self.full)
        due = np.where(people.age >= self.age, due, 0)
        people["pension"] = np.select([due == self.full, due > 0], [2, 1])
        return due

    def pay(self, people: Group) -> None:
        self.cost.add(people, self.assess(people))
