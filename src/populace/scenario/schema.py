"""A scenario: everything that decides a run's result."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, ValidationError, model_validator

from populace.errors import InputError
from populace.scenario import combinations, complaints, documents
from populace.scenario.sections import epidemic_interventions, health_interventions
from populace.scenario.sections.conditions import ConditionSection
from populace.scenario.sections.contacts import ContactsSection
from populace.scenario.sections.demography import DemographySection
from populace.scenario.sections.diseases import DiseaseSection, EpidemicsSection
from populace.scenario.sections.experiment import ExperimentSection
from populace.scenario.sections.geography import GeographySection
from populace.scenario.sections.health import HealthSection
from populace.scenario.sections.output import OutputSection
from populace.scenario.sections.section import Section
from populace.scenario.sections.society import SocietySection
from populace.scenario.sections.tables import TablesSection
from populace.scenario.sections.vaccinations import VaccinationSection
from populace.scenario.sections.values import (
    Cadence,
    Date,
    Number,
    WholeNumber,
    check_period,
)

AnyIntervention = Annotated[
    health_interventions.HazardIntervention
    | health_interventions.FacilitiesIntervention
    | health_interventions.UnitIntervention
    | epidemic_interventions.VaccinationIntervention
    | epidemic_interventions.ClosureIntervention
    | epidemic_interventions.FewerContactsIntervention
    | epidemic_interventions.LessTravelIntervention
    | epidemic_interventions.StayHomeIntervention
    | epidemic_interventions.QuarantineIntervention,
    Field(discriminator="kind"),
]


class Scenario(Section):
    """The keys of a scenario file, checked. Sections are given as dictionaries.

    `Scenario(start=2000, end=2050, demography={"country": "Austria"})`
    """

    start: Date
    """The first day. A bare year means its 1 January."""
    end: Date
    """The day after the last."""
    step: Cadence = "year"
    """How often progress and `on_step` are called. It never changes a result."""
    seed: WholeNumber = 1
    """Decides every random draw."""
    scale: Annotated[Number, Field(ge=1e-9, le=1e6)] = 1.0
    """Agents per resident. Counts in the results mean residents at any scale."""
    tables: TablesSection = TablesSection()
    """How to read your tables where the files alone do not say."""
    demography: DemographySection
    """Who lives there at the start, and their births, deaths and migration."""
    geography: GeographySection | None = None
    """Gives everyone a residence."""
    society: SocietySection | None = None
    """Gives everyone a household, and a school or workplace."""
    conditions: tuple[ConditionSection, ...] = ()
    """Chronic diseases and other conditions that do not spread."""
    vaccinations: tuple[VaccinationSection, ...] = ()
    """Routine vaccination programmes and their coverage."""
    health: HealthSection = HealthSection()
    """What all conditions share."""
    diseases: tuple[DiseaseSection, ...] = ()
    """Infections that spread from person to person."""
    contacts: ContactsSection = ContactsSection()
    """Who meets whom, for diseases."""
    epidemics: EpidemicsSection = EpidemicsSection()
    """What all diseases share."""
    interventions: tuple[AnyIntervention, ...] = ()
    """Policies, each of a `kind`."""
    output: OutputSection = OutputSection()
    """What the results hold."""
    experiment: ExperimentSection = ExperimentSection()
    """What replicates, comparisons, sweeps and calibrations measure and vary."""

    def __init__(self, **keys: Any) -> None:
        try:
            super().__init__(**keys)
        except ValidationError as error:
            raise complaints.explain(error, type(self), keys) from None

    # Or pydantic would call __init__ from model_validate, and lose the folder of the file.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_period(self.start, self.end)
        combinations.check(self)
        return self

    @classmethod
    def from_file(
        cls, path: str | os.PathLike[str], changes: Mapping[str, object] | None = None
    ) -> Self:
        """Read a TOML file, and those that it `extends`. `changes` set dotted keys, as `--set`."""
        file = Path(path)
        try:
            return cls.from_keys(documents.read(file), changes, file=file)
        except InputError as error:
            if error.file != file or not error.place:
                raise
            origin = documents.origin(file, error.place)
            raise InputError(error.cause, error.remedy, file=origin, place=error.place) from None

    @classmethod
    def from_keys(
        cls,
        keys: Mapping[str, Any],
        changes: Mapping[str, object] | None = None,
        *,
        file: Path | None = None,
    ) -> Self:
        """Paths are relative to the folder of `file`, or else to the current one."""
        document = documents.changed(keys, changes or {})
        folder = file.absolute().parent if file else Path.cwd()
        try:
            return cls.model_validate(document, context={"folder": folder})
        except ValidationError as error:
            raise complaints.explain(error, cls, document, file, changes or ()) from None

    def changed(self, changes: Mapping[str, object]) -> Self:
        """A copy with these dotted keys set: `scenario.changed({"output.people": True})`."""
        return self.from_keys(self.model_dump(exclude_unset=True), changes)
