"""Stride's disease, immunity, contact and holiday files, and the disease part of its run files."""

import datetime
import itertools
import json
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from populace.demography.inputs import AGES
from populace.engine.arrays import Floats
from populace.epidemics import durations
from populace.epidemics.course import Course, Stage
from populace.epidemics.inputs import AgeMatrix
from populace.epidemics.reading import Period
from populace.errors import InputError
from populace.tables.text import decode, read_bytes

_SETTINGS = {
    "household": "household",
    "daycare": "daycare",
    "school": "school",
    "college": "college",
    "work": "work",
    "secondary_community": "community",
    "primary_community": "leisure",
}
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


def is_markup(path: Path) -> bool:
    """Whether this is XML or JSON, and not a table."""
    first = read_bytes(path)[:400].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1]
    return first in (b"<", b"{") or path.suffix.lower() in (".xml", ".json")


def read_disease(path: Path) -> StrideDisease:
    root = _xml(path, "disease")
    onset, early, infectious, ill = (
        _shares(root, tag, path)
        for tag in ("start_symptomatic", "time_asymptomatic", "time_infectious", "time_symptomatic")
    )
    leads, spans, illnesses = (np.flatnonzero(one).tolist() for one in (early, infectious, ill))
    if 2 * len(leads) * len(spans) * len(illnesses) > _MOST_STAGES:
        raise InputError("its durations have too many combinations", "Shorten them.", file=path)
    # Infectiousness is timed from before the onset, so each lead time gets stages of its own.
    onward = {f"exposed {lead}": early[lead] for lead in leads}
    stages = [Stage(name="start", state="exposed", days=durations.fixed(0), onward=onward)]
    for lead in leads:
        latent = np.maximum(durations.empirical(onset) - lead, 0)
        pairs = list(itertools.product(spans, illnesses))
        onward = {f"{lead} {span} {days} 0": infectious[span] * ill[days] for span, days in pairs}
        stages.append(Stage(name=f"exposed {lead}", state="exposed", days=latent, onward=onward))
        for span, days in pairs:
            stages += _from_infectiousness(lead, span, days)
    polynomial = None
    if (fit := root.find("transmission")) is not None:
        polynomial = tuple(_number(fit.find(tag), tag, path) for tag in ("b0", "b1", "b2"))
    return StrideDisease(path, Course.of(stages), polynomial)


def read_immunity(path: Path) -> Floats:
    """The oldest age that it lists stands for all above."""
    root = _xml(path, "immunity")
    listed = sum(bool(re.fullmatch(r"age\d+", child.tag)) for child in root)
    tags = (f"age{age}" for age in range(max(listed, 1)))
    shares = np.array([_number(root.find(tag), tag, path, 0, 1) for tag in tags])
    return shares.take(np.arange(AGES), mode="clip")


def read_contacts(path: Path) -> dict[str, AgeMatrix]:
    """Where contacts have no age, the matrix holds each age's total, spread evenly."""
    matrices = {}
    for setting in _xml(path, "matrices"):
        if setting.tag not in _SETTINGS:
            known = ", ".join(_SETTINGS)
            raise InputError(f"<{setting.tag}> is not a setting", f"Use: {known}.", file=path)
        people = setting.findall("participant")
        ages = [int(_number(one.find("age"), "age", path, 0, 200)) for one in people]
        if not people or sorted(ages) != list(range(len(ages))):
            raise InputError(
                f"<{setting.tag}> does not list each age once", "Give every age from 0.", file=path
            )
        values = np.zeros((min(len(ages), AGES),) * 2)
        for age, participant in zip(ages, people, strict=True):
            for contact in participant.iterfind("contacts/contact") if age < AGES else ():
                rate = _number(contact.find("rate"), "rate", path, 0, 1000)
                if (contact.findtext("age") or "all").strip().lower() == "all":
                    values[age] += rate / len(values)
                else:
                    other = int(_number(contact.find("age"), "age", path, 0, 200))
                    values[age, min(other, len(values) - 1)] += rate
        matrices[_SETTINGS[setting.tag]] = AgeMatrix(np.arange(len(values)), values)
    return matrices


