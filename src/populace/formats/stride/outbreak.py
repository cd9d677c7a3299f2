"""The disease part of a run file, as sections of a scenario."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from populace.formats.stride.run_file import Element

Locate = Callable[[str], str]


def scenario_sections(run: Element, locate: Locate) -> dict[str, Any]:
    """`locate` gives the path to write for a file's name."""
    file = run.text_of("disease_config_file")
    stem = re.sub(r"[^a-z0-9]+", "_", Path(file).stem.lower().removeprefix("disease_")).strip("_")
    name = stem if stem[:1].isalpha() else "disease"
    disease = {
        "name": name,
        "file": locate(file),
        "r0": run.number_of("r0", 100),
        "r0_from": "file",
        # The polynomials in Stride's disease files fit a model in which the ill stay at home.
        "stay_home": float(_is_on(run, "adaptive_symptomatic_behavior")),
        "seeds": [_seed(run)],
        "immunity": _immunity(run, locate),
    }
    contacts = {"method": "stride", "file": locate(run.text_of("age_contact_matrix_file"))}
    if holidays := run.text_of("holidays_file", ""):
        contacts["holidays_file"] = locate(holidays)
    sections = {"diseases": [disease], "contacts": contacts}
    if run.text_of("contact_log_level", "None") != "None" and _is_on(run, "contact_output_file"):
        sections["epidemics"] = {"transmissions": [name]}
    return sections


def _is_on(run: Element, tag: str) -> bool:
    return run.text_of(tag, "true").lower() in ("true", "1")


def _seed(run: Element) -> dict[str, Any]:
    youngest = run.number_of("seeding_age_min", 110, 1)
    oldest = run.number_of("seeding_age_max", 110, 99)
    if oldest < youngest:
        raise run.values()["seeding_age_min" if youngest > 1 else "seeding_age_max"].error(
            f"the seeds are aged from {youngest:g} to {oldest:g}"
        )
    seed = {"name": "first", "ages": f"{youngest:.0f}-{oldest:.0f}"}
    if "seeding_rate" in run.values() or "num_index_cases" not in run.values():
        return seed | {"share": run.number_of("seeding_rate", 1)}
    return seed | {"count": run.number_of("num_index_cases", 1e10)}


def _immunity(run: Element, locate: Locate) -> float | str:
    immune, vaccinated = (_profile(run, kind, locate) for kind in ("immunity", "vaccine"))
    if isinstance(immune, float) and isinstance(vaccinated, float):
        return min(immune + vaccinated, 1.0)  # Stride vaccinates only the susceptible.
    if immune and vaccinated:
        raise run.error(
            "immunity and vaccination cannot be combined if one goes by age",
            "Put both into one file, and set the other profile to None.",
        )
    return immune or vaccinated


def _profile(run: Element, kind: str, locate: Locate) -> float | str:
    """A share of everyone, or the path of shares by age."""
    profile = run.text_of(f"{kind}_profile", "None")
    clustered = profile == "AgeDependent" and run.number_of(f"{kind}_link_probability", 1, 0)
    if profile not in ("None", "Random", "AgeDependent") or clustered:
        raise run.values()[f"{kind}_profile"].error(
            f"the {kind} profile {profile} cannot be imported{' with links' * bool(clustered)}",
            f"Use None, Random, or AgeDependent with a {kind}_link_probability of 0.",
        )
    if profile == "AgeDependent":
        return locate(run.text_of(f"{kind}_distribution_file"))
    return run.number_of(f"{kind}_rate", 1) if profile == "Random" else 0.0
