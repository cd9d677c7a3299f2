"""The rates that make a run without interventions agree with its tables, found before it starts.

They come from an expected-value projection, never from the simulated state. So people stay
independent, and what a policy gains is not taken back. Three things are solved for, year by year:

- the factor on the life table that leaves room for the deaths that conditions cause;
- the factor on each incidence that leaves its mean as given, whatever the risk factors;
- for a prevalence alone, the onset hazard that takes each birth cohort to its target.
"""

import datetime
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from populace.demography.inputs import Demography
from populace.engine import calendar
from populace.engine.arrays import Floats, Integers
from populace.engine.calendar import years_of
from populace.engine.table import SEXES
from populace.errors import InputError
from populace.geography.residences import Distance
from populace.health.baseline.chain import Chain
from populace.health.baseline.expected_homes import ExpectedHomes
from populace.health.baseline.projection import NEXT_AGE, Outcome, Year
from populace.health.baseline.zones import Zones
from populace.health.inputs import Condition, Risk
from populace.model.ages import AGES
from populace.model.parameters.parameter import Parameter, graduated, pooled
from populace.tables.words import age_label

MOST_STATES = 10_000
"""Joint states times zones."""

_MOST_ROUNDS = 60
_TOLERANCE = 2e-5
_HIGHEST_ONSET = 20.0
_TINY = 1e-12


@dataclass
class Baseline:
    factors: dict[str, Parameter] = field(default_factory=dict)
    """By hazard."""
    onsets: dict[str, Parameter] = field(default_factory=dict)
    """By condition. In place of the age, they have the age that people reach in the year."""
    notes: list[str] = field(default_factory=list)


def at_entry(prevalence: Parameter, demography: Demography) -> Parameter:
    """By single age, for founders and immigrants."""
    residents = pooled(demography.population, prevalence.place_of_region)[:, None]
    return prevalence.with_values(graduated(prevalence.values, prevalence.first_ages, residents))


def solve(
    demography: Demography,
    end: datetime.date,
    conditions: Sequence[Condition],
    risks: Sequence[Risk],
    *,
    matched: Collection[str],
    distances: Mapping[str, Distance],
    homes: Callable[[], ExpectedHomes],
) -> Baseline:
    """`matched` are the hazards whose totals must stay. The chain must foresee all `risks`."""
    chain = Chain(conditions, risks)
    _check_size(chain, 1)
    zones = Zones(demography, chain, risks, distances, homes)
    _check_size(chain, len(zones.areas))
    ways = chain.edges(zones.demography(demography.start.year).exits)
    prevalences = {
        it.name: at_entry(it.prevalence, demography) for it in conditions if it.prevalence
    }
    unknowns: list[_Unknown] = []
    for condition in conditions:
        if condition.incidence is None:
            unknowns.append(_Onset(condition, chain, zones))
        elif condition.named("onset") in matched:
            unknowns.append(_Incidence(condition, chain, zones))
    if "death" in matched:
        unknowns.append(_Background(zones))

    start = calendar.time_of(demography.start)
    people = pooled(demography.population, zones.of_region)[..., None]
    people = people * zones.entrants(prevalences, start)
    movers = np.zeros((2, *people.shape))
    years = years_of(demography.start, end)
    for number in years:
        year = Year(chain, zones, ways, prevalences, max(start, number))
        given = dict(year.demography.exits) | {
            it.named("onset"): zones.values(it.incidence, number)[..., 0]
            for it in conditions
            if it.incidence
        }
        for _ in range(_MOST_ROUNDS):
            rates = given | {it.hazard: it.rates(given.get(it.hazard)) for it in unknowns}
            outcome = year.project(people, rates, movers)
            before, movers = movers, year.movers(outcome.lived)
            errors = [it.improve(outcome, given.get(it.hazard), year, number) for it in unknowns]
            if max([*errors, np.abs(movers - before).sum() / (people.sum() + _TINY)]) < _TOLERANCE:
                break
        for unknown in unknowns:
            unknown.history.append(unknown.values.copy())
        people = outcome.people

    baseline = Baseline()
    for unknown in unknowns:
        solved = Parameter(
            values=np.array(unknown.history)[:, :, None],
            years=np.array(years, np.float64),
            place_of_region=unknown.place_of_zone[zones.of_region],
            first_ages=np.arange(AGES),
            labels={},
        )
        if isinstance(unknown, _Onset):
            baseline.onsets[unknown.condition.name] = solved
        else:
            baseline.factors[unknown.hazard] = solved
        baseline.notes += [unknown.worst.note] if unknown.worst.note else []
    return baseline


def _check_size(chain: Chain, zones: int) -> None:
    if chain.size * zones > MOST_STATES:
        raise InputError(
            f"the baseline would follow {chain.size:,} combinations of conditions in {zones:,} "
            f"sets of regions, and the product may be at most {MOST_STATES:,}",
            "Give the tables by larger regions, or link fewer conditions to death and each other.",
            place="conditions",
        )


@dataclass(frozen=True)
class _Miss:
    size: float = 0.0
    note: str = ""


