"""Contacts by matrix. Only the contacts that could transmit are ever drawn."""

from collections.abc import Mapping

import numpy as np

from populace.demography.inputs import AGES
from populace.engine.arrays import Array, Flags, Floats, inlined, kernel
from populace.engine.world import World
from populace.epidemics import matrices
from populace.epidemics.inputs import (
    COMMUNITY,
    EDUCATION,
    LEISURE,
    SETTINGS,
    TRAVEL,
    WORK,
    AgeMatrix,
    Disease,
)
from populace.epidemics.meeting import Day, Meet, points_of
from populace.epidemics.places import SETTING_OF_KIND, Places
from populace.epidemics.records import CONTACT
from populace.results.grouping import age_labels

_BY_PAIR, _BY_SOURCE, _STRIDE = range(3)


class MatrixContacts:
    """Levels of education that are given the same matrix object share its contacts."""

    follows_the_ill = False
    highest_transmission = 1.0

    def __init__(self, given: Mapping[int, AgeMatrix], places: Places, *, as_stride: bool) -> None:
        self._given = {at: given[at] for at in sorted(given) if given[at].values.any()}
        self.settings = frozenset(self._given)
        self._has_leisure = LEISURE in given
        self._places, self._as_stride = places, as_stride
        grouped = {setting for group in places.exclusive for setting in group}
        groups = [*places.exclusive, *([setting] for setting in sorted(places.settings - grouped))]
        self._layers = sorted(list(group) for group in groups)
        """The first is the household."""
        self._weights: Floats | None = None
        """By setting and the two ages. Under Stride's rule, each row holds the age's total."""

    def fit(self, world: World) -> None:
        if self._weights is not None:
            return
        weights = np.zeros((len(SETTINGS), AGES, AGES))
        for setting, matrix in self._given.items():
            if self._as_stride or len(matrix.first_ages) == 1:
                weights[setting] = matrix.values.sum(axis=1)[matrix.group_of_age, None]
            elif not weights[setting].any():
                related = EDUCATION if setting in EDUCATION else (setting,)
                sharing = [other for other in related if self._given.get(other) is matrix]
                weights[sharing] = self._fitted(world, matrix, sharing)
            # So that the first day does not pay for sorting the pools.
            self._places.layer(world, setting, world.date)
        self._use(weights)

    def on(
        self, world: World, day: Day, disease: Disease, state: Array, staying: Array | None
    ) -> Meet:
        births, is_open, weights = world.column("birth"), self._open_on(day), self._weights
        assert weights is not None
        layers = {}
        for number, settings in enumerate(self._layers):
            if today := [setting for setting in settings if is_open[setting]]:
                layers[number] = today[0], self._places.layer(world, today[0], day.date)

        def meet(spells: Array, transmission: float) -> Array:
            drawn = points_of(spells, day.number, self._bounds[:, :1], transmission)
            drawn += points_of(spells, day.number, self._bounds[:, 1:], transmission, outside=True)
            contacts, count = np.empty(sum(map(len, drawn)), CONTACT), 0
            for number, (setting, layer) in layers.items():
                if len(points := drawn[number]):
                    pools = layer.pool_of(points["row"], points["time"])
                    pools = pools.astype(np.int32, copy=False)
                    targets = _targets(points, pools, *layer.pools, state)
                    count += _accept(
                        points,
                        pools,
                        targets,
                        spells,
                        (setting, layer.kinds, is_open, layer.pools.sizes),
                        (births, world.time, weights, self._rules[number], transmission),
                        contacts[count:],
                    )
            return contacts[:count]

        return meet

    def save(self) -> dict[str, Array]:
        if self._weights is None:
            return {}
        return {"weights": self._weights, "matrices": self._fingerprint()}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        if np.array_equal(arrays.get("matrices", ()), self._fingerprint()):
            self._use(np.array(arrays["weights"]))

    def _fingerprint(self) -> Floats:
        parts = (np.append(matrix.values, at) for at, matrix in self._given.items())
        return np.concatenate([[float(self._as_stride)], *parts])

    def _open_on(self, day: Day) -> Flags:
        is_open = np.array([setting in self.settings for setting in range(len(SETTINGS))])
        if day.schools_closed:
            is_open[list(EDUCATION)] = False
        if day.day_off:
            is_open[WORK] = False
        if self._has_leisure:
            is_open[COMMUNITY if day.day_off else LEISURE] = False
        return is_open

    def _fitted(self, world: World, matrix: AgeMatrix, settings: list[int]) -> Floats:
        pools = [] if settings == [TRAVEL] else self._places.pools_to_fit(world, settings)
        weights, realised = matrices.fitted(matrix, world, pools)
        labels = np.array(age_labels(matrix.first_ages.tolist()))
        world.report(
            "epidemic_contacts",
            setting=", ".join(SETTINGS[setting] for setting in settings),
            age=np.repeat(labels, len(labels)),
            contact_age=np.tile(labels, len(labels)),
            given=matrix.values.ravel(),
            realised=realised.ravel(),
        )
        return weights.by_single_age()

    def _use(self, weights: Floats) -> None:
        highest = weights.max(axis=2)
        even = (highest == weights.min(axis=2)).all(axis=1)
        self._rules = [_BY_SOURCE if even[layer].all() else _BY_PAIR for layer in self._layers]
        if self._as_stride:
            self._rules = [_STRIDE] * len(self._layers)
            highest = 0.75 * (highest + highest.max(axis=1, keepdims=True))
        self._weights = weights
        self._bounds = np.column_stack([highest[layer].max(axis=0) for layer in self._layers])


