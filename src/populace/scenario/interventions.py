"""The `[[interventions]]` section. Each entry has a `name`, and a `kind` that decides its keys."""

from typing import Annotated

from pydantic import Field

from populace.scenario.epidemic_interventions import EpidemicIntervention
from populace.scenario.health_interventions import (
    FacilitiesIntervention,
    HazardIntervention,
    UnitIntervention,
)

Intervention = Annotated[
    FacilitiesIntervention | HazardIntervention | UnitIntervention | EpidemicIntervention,
    Field(discriminator="kind"),
]
