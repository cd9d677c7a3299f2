"""Stride's disease and immunity files."""

import itertools
import math
import re
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from populace.epidemics.natural_history.course import Course, Stage, lasting
from populace.epidemics.stride.markup import number_in, read_xml
from populace.errors import InputError
from populace.interface import Floats
from populace.model import durations
from populace.model.ages import AGES
from populace.model.state_machines.definition import Transition

_MOST_STAGES = 20_000


@dataclass(frozen=True)
class StrideDisease:
    path: Path
    course: Course
    polynomial: tuple[float, ...] | None

    def transmission(self, r0: float) -> float:
        """The root of R0 = b0 + b1 p + b2 p^2 on the rising side."""
        if self.polynomial is None:
            raise InputError("there is no <transmission>", "Remove r0_from.", file=self.path)
        constant, slope, bend = self.polynomial
        square = slope**2 + 4 * bend * (r0 - constant)
        divisor = slope + math.sqrt(square) if square >= 0 else 0
        if divisor <= 0 or not 0 <= (probability := 2 * (r0 - constant) / divisor) <= 1:
            raise InputError(
                f"its polynomial gives no probability for an R0 of {r0:g}",
                "Choose an r0 in the range that it was fitted to, or remove r0_from.",
                file=self.path,
            )
        return probability


def read_disease(path: Path) -> StrideDisease:
    root = read_xml(path, "disease")
    onset, early, infectious, ill = (
        _shares(root, tag, path)
        for tag in ("start_symptomatic", "time_asymptomatic", "time_infectious", "time_symptomatic")
    )
    leads, spans, illnesses = (np.flatnonzero(one).tolist() for one in (early, infectious, ill))
    if 2 * len(leads) * len(spans) * len(illnesses) > _MOST_STAGES:
        raise InputError("its durations have too many combinations", "Shorten them.", file=path)
    # Infectiousness is timed from before the onset, so each lead time gets stages of its own.
    onward = {f"exposed {lead}": early[lead] for lead in leads}
    stages = [(lasting("start", durations.fixed(0), onward), Stage(state="exposed"))]
    for lead in leads:
        latent = np.maximum(durations.empirical(onset) - lead, 0)
        pairs = list(itertools.product(spans, illnesses))
        onward = {f"{lead} {span} {days} 0": infectious[span] * ill[days] for span, days in pairs}
        stages.append((lasting(f"exposed {lead}", latent, onward), Stage(state="exposed")))
        for span, days in pairs:
            stages += _from_infectiousness(lead, span, days)
    polynomial = None
    if (fit := root.find("transmission")) is not None:
        polynomial = tuple(number_in(fit.find(tag), tag, path) for tag in ("b0", "b1", "b2"))
    return StrideDisease(path, Course.of(stages), polynomial)


def read_immunity(path: Path) -> Floats:
    """The oldest age that it lists stands for all above."""
    root = read_xml(path, "immunity")
    listed = sum(bool(re.fullmatch(r"age\d+", child.tag)) for child in root)
    tags = (f"age{age}" for age in range(max(listed, 1)))
    shares = np.array([number_in(root.find(tag), tag, path, 0, 1) for tag in tags])
    return shares.take(np.arange(AGES), mode="clip")


def _from_infectiousness(lead: int, span: int, illness: int) -> list[tuple[Transition, Stage]]:
    """The stages from the first infectious day, with symptoms `lead` days after it."""
    states = ("exposed", "infectious", "convalescent", "symptomatic")
    periods = list(itertools.pairwise(sorted({0, lead, span, lead + illness}))) or [(0, 0)]
    names = [f"{lead} {span} {illness} {index}" for index in range(len(periods))]
    return [
        (
            lasting(name, durations.fixed(end - first), {after: 1.0}),
            Stage(
                state=states[(first < span) + 2 * (lead <= first < lead + illness)],
                infectiousness=first < span,
                symptoms=lead <= first < lead + illness,
            ),
        )
        for name, after, (first, end) in zip(names, [*names[1:], "recovered"], periods, strict=True)
    ]


def _shares(root: ElementTree.Element, tag: str, path: Path) -> Floats:
    listed = root.findall(f"{tag}/probability")
    shares = np.diff([0, *(number_in(one, f"{tag}/probability", path, 0, 1) for one in listed)])
    if not 0 < len(shares) <= 3650 or shares.min() < 0 or abs(shares.sum() - 1) > 1e-6:
        raise InputError(
            f"<{tag}> is not a cumulative distribution",
            "List a <probability> for each day from 0, rising to 1.",
            file=path,
        )
    return shares
