"""The keys that say who is meant."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from populace.errors import InputError
from populace.model.ages import AGES
from populace.model.keys.section import Section
from populace.model.keys.values import Labels, RegionCodes
from populace.model.selector import Selector, months_of


def _ages(label: object) -> str:
    if months_of(str(label))[0] >= 12 * AGES:
        raise InputError(f"rates end with the age {AGES - 1}+", "Choose younger ages.")
    return str(label)


class SelectorKeys(Section):
    """Who is meant: those who meet all of these that are given."""

    ages: Annotated[str, BeforeValidator(_ages)] | None = None
    """Such as "20-39", "65+" or "6-11 months". For births, the mother's."""
    sex: Literal["male", "female"] | None = None
    """Only this sex."""
    regions: RegionCodes = ()
    """Residents of these regions, at any level of the hierarchy."""
    attributes: dict[str, Labels] = Field(default_factory=dict)
    """Those with one of these values: `{ education = ["low", "medium"] }`."""
    states: dict[str, Labels] = Field(default_factory=dict)
    """The same for a condition or any other state column: `{ stroke = "ill" }`."""

    @property
    def who(self) -> Selector:
        states = self.attributes | self.states
        return Selector(ages=self.ages, sex=self.sex, regions=self.regions, states=states)
