"""One day of one disease, worked out on all threads from the states at dawn."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from populace.epidemics.contacts.interface import Day, Meet
from populace.epidemics.inputs import SEED, Disease
from populace.epidemics.interventions.policies import Policies
from populace.epidemics.natural_history import progression, tracks
from populace.epidemics.natural_history.cases import Cases
from populace.epidemics.natural_history.course import FIRST
from populace.epidemics.natural_history.protection import TRANSMISSION, Exposure, Immunity
from populace.epidemics.records import CONTACT, NO_CONTACTS, among, chosen, chunks, joined
from populace.epidemics.transmission import confinement, heterogeneity
from populace.epidemics.transmission.first_infection import Fresh, settle
from populace.interface import PRESENT, Array, Floats, Integers, Keys, World, draw, kernel
from populace.model.ages import AGES

_CASES_TO_SHARE, _INFECTIONS_TO_SHARE = 2048, 1024


class Surroundings(NamedTuple):
    """What a day holds beside the disease itself."""

    day: Day
    has_gaps: bool
    """Whether the pools may still hold people who have left."""
    entrants: Integers
    """The rows of those who entered during the day, in rising order."""
    entered: Floats
    """The fraction of the day at which each did."""
    elsewhere: Array | None
    """By row, the chance of staying at home for quarantine or another disease."""
    staying: Array | None
    """The same with this disease's own ill, if the contacts need that."""


class Outcome(NamedTuple):
    infections: Array
    changes: Sequence[Array]
    """In parts. Somebody's changes are in order."""