class _Unknown:
    """Values by place, sex and age, which each round of a year brings closer to their aim."""

    def __init__(self, hazard: str, place_of_zone: Integers, first: float) -> None:
        self.hazard = hazard
        self.place_of_zone = place_of_zone
        self.values = np.full((place_of_zone.max() + 1, 2, AGES), first)
        self.history: list[Floats] = []
        self._misses: dict[int, _Miss] = {}

    @property
    def worst(self) -> _Miss:
        return max(self._misses.values(), key=lambda miss: miss.size, default=_Miss())

    def rates(self, given: Floats | None) -> Floats:
        assert given is not None
        return given * self.values[self.place_of_zone]

    def improve(self, outcome: Outcome, given: Floats | None, year: Year, number: int) -> float:
        """Returns how much of the aim was still missing."""
        raise NotImplementedError

    def _pooled(self, values: Floats) -> Floats:
        return pooled(values, self.place_of_zone)

    def _scale_to(self, wanted: Floats, at_one: Floats) -> float:
        earlier = self.values
        self.values = np.divide(wanted, at_one, out=np.ones(wanted.shape), where=at_one > _TINY)
        return float((np.abs(self.values - earlier) * at_one).sum() / (wanted.sum() + _TINY))


class _Incidence(_Unknown):
    def __init__(self, condition: Condition, chain: Chain, zones: Zones) -> None:
        assert condition.incidence is not None
        super().__init__(condition.named("onset"), zones.places(condition.incidence), 1.0)
        self._at_risk = chain.open_to(self.hazard).astype(np.float64)

    def improve(self, outcome: Outcome, given: Floats | None, year: Year, number: int) -> float:
        wanted = self._pooled(outcome.lived.sum(axis=0) @ self._at_risk)
        return self._scale_to(wanted, self._pooled(outcome.exposure[self.hazard].sum(axis=0)))


class _Background(_Unknown):
    def __init__(self, zones: Zones) -> None:
        super().__init__("death", zones.areas, 1.0)

    def improve(self, outcome: Outcome, given: Floats | None, year: Year, number: int) -> float:
        assert given is not None
        deaths = self._pooled(given * outcome.lived.sum(axis=(0, -1)))
        left = deaths - self._pooled(outcome.fatal_episodes)
        surplus = np.maximum(-left, 0)
        _, sex, age = np.unravel_index(surplus.argmax(), surplus.shape)
        note = (
            f"Fatal episodes alone pass the life table's deaths at some ages, by "
            f"{surplus.sum():,.1f} in {number} and most for {SEXES[sex]}s aged {age}. "
            "Deaths there are too many."
        )
        size = surplus.sum() / (deaths.sum() + _TINY)
        self._misses[number] = _Miss(size, note) if size > 1e-4 else _Miss()
        at_one = self._pooled(given * outcome.exposure["death"].sum(axis=0))
        return self._scale_to(np.maximum(left, 0), at_one)


class _Onset(_Unknown):
    """By the age reached in the year: one by age would serve two cohorts, and oscillate."""

    def __init__(self, condition: Condition, chain: Chain, zones: Zones) -> None:
        assert condition.prevalence is not None
        super().__init__(condition.named("onset"), zones.places(condition.prevalence), 0.0)
        self.condition, self._target = condition, condition.prevalence
        self._ill = (condition.form_of_state[chain.states(condition.name)] >= 0).astype(np.float64)

    def rates(self, given: Floats | None) -> Floats:
        by_zone = self.values[self.place_of_zone]
        return np.stack([by_zone[..., NEXT_AGE], by_zone])

    def improve(self, outcome: Outcome, given: Floats | None, year: Year, number: int) -> float:
        residents = self._pooled(outcome.people.sum(axis=-1))
        target = graduated(self._target.on(number + 1)[:, 0], self._target.first_ages, residents)
        missing = target * residents - self._pooled(outcome.people @ self._ill)
        before, exposure = outcome.exposure[self.hazard].copy()
        exposure[..., 1:] += before[..., :-1]
        exposure[..., -1] += before[..., -1]
        exposure = self._pooled(exposure)
        # Newton's step, with the share of a year's further onsets that is still there at its end.
        pace = (self.values + self._recovery(number)) * year.span + _TINY
        slope = exposure * -np.expm1(-pace) / pace + _TINY
        earlier = self.values
        self.values = np.clip(earlier + missing / slope, 0, _HIGHEST_ONSET)
        self._misses[number] = self._miss(missing, residents, number)
        cases = (target * residents).sum() + _TINY
        return float((np.abs(self.values - earlier) * slope).sum() / cases)

    def _recovery(self, year: int) -> float:
        """The least of the rates, so that the step is never too long."""
        return float(self.condition.remission.on(year).min()) if self.condition.remission else 0.0

    def _miss(self, missing: Floats, residents: Floats, year: int) -> _Miss:
        firsts = self._target.first_ages
        cases, people = (np.add.reduceat(it, firsts, axis=-1) for it in (missing, residents))
        gaps = np.where(people >= 100, cases / (people + _TINY), 0)
        cell = np.unravel_index(np.abs(gaps).argmax(), gaps.shape)
        gap, ends = gaps[cell], [*firsts.tolist(), None]
        if abs(gap) < 5e-4:
            return _Miss()
        reason = (
            "above its target even with no onsets. Add remission or a risk of death to lower it"
            if gap < 0
            else "below its target, which onsets cannot reach"
        )
        return _Miss(
            abs(gap),
            f"The prevalence of {self.condition.name} is in places {reason}. The largest gap is "
            f"{abs(gap) * 100:.2f} percentage points, for {SEXES[cell[1]]}s aged "
            f"{age_label(ends[cell[2]], ends[cell[2] + 1])} on 1 January {year + 1}.",
        )
