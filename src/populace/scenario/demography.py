"""The `[demography]` section."""

import functools
import os
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from populace.demography.inputs import Demography, years_of
from populace.demography.life_events import life_events
from populace.errors import InputError
from populace.results.provenance import Provenance
from populace.scenario.rate_changes import ChangeSection
from populace.scenario.section import ONE_OR_SEVERAL, Date, ScenarioPath, Section, WholeNumber

if TYPE_CHECKING:
    from populace.scenario.assembly import Assembly
    from populace.scenario.schema import Scenario

_Years = Annotated[WholeNumber, Field(ge=1, le=1000)]


def _from_environment(path: object) -> object:
    """Lets a scenario that is shared say `$NAME/austria`, wherever each machine keeps its data."""
    named = re.fullmatch(r"\$([A-Z][A-Z0-9_]*)(/.*)?", path) if isinstance(path, str) else None
    if named is None:
        return path
    if not os.path.isdir(folder := os.environ.get(named[1], "")):  # noqa: PTH112
        raise InputError(
            f"the environment variable {named[1]} does not name a folder",
            "Set it to the folder that holds the data.",
        )
    return os.path.abspath(folder) + (named[2] or "")  # noqa: PTH100


def _needing_agents(scenario: "Scenario") -> Iterator[str]:
    for key, value in scenario:
        sections = value if isinstance(value, tuple) else [value]
        extending = key != "demography" and any(hasattr(part, "extend") for part in sections)
        if extending and value != type(scenario).model_fields[key].default:
            yield key
    if scenario.output.people:
        yield "output.people"


class FutureSection(Section):
    method: Literal["hold", "trend", "un"] | None = None
    """Hold recent rates, also extend the trend of mortality, or join the UN's projection.
    Without it, `"un"` if there is a `country`, and otherwise `"hold"`."""
    recent_years: _Years = 5
    """How many of each table's last years are averaged into the rates that carry on."""
    trend_years: Annotated[_Years, Field(ge=2)] = 20
    """How many of the last years of deaths the trend is fitted to."""
    join_years: _Years = 5
    """How long the rates take to pass to the UN's."""


class DemographySection(Section):
    country: str | None = None
    """A name or ISO code of the UN's data. With `data`, it gives only what the folders lack."""
    data: Annotated[
        tuple[Annotated[ScenarioPath, BeforeValidator(_from_environment)], ...], ONE_OR_SEVERAL
    ] = ()
    """Data folders with your own statistics, read as one."""
    data_until: Date | None = None
    """Ignore what the folders say about later times, to test a forecast against it."""
    reconcile: StrictBool = True
    """Add the two flows that make the published flows explain the published population."""
    future: FutureSection = FutureSection()
    """The rates after the last year of `data`."""
    changes: tuple[ChangeSection, ...] = ()
    """Scale or set rates and flows. Each applies to what the earlier ones have left."""
    model: Literal["agents", "ode", "pde"] = "agents"
    """The two others give expected values, without agents or chance."""

    @model_validator(mode="after")
    def _check_sources(self) -> Self:
        if self.country is None and not self.data:
            raise InputError(
                "there is neither a country nor data",
                'Write country = "Austria", or data = ["folder"].',
            )
        if not self.data and (self.data_until or self.future != FutureSection()):
            key = "data_until" if self.data_until else "future"
            raise InputError(f"{key} has no effect without data", "Add data, or remove it.")
        if self.future.method == "un" and self.country is None:
            raise InputError("joining the UN's projection needs a country", "Add country.")
        return self

    def build(self, scenario: "Scenario", provenance: Provenance) -> Demography:
        demography = self._unchanged(scenario, provenance)
        if not self.changes:
            return demography
        from populace.demography.changes import changed

        years, changes = years_of(scenario.start, scenario.end), []
        for number, section in enumerate(self.changes, 1):
            for change in section.changes(number, years[0]):
                changes.append(change)
                if not any(year in change.years for year in years):
                    provenance.add(notes=[f"{change.place} lies outside the run's years."])
        return changed(demography, changes, scenario.end)

    def extend(self, assembly: "Assembly") -> None:
        if self.model == "agents":
            assembly.modules += life_events(assembly.demography)
            return
        for key in _needing_agents(assembly.scenario):
            raise InputError(
                f"{key} needs agents, and the model is {self.model!r}",
                f'Remove {key}, or set demography.model = "agents".',
                place="demography.model",
            )
        from populace.demography import siblings

        assembly.aggregate_model = functools.partial(
            siblings.solve, assembly.demography, self.model
        )

    def _unchanged(self, scenario: "Scenario", provenance: Provenance) -> Demography:
        if self.data:
            return self._from_folders(scenario, provenance)
        from populace.demography import un

        assert self.country is not None
        return un.demography(self.country, scenario.start, scenario.end, provenance)

    def _from_folders(self, scenario: "Scenario", provenance: Provenance) -> Demography:
        from populace.demography import folders
        from populace.tables import read_data_folders

        data = read_data_folders(self.data, spellings=scenario.tables.spellings())
        method = self.future.method or ("hold" if self.country is None else "un")
        return folders.demography(
            folders.until(data, self.data_until) if self.data_until else data,
            scenario.start,
            scenario.end,
            provenance,
            country=self.country,
            reconcile=self.reconcile,
            assumptions=folders.Assumptions(**{**dict(self.future), "method": method}),
        )