class Spread:
    def __init__(
        self,
        world: World,
        around: Surroundings,
        disease: Disease,
        immunity: Immunity,
        policies: Policies,
        meet: Meet,
        transmission: float,
    ) -> None:
        self._world, self._around, self._disease = world, around, disease
        self._immunity, self._policies, self._meet = immunity, policies, meet
        self._transmission = transmission * disease.season(around.day.date)
        self._staying = policies.staying(world, disease)
        heterogeneity.highest(world, disease.infectiousness_columns)
        highest = policies.highest * heterogeneity.highest(world, disease.susceptibility_columns)
        self._bound = self._transmission * highest
        """Contacts are drawn up to this level, and then thinned."""
        self._is_hindered = (
            policies.kept is not None
            or immunity.is_partial
            or bool(disease.susceptibility_columns)
            or disease.varies_by_age
            or around.elsewhere is not None
            or around.has_gaps
        )

    def work_out(self, cases: Cases, seeds: Array) -> Outcome:
        """It takes the cases to midnight."""
        parts = chunks(cases.records, self._world.threads, _CASES_TO_SHARE)
        done = self._world.map(self._advance, parts)
        cases.shorten(parts, [part.cases for part in done])
        infections = joined([seeds, *(part.contacts for part in done)], CONTACT)
        if len(infections):
            infections, new = settle(infections, self._follow)
            done += new
            for part in new:
                cases.add(part.cases)
        return Outcome(infections, [its for part in done for its in part.changes if len(its)])

    def _follow(self, infections: Array) -> list[Fresh]:
        world, disease = self._world, self._disease
        identities = world.column("key"), world.column(disease.infections_column)
        stream, persons = world.stream(disease.name), progression.Persons.of(world)

        def begin(some: Array) -> Fresh:
            keys = np.empty(len(some), np.uint64)
            _fill_keys(some, *identities, stream, keys)
            day, paths = self._around.day.number, disease.course.paths
            cases, begun, are_idle = progression.begin(some, keys, day, persons, paths)
            if disease.has_tracks or disease.has_late_seeds:
                self._put_on_tracks(some, cases, begun)
                are_idle = False
            return Fresh(cases, [begun], NO_CONTACTS) if are_idle else self._advance(cases, begun)

        return world.map(begin, chunks(infections, world.threads, _INFECTIONS_TO_SHARE))

    def _exposure(self, rows: Array, stages: Array, days: Array) -> Exposure:
        disease = self._disease
        variants = tracks.variant_of(disease.course, stages) if disease.has_tracks else 0
        return Exposure(rows, variants, days)

    def _put_on_tracks(self, infections: Array, cases: Array, begun: Array) -> None:
        course, times = self._disease.course, self._around.day.number + infections["time"]
        exposure = self._exposure(infections["target"], infections["stage"], times)
        track: Array | int = tracks.UNPROTECTED
        if self._immunity.eases_course:
            track = self._immunity.tracks(self._world, exposure, cases["key"])
        stages = tracks.first_stage(course, exposure.variants, track)
        # Protection does not act on a seed that starts later in the course.
        is_late = (infections["setting"] == SEED) & (
            (infections["stage"] - FIRST) % course.length > 0
        )
        cases["stage"] = np.where(is_late, infections["stage"], stages)
        cases["until"] = times + progression.lengths_of(cases, course.paths)
        begun["after"] = course.paths.state[cases["stage"]]

    def _scale_infectiousness(self, spells: Array) -> None:
        world, disease = self._world, self._disease
        heterogeneity.disperse(disease, spells)
        if columns := disease.infectiousness_columns:
            spells["infectiousness"] *= heterogeneity.product(world, columns, spells["row"])
        if self._immunity.lowers_transmission:
            exposure = self._exposure(spells["row"], spells["stage"], spells["began"])
            spells["infectiousness"] *= self._immunity.risk_left(world, exposure, TRANSMISSION)

    def _advance(self, cases: Array, begun: Array | None = None) -> Fresh:
        around = self._around
        cases, later, spells = progression.advance(
            cases, begun, around.day.number, self._disease.course.paths, self._staying
        )
        changes = [later] if begun is None else [begun, later]
        if around.elsewhere is not None:
            spells["staying"] = np.maximum(spells["staying"], around.elsewhere[spells["row"]])
            spells = chosen(spells, spells["staying"] < progression.IN_HOSPITAL)
        if not len(spells):
            return Fresh(cases, changes, NO_CONTACTS)
        self._scale_infectiousness(spells)
        contacts = self._meet(spells, self._bound)
        if self._is_hindered and len(contacts):
            contacts = self._unhindered(contacts)
        if len(around.entrants) and len(late := among(contacts["target"], around.entrants)):
            entered = around.entered[around.entrants.searchsorted(contacts["target"][late])]
            passes = np.ones(len(contacts), bool)
            passes[late] = entered < contacts["time"][late]
            contacts = chosen(contacts, passes)
        return Fresh(cases, changes, contacts)

    def _unhindered(self, contacts: Array) -> Array:
        """The contacts that get past the policies and the target's own circumstances."""
        world, around, disease = self._world, self._around, self._disease
        share = self._policies.let_through(world, self._policies.kept, contacts)
        rows = contacts["target"].astype(np.int64)
        if self._immunity.is_partial:
            exposure = self._exposure(rows, contacts["stage"], around.day.number + contacts["time"])
            share = share * self._immunity.susceptibility(world, exposure)
        if disease.susceptibility_columns:
            share = share * heterogeneity.product(world, disease.susceptibility_columns, rows)
        if disease.varies_by_age:
            ages = np.minimum(world.time - world.column("birth").take(rows), AGES - 1)
            share = share * disease.susceptibility[ages.astype(np.int64)]
        if around.elsewhere is not None:
            share = share * confinement.presence(around.elsewhere, contacts)
        passes = contacts["level"] < self._transmission * share
        if around.has_gaps:
            passes &= world.column("status").take(rows) == PRESENT
        return chosen(contacts, passes)


@kernel
def _fill_keys(infections: Array, keys: Keys, earlier: Array, stream: np.uint64, own: Keys) -> None:
    counts = np.empty(len(infections), np.uint8)
    for index in range(len(infections)):
        row = np.uint32(infections[index].target)
        own[index], counts[index] = keys[row], earlier[row]
    for index in range(len(infections)):
        own[index] = draw(own[index], stream, counts[index])
