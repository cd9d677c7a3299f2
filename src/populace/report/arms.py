"""The scenarios of a comparison, each as if it were an ensemble of its own."""

import dataclasses
from collections.abc import Iterator

import polars as pl

from populace.report.parts import Listing, Section
from populace.report.source import Source

MOST_POLICIES = 3
"""That get sections of their own. Each may bring several maps."""

_OF_THE_COMPARISON = ("differences", "difference_series", "summary", "series", "outcomes")


def sources(comparison: Source) -> Iterator[tuple[str, Source]]:
    """By name, the base first."""
    settings = comparison.manifest["experiment"]
    policies = list(settings["scenarios"].items())[:MOST_POLICIES]
    for name, scenario in [(settings["base"], comparison.scenario), *policies]:
        tables = {
            table_name: table.filter(pl.col("scenario") == name).drop("scenario")
            for table_name, table in comparison.tables.items()
            if table_name not in _OF_THE_COMPARISON and "scenario" in table.columns
        }
        arm = Source({**comparison.manifest, "kind": "ensemble", "scenario": scenario}, tables)
        if scenario.get("geography") == comparison.scenario.get("geography"):
            arm.outlines = comparison.outlines  # The page then holds each outline once.
        yield name, arm


def named(section: Section, scenario: str, number: int) -> Section:
    """The base is number 0, and its charts keep their usual names."""
    suffix = f"-{number}" * bool(number)
    parts = [
        dataclasses.replace(part, title=f"{part.title}, with {scenario}") for part in section.parts
    ]
    return dataclasses.replace(
        section,
        name=section.name + suffix,
        title=f"{section.title}, with {scenario}",
        paragraphs=["These are means over all runs."] * bool(parts) + section.paragraphs,
        parts=[
            part
            if isinstance(part, Listing)
            else dataclasses.replace(part, name=part.name + suffix)
            for part in parts
        ],
    )