def read_holidays(path: Path, usual_year: int) -> list[Period]:
    """`usual_year` serves where the file names none."""
    try:
        document = json.loads(decode(read_bytes(path), path)[0])
        stated = re.fullmatch(r"\s*(\d+)(\.0)?\s*", str(document.get("year")))
        year = int(stated[1]) if stated else usual_year
        days = [
            (datetime.date(year, int(month), int(day)), kind == "general")
            for kind in ("general", "school")
            for month, listed in document[kind].items()
            for day in listed or ()
        ]
    except (
        ValueError,
        TypeError,
        KeyError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        raise InputError(
            f"this is not a holiday file of Stride's ({error})",
            'It needs "general" and "school", each with the days by month: {"12": [25, 26]}.',
            file=path,
        ) from None
    return [(day, day + datetime.timedelta(1), for_all) for day, for_all in sorted(days)]


def scenario_sections(
    values: Mapping[str, str], locate: Callable[[str], str], run_file: Path
) -> dict[str, Any]:
    """From the text of a run file's tags. `locate` gives the path to write for a file's name."""

    def text(tag: str, default: str | None = None) -> str:
        if not (found := values.get(tag, "").strip() or default):
            raise InputError(f"there is no <{tag}>", "Add it.", file=run_file)
        return found

    def number(tag: str, highest: float, default: str | None = None) -> float:
        return _parsed(text(tag, default), tag, run_file, 0, highest)

    def share(kind: str) -> float | str:
        profile = text(f"{kind}_profile", "None")
        clustered = profile == "AgeDependent" and number(f"{kind}_link_probability", 1, "0")
        if profile not in ("None", "Random", "AgeDependent") or clustered:
            raise InputError(
                f"the {kind} profile {profile} cannot be imported{' with links' * bool(clustered)}",
                f"Use None, Random, or AgeDependent with a {kind}_link_probability of 0.",
                file=run_file,
            )
        if profile == "AgeDependent":
            return locate(text(f"{kind}_distribution_file"))
        return number(f"{kind}_rate", 1) if profile == "Random" else 0.0

    file = text("disease_config_file")
    stem = re.sub(r"[^a-z0-9]+", "_", Path(file).stem.lower().removeprefix("disease_")).strip("_")
    name = stem if stem[:1].isalpha() else "disease"
    youngest, oldest = number("seeding_age_min", 110, "1"), number("seeding_age_max", 110, "99")
    seed: dict[str, Any] = {"name": "first", "ages": f"{youngest:.0f}-{oldest:.0f}"}
    if "seeding_rate" in values or "num_index_cases" not in values:
        seed["share"] = number("seeding_rate", 1)
    else:
        seed["count"] = number("num_index_cases", 1e10)
    disease = {"name": name, "file": locate(file), "r0": number("r0", 100), "r0_from": "file"}
    # The polynomials in Stride's disease files fit a model in which the ill stay at home.
    adaptive = text("adaptive_symptomatic_behavior", "true").lower() in ("true", "1")
    disease |= {"stay_home": float(adaptive), "seeds": [seed]}
    immune, vaccinated = share("immunity"), share("vaccine")
    if immune and vaccinated and (isinstance(immune, str) or isinstance(vaccinated, str)):
        raise InputError(
            "immunity and vaccination cannot be combined if one goes by age",
            "Put both into one file, and set the other profile to None.",
            file=run_file,
        )
    both = immune or vaccinated
    if isinstance(immune, float) and isinstance(vaccinated, float):
        both = min(immune + vaccinated, 1.0)  # Stride vaccinates only the susceptible.
    contacts = {"method": "stride", "file": locate(text("age_contact_matrix_file"))}
    if values.get("holidays_file", "").strip():
        contacts["holidays_file"] = locate(text("holidays_file"))
    sections = {"diseases": [disease | {"immunity": both}], "contacts": contacts}
    logged = text("contact_log_level", "None") != "None"
    if logged and text("contact_output_file", "true").lower() in ("true", "1"):
        sections["epidemics"] = {"transmissions": [name]}
    return sections


def _from_infectiousness(lead: int, span: int, illness: int) -> list[Stage]:
    """The stages from the first infectious day, with symptoms `lead` days after it."""
    states = ("exposed", "infectious", "convalescent", "symptomatic")
    periods = list(itertools.pairwise(sorted({0, lead, span, lead + illness}))) or [(0, 0)]
    names = [f"{lead} {span} {illness} {index}" for index in range(len(periods))]
    return [
        Stage(
            name=name,
            state=states[(first < span) + 2 * (lead <= first < lead + illness)],
            days=durations.fixed(end - first),
            onward={after: 1.0},
            infectiousness=first < span,
            symptoms=lead <= first < lead + illness,
        )
        for name, after, (first, end) in zip(names, [*names[1:], "recovered"], periods, strict=True)
    ]


def _xml(path: Path, tag: str) -> ElementTree.Element:
    text = decode(read_bytes(path), path)[0].strip()
    if "<!ENTITY" in text:
        raise InputError("XML entities are not read", "Remove the DOCTYPE.", file=path)
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError(f"this is not XML: {error}", "Correct it.", file=path) from None
    if root.tag != tag:
        remedy = f"Name the file of Stride's that begins with <{tag}>."
        raise InputError(f"this holds <{root.tag}>", remedy, file=path)
    return root


def _shares(root: ElementTree.Element, tag: str, path: Path) -> Floats:
    listed = root.findall(f"{tag}/probability")
    shares = np.diff([0, *(_number(one, f"{tag}/probability", path, 0, 1) for one in listed)])
    if not 0 < len(shares) <= 3650 or shares.min() < 0 or abs(shares.sum() - 1) > 1e-6:
        raise InputError(
            f"<{tag}> is not a cumulative distribution",
            "List a <probability> for each day from 0, rising to 1.",
            file=path,
        )
    return shares


def _number(
    element: ElementTree.Element | None, tag: str, path: Path, low: float = -1e9, high: float = 1e9
) -> float:
    if element is None:
        raise InputError(f"there is no <{tag}>", "Add it.", file=path)
    return _parsed(element.text or "", tag, path, low, high)


def _parsed(text: str, tag: str, path: Path, low: float, high: float) -> float:
    try:
        if low <= (value := float(text)) <= high:
            return value
    except ValueError:
        pass
    raise InputError(
        f"<{tag}> holds {text.strip()[:40]!r}",
        f"Write a number from {low:g} to {high:g}, with a decimal point.",
        file=path,
    )