@kernel
def _targets(
    points: Array, pools: Array, starts: Array, sizes: Array, members: Array, state: Array
) -> Array:
    """A random pool mate for each point, or -1 if there is none or they are not susceptible.

    Each step is a short loop without branches, so that many waits for memory overlap.
    """
    places, targets = np.empty(len(points), np.int32), np.empty(len(points), np.int32)
    if len(members) == 0 or len(sizes) == 0:
        for index in range(len(points)):
            targets[index] = -1
        return targets
    for index in range(len(points)):
        pool = max(pools[index], 0)
        others = (sizes[pool] - 1) * (pools[index] >= 0)
        places[index] = (starts[pool] + int(points[index].pick * others)) | -np.int32(others < 1)
    for index in range(len(points)):
        targets[index] = members[max(places[index], 0)]
    for index in range(len(points)):
        if targets[index] == points[index].row and places[index] >= 0:
            # The last member stands in for oneself.
            targets[index] = members[starts[pools[index]] + sizes[pools[index]] - 1]
    for index in range(len(points)):
        targets[index] |= -np.int32((places[index] < 0) | (state[max(targets[index], 0)] != 0))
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
    where: tuple[int, Array, Flags, Array],
    rates: tuple[Floats, float, Floats, int, float],
    contacts: Array,
) -> int:
    setting, kinds, is_open, sizes = where
    births, now, weights, rule, transmission = rates
    found, ages, hits = np.empty(len(points), np.int32), np.zeros(len(points), np.uint8), 0
    for index in range(len(points)):
        found[hits] = index
        hits += targets[index] >= 0
    for at in range(hits if rule != _BY_SOURCE else 0):
        ages[at] = min(int(now - births[targets[found[at]]]), AGES - 1)
    count = 0
    for at in range(hits):
        index = found[at]
        point, spell = points[index], spells[points[index].spell]
        if len(kinds):
            setting = int(SETTING_OF_KIND[kinds[pools[index]]])
        weight = weights[setting, spell.age, ages[at]]
        if rule == _STRIDE:
            others, theirs = sizes[pools[index]] - 1, weights[setting, ages[at], 0]
            weight = _initiated(weight, others) + _initiated(theirs, others)
        contact = contacts[count]
        contact.time, contact.key, contact.level = point.time, spell.key, point.height / weight
        contact.source, contact.target = spell.row, targets[index]
        contact.began, contact.setting = spell.began, setting
        count += (contact.level < transmission) & is_open[setting]
    return count
