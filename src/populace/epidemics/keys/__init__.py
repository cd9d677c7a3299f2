"""The sections of a scenario for infectious diseases."""

import datetime
from typing import Self

from pydantic import model_validator

from populace.epidemics.keys.contacts import ContactsSection
from populace.epidemics.keys.diseases import DiseaseSection, EpidemicsSection
from populace.epidemics.keys.interventions import EpidemicIntervention
from populace.health.keys import HealthKeys
from populace.model.keys.run import refuse_idle
from populace.model.keys.values import check_distinct


class EpidemicKeys(HealthKeys):
    diseases: tuple[DiseaseSection, ...] = ()
    """Infections that spread from person to person."""
    contacts: ContactsSection = ContactsSection()
    """Who meets whom, for diseases."""
    epidemics: EpidemicsSection = EpidemicsSection()
    """What all diseases share."""

    NEEDING_AGENTS = ("diseases", *HealthKeys.NEEDING_AGENTS)

    @property
    def epidemic_interventions(self) -> list[EpidemicIntervention]:
        return [one for one in self.interventions if isinstance(one, EpidemicIntervention)]

    @property
    def first_epidemic_day(self) -> datetime.date | None:
        """Of any seed, or of any intervention against a disease."""
        seeds = [seed.start or self.start for one in self.diseases for seed in one.seeds]
        policies = (one.start for one in self.epidemic_interventions)
        return min([*seeds, *filter(None, policies)], default=None)

    @model_validator(mode="after")
    def _check_epidemics(self) -> Self:
        names = [one.name for one in self.diseases] + [one.name for one in self.conditions]
        check_distinct(names, "diseases or conditions", "diseases")
        if not self.diseases:
            keys = [f"interventions.{one.name}" for one in self.epidemic_interventions]
            keys += [key for key in ("contacts", "epidemics") if getattr(self, key).stated()]
            refuse_idle(keys, "a disease", "[[diseases]]")
        return self
