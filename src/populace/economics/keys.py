"""The `[economics]` section."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from populace.epidemics.keys import EpidemicKeys
from populace.errors import InputError, suggest
from populace.model.keys.run import refuse_idle
from populace.model.keys.section import Section
from populace.model.keys.selector import SelectorKeys
from populace.model.keys.values import (
    ONE_OR_SEVERAL,
    AgeGroups,
    Date,
    Name,
    Number,
    Positive,
    RegionLevel,
    Values,
    check_distinct,
    check_period,
)

_Rate = Annotated[Number, Field(ge=0, le=0.25)]
_Names = Annotated[tuple[str, ...], ONE_OR_SEVERAL]
_OF_TIME = ("utility", "utility_gain", "disability_weight")


class ValueSection(SelectorKeys):
    """Values the time of those who are meant or, with `on`, their events. Each number may also be
    split by any state column: `{ sick = 4000, sicker = 15000 }`."""

    name: Name
    """For the results, messages and `--set`."""
    on: _Names = ()
    """The events that it is for, such as "stroke_onset", "mmr_dose_1" or "death"."""
    cost: Values | None = None
    """Of each year lived, or of each event."""
    payer: Name | None = None
    """Who bears the cost. Without it, "health_system"."""
    utility: Values | None = None
    """The quality of life, from 0 to 1, relative to the `norms`."""
    utility_gain: Values | None = None
    """What is added once all utilities are combined, as by a treatment. The sum stops at 1."""
    disability_weight: Values | None = None
    """From 0 to 1, for DALYs."""
    qalys_lost: Values | None = None
    """With each event."""
    during: str | None = None
    """An intervention: it counts only while that is in force, and for those whom that means."""
    start: Date | None = None
    """In place of `during`, the first day on which it counts,"""
    end: Date | None = None
    """and the day after the last."""

    NEEDS = (("qalys_lost", "on"), ("payer", "cost"))
    ALTERNATIVES = (("during", "start"), ("during", "end"), *(("on", key) for key in _OF_TIME))

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_period(self.start, self.end)
        check_distinct(self.on, "events")
        if not any(map(self.has, ("cost", "qalys_lost", *_OF_TIME))):
            raise InputError("this values nothing", "Add cost, utility or disability_weight.")
        if not self.who.in_whole_years:
            raise InputError("values go by whole years of age", "Give ages in years.")
        return self


class EconomicsSection(Section):
    values: tuple[ValueSection, ...] = ()
    """Costs and qualities of life. The `costs` of conditions and interventions count as well."""
    illustrative: StrictBool = False
    """Marks the results as resting on values that are not estimates."""
    currency: Annotated[str, Field(max_length=12)] = ""
    """What costs are in, such as "EUR", for sentences and charts."""
    discount_rate: _Rate | None = None
    """A year: 0.03 is 3%. Without it, that of `[health]`, or none."""
    discount_rate_effects: _Rate | None = None
    """For life years, QALYs and DALYs, if it is not that of costs."""
    discounting: Literal["compound", "exponential", "calendar_years"] = "compound"
    """At t years from the start, a rate r gives (1 + r)^-t, or exp(-r t), or the first with t in
    whole calendar years."""
    norms: Values = 1.0
    """The utility of people with no other, by age, sex, region and year."""
    combine: Literal["multiply", "add", "minimum"] = "multiply"
    """Where several utilities hold: multiply the norm by each, take each one's shortfall from 1
    off the norm, or use the lowest of them and the norm."""
    threshold: Annotated[Positive, Field(le=1e12)] | None = None
    """What a QALY is worth, for net benefits."""
    perspective: _Names = ()
    """The payers whose costs count in `cost`. Without it, all."""
    count_beyond: StrictBool = False
    """A comparison's life years, QALYs and DALYs include those expected after the run's end."""
    cases: str | None = None
    """An outcome, such as "stroke_onset", for the cost per case averted."""
    by: _Names = ()
    """Split the results by "region", "sex", "age", attributes or other state columns."""
    age_groups: AgeGroups = (0, 15, 45, 65, 80)
    """The first age of each group, with "age" in `by`."""
    region_level: RegionLevel | None = None
    """With "region" in `by`, its level, where 1 is the top."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_distinct((one.name for one in self.values), "values")
        check_distinct(self.by, "columns of by")
        for key, column in (("age_groups", "age"), ("region_level", "region")):
            if self.has(key) and column not in self.by:
                raise InputError(f"{key} would have no effect", f'Add "{column}" to by.')
        return self


class EconomicKeys(EpidemicKeys):
    economics: EconomicsSection | None = None
    """Count life years, QALYs and costs, so that `compare` gives the cost per QALY."""

    @property
    def counts_costs(self) -> bool:
        return self.economics is not None

    @property
    def discount_rates(self) -> tuple[float, float]:
        """Of costs and of effects."""
        assert self.economics
        costs, effects = self.economics.discount_rate, self.economics.discount_rate_effects
        costs = self.health.discount_rate if costs is None else costs
        return costs, costs if effects is None else effects

    @property
    def discount_forces(self) -> tuple[float, ...]:
        assert self.economics
        is_force = self.economics.discounting == "exponential"
        return tuple(it if is_force else math.log1p(it) for it in self.discount_rates)

    @model_validator(mode="after")
    def _check_economics(self) -> Self:
        if self.economics is None:
            owners = [f"conditions.{it.name}" for it in self.conditions if it.has("costs.payer")]
            owners += (
                f"interventions.{i.name}" for i in self.interventions if i.has("costs.payer")
            )
            refuse_idle((f"{it}.costs.payer" for it in owners), "a budget", "[economics]")
            return self
        self.check_whole_years("[economics]")
        if self.discount_rates[0] > 0.25:
            cause = "the rate of [health] is above 0.25"
            raise InputError(cause, "Give a lower one here.", place="economics.discount_rate")
        names = [one.name for one in self.interventions]
        for value in self.economics.values:
            if value.during and value.during not in names:
                raise InputError(
                    f"there is no intervention {value.during!r}",
                    suggest(value.during, names, otherwise="Add it to [[interventions]]."),
                    place=f"economics.values.{value.name}.during",
                )
        return self
