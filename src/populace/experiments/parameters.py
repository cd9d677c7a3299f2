"""Scenario keys as the axes of an experiment."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from populace.engine.arrays import Floats
from populace.errors import InputError
from populace.model import user_modules
from populace.results.provenance import Provenance
from populace.scenario import documents
from populace.scenario.experiment import VariedKey
from populace.scenario.schema import Scenario

MOST_PARAMETERS = 100


@dataclass(frozen=True)
class Axis:
    """Maps 0 to 1 onto a parameter's range."""

    key: str
    low: float
    high: float
    spacing: float | None = None
    log: bool = False
    whole: bool = False

    @property
    def levels(self) -> int | None:
        if self.spacing is None:
            return None
        return math.floor((self.high - self.low) / self.spacing + 1e-9) + 1

    def value(self, position: float) -> float:
        if self.log:
            value = self.low * (self.high / self.low) ** position
        elif self.spacing and self.levels:
            value = self.low + self.spacing * min(int(position * self.levels), self.levels - 1)
        else:
            value = self.low + (self.high - self.low) * position
        # Twelve digits make 0.1 + 0.2 the 0.3 that a user would write.
        return round(value) if self.whole else float(f"{value:.12g}")

    def position(self, value: float) -> float:
        if self.log:
            return math.log(value / self.low) / math.log(self.high / self.low)
        if self.spacing and self.levels:
            return (round((value - self.low) / self.spacing) + 0.5) / self.levels
        return (value - self.low) / (self.high - self.low)


def axes_of(scenario: Scenario) -> list[Axis]:
    """Of the parameters that have a range."""
    ranged = [parameter for parameter in scenario.experiment.parameters if parameter.range]
    if not ranged:
        raise InputError(
            "no parameter has a range",
            "Give --vary 'KEY=[lowest, highest]', or [[experiment.parameters]] with key and range.",
        )
    if len(ranged) > MOST_PARAMETERS:
        raise InputError(f"at most {MOST_PARAMETERS} parameters can vary", "Fix some.")
    return [axis_of(scenario, parameter) for parameter in ranged]


def axis_of(scenario: Scenario, parameter: VariedKey) -> Axis:
    """The schema shows whether a key takes only whole numbers, by refusing any other."""
    assert parameter.range
    key, (low, high) = parameter.key, parameter.range
    errors = []
    for whole in (False, True):
        ends = (math.ceil(low), math.floor(high)) if whole else (low, high)
        if ends[0] >= ends[1]:
            continue
        spacing = parameter.spacing or (1 if whole and not parameter.log else None)
        axis = Axis(key, ends[0], ends[1], spacing, parameter.log, whole)
        for position in (0.4142, 0.0173, 0.9827):
            try:
                tried = axis.value(position) if whole else low + (high - low) * position
                checked(scenario.changed({key: tried}))
            except InputError as error:
                errors.append(error)
            else:
                return axis
    raise errors[0]


def values_at(axes: Sequence[Axis], point: Floats) -> dict[str, float]:
    return {axis.key: axis.value(float(at)) for axis, at in zip(axes, point, strict=True)}


def snapped(axes: Sequence[Axis], point: Floats) -> Floats:
    """The point of the values that this one stands for."""
    return np.array(
        [axis.position(axis.value(float(at))) for axis, at in zip(axes, point, strict=True)]
    )


def own_point(axes: Sequence[Axis], scenario: Scenario) -> Floats | None:
    """The scenario's own values, if each is a number in its range."""
    keys = scenario.model_dump()
    with contextlib.suppress(KeyError, InputError, TypeError):
        own = [(axis, documents.value_at(keys, axis.key)) for axis in axes]
        if all(axis.low <= value <= axis.high for axis, value in own):
            return np.clip([axis.position(value) for axis, value in own], 0, 1)
    return None


def changed(scenario: Scenario, values: Mapping[str, Any], label: str) -> Scenario:
    try:
        return checked(scenario.changed(values))
    except InputError as error:
        place = ", ".join(filter(None, [f"with {label}", error.place]))
        raise InputError(error.cause, error.remedy, place=place) from None


def checked(scenario: Scenario) -> Scenario:
    """Only a module's own code shows what its parameters take."""
    for section in scenario.modules:
        user_modules.load(section, Provenance())
    return scenario


def label_of(values: Mapping[str, object]) -> str:
    return ", ".join(f"{key}={value}" for key, value in values.items())
