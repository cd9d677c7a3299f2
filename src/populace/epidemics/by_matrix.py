"""Contacts by matrix. Only the contacts that could transmit are ever drawn."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from populace.demography.inputs import AGES
from populace.engine import randomness
from populace.engine.arrays import Array, Floats, inlined, kernel
from populace.engine.world import World
from populace.epidemics import matrices
from populace.epidemics.inputs import (
    COMMUNITY,
    EDUCATION,
    HOUSEHOLD,
    LEISURE,
    SETTINGS,
    TRAVEL,
    WORK,
    AgeMatrix,
    Disease,
)
from populace.epidemics.meeting import Day, Meet, points_of
from populace.epidemics.places import Layer, Places
from populace.epidemics.records import CONTACT, joined
from populace.results.grouping import age_labels

_STREAMS = [randomness.name_key("contacts", setting) for setting in SETTINGS]
_BY_PAIR, _BY_SOURCE, _STRIDE = range(3)


class _Rates(NamedTuple):
    weights: Floats
    """By the two ages. Under Stride's rule, each row holds the age's total."""
    bounds: Floats
    rule: int


class MatrixContacts:
    """Settings that are given the same matrix object share its contacts between them."""

    follows_the_ill = False
    highest_transmission = 1.0

    def __init__(self, given: Mapping[int, AgeMatrix], places: Places, *, as_stride: bool) -> None:
        self._given = {at: given[at] for at in sorted(given) if given[at].values.any()}
        self._has_leisure = LEISURE in given
        self._places = places
        self._as_stride = as_stride
        self._weights: dict[int, Floats] = {}
        self._rates: dict[int, _Rates] = {}
        self.settings = frozenset(self._given)

    def fit(self, world: World) -> None:
        if self._weights:
            return
        for setting, matrix in self._given.items():
            if self._as_stride or len(matrix.first_ages) == 1:
                totals = matrix.values.sum(axis=1, keepdims=True)
                even = matrix._replace(values=np.tile(totals, len(totals)))
                self._use(setting, even.by_single_age())
            elif setting not in self._weights:
                self._fit_matrix(world, setting, matrix)
        # So that the first day does not pay for sorting the pools.
        self._places.layers(world, list(self._given), world.date)

    def on(
        self, world: World, day: Day, disease: Disease, state: Array, staying: Array | None
    ) -> Meet:
        births, now = world.column("birth"), world.time
        today = [setting for setting in self._given if self._is_open(setting, day)]
        layers = self._places.layers(world, today, day.date)

        def meet(spells: Array, transmission: float) -> Array:
            found = (
                self._meet(setting, layer, spells, day.number, transmission, state, births, now)
                for setting, layer in layers.items()
            )
            return joined(list(found), CONTACT)

        return meet

    def save(self) -> dict[str, Array]:
        return {f"weights.{SETTINGS[at]}": weights for at, weights in self._weights.items()}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        names = {setting: f"weights.{SETTINGS[setting]}" for setting in self._given}
        if all(name in arrays for name in names.values()):
            for setting, name in names.items():
                self._use(setting, np.array(arrays[name]))

    def _is_open(self, setting: int, day: Day) -> bool:
        if setting in EDUCATION or setting == WORK:
            return not (day.day_off if setting == WORK else day.schools_closed)
        if setting in (COMMUNITY, LEISURE) and self._has_leisure:
            return day.day_off == (setting == LEISURE)
        return True

    def _fit_matrix(self, world: World, setting: int, matrix: AgeMatrix) -> None:
        related = EDUCATION if setting in EDUCATION else (setting,)
        sharing = [other for other in related if self._given.get(other) is matrix]
        pools = [] if setting == TRAVEL else self._places.pools_to_fit(world, sharing)
        weights, realised = matrices.fitted(matrix, world, pools)
        for other in sharing:
            self._use(other, weights.by_single_age())
        labels = np.array(age_labels(matrix.first_ages.tolist()))
        world.report(
            "epidemic_contacts",
            setting=", ".join(SETTINGS[other] for other in sharing),
            age=np.repeat(labels, len(labels)),
            contact_age=np.tile(labels, len(labels)),
            given=matrix.values.ravel(),
            realised=realised.ravel(),
        )

    def _use(self, setting: int, weights: Floats) -> None:
        bounds = weights.max(axis=1)
        rule = _BY_SOURCE if np.array_equal(bounds, weights.min(axis=1)) else _BY_PAIR
        if self._as_stride:
            bounds, rule = 0.75 * (bounds + bounds.max()), _STRIDE
        self._weights[setting], self._rates[setting] = weights, _Rates(weights, bounds, rule)

    def _meet(
        self,
        setting: int,
        layer: Layer,
        spells: Array,
        day: int,
        transmission: float,
        state: Array,
        births: Floats,
        now: float,
    ) -> Array:
        weights, bounds, rule = self._rates[setting]
        points = points_of(
            spells, day, _STREAMS[setting], bounds, transmission, outside=setting != HOUSEHOLD
        )
        contacts = np.empty(len(points), CONTACT)
        if not len(points):
            return contacts
        pools = layer.pool_of(points["row"], points["time"]).astype(np.int32, copy=False)
        targets = _targets(points, pools, *layer.pools, state)
        rates = weights, rule, transmission, setting
        count = _accept(
            points, pools, targets, spells, layer.pools.sizes, births, now, *rates, contacts
        )
        return contacts[:count]


@kernel
def _targets(
    points: Array, pools: Array, starts: Array, sizes: Array, members: Array, state: Array
) -> Array:
    """A random pool mate for each point, or -1 if there is none or they are not susceptible.

    Each step is a short loop without branches, so that many waits for memory overlap.
    """
    places, targets = np.empty(len(points), np.int32), np.empty(len(points), np.int32)
    if len(members) == 0 or len(sizes) == 0:
        targets[:] = -1
        return targets
    for index in range(len(points)):
        pool = max(pools[index], 0)
        size = sizes[pool] if pools[index] >= 0 else 0
        places[index] = starts[pool] + int(points[index].pick * (size - 1)) if size > 1 else -1
    for index in range(len(points)):
        targets[index] = members[max(places[index], 0)]
    for index in range(len(points)):
        if places[index] < 0:
            targets[index] = -1
        elif targets[index] == points[index].row:  # The last member stands in for oneself.
            targets[index] = members[starts[pools[index]] + sizes[pools[index]] - 1]
    for index in range(len(points)):
        targets[index] |= -np.int32(state[max(targets[index], 0)] != 0)
    return targets


@inlined
def _initiated(contacts: float, others: int) -> float:
    """In Stride, each of a pair brings half of their own chance to meet, plus its square."""
    half = (contacts / others if contacts < others else 0.999) / 2
    return others * (half + half * half)


@kernel
def _accept(
    points: Array,
    pools: Array,
    targets: Array,
    spells: Array,
    sizes: Array,
    births: Floats,
    now: float,
    weights: Floats,
    rule: int,
    transmission: float,
    setting: int,
    contacts: Array,
) -> int:
    ages = np.zeros(len(points), np.uint8)
    if rule != _BY_SOURCE:
        for index in range(len(points)):
            ages[index] = min(int(now - births[max(targets[index], 0)]), AGES - 1)
    count = 0
    for index in range(len(points)):
        if targets[index] < 0:
            continue
        point, spell = points[index], spells[points[index].spell]
        weight = weights[spell.age, ages[index]]
        if rule == _STRIDE:
            others = sizes[pools[index]] - 1
            weight = _initiated(weight, others) + _initiated(weights[ages[index], 0], others)
        contact = contacts[count]
        contact.time, contact.key, contact.level = point.time, spell.key, point.height / weight
        contact.source, contact.target = spell.row, targets[index]
        contact.began, contact.setting = spell.began, setting
        count += contact.level < transmission
    return count
