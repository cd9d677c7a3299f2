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

    def fitted_keys(self, policy: Self) -> list[str]:
        """What people do. Another course of the disease is another disease, with the same R0."""
        keys = [
            f"diseases.{name}.{key}"
            for name in self._with_r0(policy)
            for key in ("stay_home", "stay_home_per", "susceptibility")
        ]
        if keys and self.contacts.method == policy.contacts.method:
            keys += ["contacts.matrices", "contacts.weekend", "contacts.routine"]
        return super().fitted_keys(policy) + keys

    def refitted(self, policy: Self) -> list[str]:
        said = super().refitted(policy)
        for name in self._with_r0(policy):
            own, its = (one._transmission_rests_on(name) for one in (self, policy))
            if others := [key for key in own if own[key] != its[key]]:
                said.append(
                    f"The transmission of {name} is derived anew from r0 with its other "
                    f"{' and '.join(others)}, which therefore cannot change R0."
                )
        return said

    def _with_r0(self, policy: Self) -> list[str]:
        """The diseases of both whose transmission is found from R0."""
        own, its = (
            [it.name for it in one.diseases if it.transmission is None and it.r0_from != "file"]
            for one in (self, policy)
        )
        return [name for name in own if name in its]

    def _transmission_rests_on(self, name: str) -> dict[str, object]:
        disease, contacts = next(it for it in self.diseases if it.name == name), self.contacts
        return {
            "course": (disease.states, disease.like, disease.file, disease.per_minute),
            "contacts": (contacts.method, contacts.country, contacts.file),
            "society": self.society,
        }

    @model_validator(mode="after")
    def _check_epidemics(self) -> Self:
        names = [one.name for one in self.diseases] + [one.name for one in self.conditions]
        check_distinct(names, "diseases or conditions", "diseases")
        if not self.diseases:
            counting = (
                it for it in self.aimed_interventions if it.trigger and it.trigger.counts_disease
            )
            keys = [f"interventions.{one.name}" for one in self.epidemic_interventions]
            keys += [f"interventions.{one.name}.trigger" for one in counting]
            keys += [key for key in ("contacts", "epidemics") if getattr(self, key).stated()]
            refuse_idle(keys, "a disease", "[[diseases]]")
        return self
