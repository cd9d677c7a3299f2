"""Admission, length of stay, discharge and readmission, at exact times, and the beds in use."""

import itertools
import math

import numpy as np

from populace.geography.residences import Distance
from populace.health.burden import Burden
from populace.health.inputs import Condition
from populace.interface import Array, Flags, Floats, Group, Integers, Model, Table, World
from populace.model.measures.strata import Strata
from populace.model.measures.tallies import Tally

WARDS = ("general", "unit")
FOLLOW_UP_DAYS = (30, 365)
NO_FACILITY = "none open"

_OUTSIDE, _GENERAL, _UNIT, _FIRST_SPAN = range(4)
_NEVER = -math.inf


class Hospital:
    """Part of a condition's module. After discharge, a state for each type and span of days."""

    def __init__(
        self,
        condition: Condition,
        strata: Strata,
        burden: Burden,
        sites: tuple[Distance | None, Distance | None],
    ) -> None:
        """`sites` lead to the facilities of each ward, where they are known."""
        assert condition.stay is not None
        self._condition, self._stay, self._strata = condition, condition.stay, strata
        self._burden, self._sites = burden, sites
        self._spans = np.array([0, *self._stay.spans])
        self._state = condition.named("stay")
        self._since = condition.named("stay_since")
        self._place = condition.named("stay_place")
        self._facility = condition.named("stay_facility")
        self._type = condition.named("stay_type")
        self._dying = condition.named("stay_fatal")

    def setup(self, model: Model, years: range) -> dict[str, Array]:
        """Returns the arrays that a checkpoint needs."""
        condition, strata = self._condition, self._strata
        spans = itertools.product(condition.types, self._stay.spans)
        after = [f"discharged within {days} days {kind}".strip() for kind, days in spans]
        model.state(self._state, ["outside", "in hospital", "in unit", *after])
        # In days: the admission of those in hospital, and the last discharge of the others.
        model.column(self._since, np.float64, default=_NEVER, output=False)
        model.column(self._place, np.int32, output=False)
        model.column(self._type, np.uint8, output=False)
        model.column(self._dying, np.bool_, output=False)
        model.scheduled_event(condition.named("discharge"), self._discharge)
        model.scheduled_event(condition.named("transfer"), self._transfer)
        if self._stay.readmission is not None:
            categories = [-1] * _FIRST_SPAN + [*range(len(after))]
            rates: Table = self._stay.readmission.table(
                years, state=self._state, categories=categories
            )
            model.hazard(condition.named("readmission"), rates, self._readmit)
            model.scheduled_event(condition.named("span"), self._next_span)

        self._last_closing = np.zeros(1, np.int64)  # In days, like the next.
        self._periods = np.array([(date - strata.dates[0]).days for date in strata.dates])
        days = np.arange(max((b - a).days for a, b in itertools.pairwise(strata.closings)) + 1)
        self._beds = Tally(["change"], {"day": days, "ward": WARDS, "region": strata.places})
        self._facility_beds = {
            ward: Tally(
                ["change"], {"day": days, "facility": [NO_FACILITY, *site.facilities.table["id"]]}
            )
            for ward, site in zip(WARDS, self._sites, strict=True)
            if site
        }
        model.on_start(self._open)
        if any(self._sites):
            model.column(self._facility, np.int32, output=False)
        reach = self._period_of(self._periods + max(FOLLOW_UP_DAYS)) - np.arange(len(self._periods))
        self._returns = Tally(
            ["discharges", *(f"readmitted_{days}" for days in FOLLOW_UP_DAYS)],
            {
                "opened": np.arange(reach.max() + 2),
                "region": strata.places,
                "type": condition.types,
            },
        )
        return {
            "last_closing": self._last_closing,
            "beds": self._beds.counts,
            **{ward: tally.counts for ward, tally in self._facility_beds.items()},
            "returns": self._returns.counts,
        }

    def admit(self, people: Group, *, in_unit: Flags, fatal: Flags) -> None:
        """Those who are in hospital already stay as planned. A fatal case dies as the stay ends."""
        condition = self._condition
        people[fatal][self._dying] = True
        coming = ~self._inside(people)
        people, in_unit = people[coming], in_unit[coming]
        if not len(people):
            return
        now = self._strata.days(people.time)
        for days in FOLLOW_UP_DAYS:
            back = now - people[self._since] <= days
            self._count_return(f"readmitted_{days}", people[back])
        if self._stay.readmission is not None:
            people.cancel(condition.named("span"))
        form = condition.form_of_state[people[condition.name]]
        people[self._type] = form // len(condition.severities)
        people[self._since] = now
        people[self._place] = self._strata.place(people)
        self._take_bed(people, np.where(in_unit, _UNIT, _GENERAL))
        length = self._length(people, form)
        people.schedule(condition.named("discharge"), in_days=length)
        if condition.unit and condition.unit.days:
            moving = people[in_unit & (length > condition.unit.days)]
            moving.schedule(condition.named("transfer"), in_days=condition.unit.days)
        self._burden.charge("admission", people)
        people.record(condition.named("admission"))

    def recover(self, people: Group) -> None:
        """A remission ends the risk of readmission, but not a stay."""
        watched = people[people[self._state] >= _FIRST_SPAN]
        if len(watched):
            watched.cancel(self._condition.named("span"))
            watched[self._state] = _OUTSIDE

    def leave(self, people: Group) -> None:
        """These people leave the population."""
        if len(patients := people[self._inside(people)]):
            self._end_stay(patients)

    def close(self, world: World) -> None:
        strata, name = self._strata, self._condition.name
        opened = strata.opened(world)
        days = np.datetime64(opened) + np.arange(self._beds.counts.shape[1])
        world.report("beds", condition=name, **self._beds.take(day=days))
        for ward, tally in self._facility_beds.items():
            world.report("facility_beds", condition=name, ward=ward, **tally.take(day=days))
        period = self._period_of(self._last_closing)
        earlier = np.maximum(period - np.arange(self._returns.counts.shape[1]), 0)
        starts = np.datetime64(strata.dates[0]) + self._periods[earlier]
        world.report("readmissions", condition=name, **self._returns.take(opened=starts))
        self._last_closing[:] = (world.date - strata.dates[0]).days

    def _open(self, world: World) -> None:
        strata = self._strata
        closing = world.date if world.date in strata.closings else strata.opened(world)
        self._last_closing[:] = (closing - strata.dates[0]).days

    def _inside(self, people: Group) -> Flags:
        state = people[self._state]
        inside: Flags = (state == _GENERAL) | (state == _UNIT)
        return inside

    def _length(self, people: Group, form: Integers) -> Floats:
        from scipy.special import ndtri

        spread = math.sqrt(math.log1p(self._stay.variation**2))
        normal: Floats = ndtri(people.uniform("length of stay"))
        return self._stay.days.of(people, form) * np.exp(spread * normal - spread**2 / 2)

    def _readmit(self, people: Group) -> None:
        nobody = np.zeros(len(people), bool)
        self.admit(people, in_unit=nobody, fatal=nobody)
        people.record(self._condition.named("readmission"))

    def _transfer(self, people: Group) -> None:
        people = people[people[self._state] == _UNIT]
        self._count_beds(people, -1)
        self._take_bed(people, np.full(len(people), _GENERAL))

    def _discharge(self, people: Group) -> None:
        condition = self._condition
        dying = people[self._dying]
        if dying.any():
            self._burden.count_caused(people[dying])
            people[dying].remove("death")
            people = people[~dying]
        self._end_stay(people)
        now = self._strata.days(people.time)
        people[self._since] = now
        people[self._state] = _OUTSIDE
        self._count_return("discharges", people)
        if self._stay.readmission is not None:
            ill = people[condition.form_of_state[people[condition.name]] >= 0]
            ill[self._state] = _FIRST_SPAN + ill[self._type] * (len(self._spans) - 1)
            ill.schedule(condition.named("span"), in_days=self._spans[1])
        people.record(condition.named("discharge"))

    def _next_span(self, people: Group) -> None:
        state = people[self._state].astype(np.int64)
        span = (state - _FIRST_SPAN) % (len(self._spans) - 1) + 1
        more = span < len(self._spans) - 1
        people[self._state] = np.where(more, state + 1, _OUTSIDE)
        days = np.diff(self._spans)[span[more]]
        people[more].schedule(self._condition.named("span"), in_days=days)

    def _end_stay(self, people: Group) -> None:
        self._count_beds(people, -1)
        self._burden.charge("day", people, self._strata.days(people.time) - people[self._since])

    def _take_bed(self, people: Group, state: Integers) -> None:
        people[self._state] = state
        for ward, site in enumerate(self._sites):
            if site and len(patients := people[state == _GENERAL + ward]):
                _, row = site.facilities.nearest(patients["lon"], patients["lat"], patients.time)
                patients[self._facility] = row + 1
        self._count_beds(people, 1)

    def _count_beds(self, people: Group, change: int) -> None:
        """Beds are counted at midnight, so a change shows in the night that follows it."""
        day = self._strata.days(people.time).astype(np.int64) - self._last_closing
        ward = people[self._state] - _GENERAL
        self._beds.add("change", (day, ward, people[self._place]), change)
        for name, tally in self._facility_beds.items():
            there = ward == WARDS.index(name)
            tally.add("change", (day[there], people[self._facility][there]), change)

    def _count_return(self, measure: str, people: Group) -> None:
        """Under the period, place and type of the last stay's discharge."""
        ago = self._period_of(self._last_closing) - self._period_of(people[self._since])
        self._returns.add(measure, (ago, people[self._place], people[self._type]))

    def _period_of(self, days: Array) -> Integers:
        return np.searchsorted(self._periods, days, side="right") - 1
