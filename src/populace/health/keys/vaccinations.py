"""The `[[vaccinations]]` section: routine programmes.

Each disease that a programme protects against gives everyone a flag `immune_to_DISEASE`, which an
epidemic can start from.
"""

import itertools
from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from populace.errors import InputError
from populace.model.keys.section import Section
from populace.model.keys.values import Cadence, Name, Number, Values

PUBLISHED_DOSES = {"measles": 1, "dtp": 3}


class DoseSection(Section):
    age_months: Annotated[Number, Field(ge=0, le=1320)]
    """The age at which it is due."""
    coverage: Values = 1.0
    """Of those who have had the doses before it, the share who come for it. Also by `origin`."""
    gap_days: Annotated[Number, Field(ge=1, le=36500)] = 28.0
    """The least time since the dose before it."""


class ProtectionSection(Section):
    name: Name
    """Of the disease. Everyone gets a flag `immune_to_NAME`."""
    efficacy: Values
    """The chance that a dose makes a susceptible person immune. Also by `dose`."""
    past_illness: Values = 0.0
    """The share of founders and immigrants who are immune without a dose. Also by `origin`."""


class VaccinationSection(Section):
    name: Name
    """Everyone gets a column NAME_doses, and the events are NAME_dose_1 and so on."""
    illustrative: StrictBool = False
    """Marks the results as resting on parameters that are not estimates."""
    regimen: Annotated[tuple[DoseSection, ...], Field(min_length=1, max_length=20)]
    """The doses, in order."""
    published_coverage: Literal["measles", "dtp"] | None = None
    """Take the country's fetched coverage by birth cohort, for the first dose against measles or
    the first three of DTP. It also gives `residents`, unless you do."""
    diseases: tuple[ProtectionSection, ...] = ()
    """What it protects against."""
    residents: Values = 0.0
    """The share of those living here at the start who have had at least each `dose`."""
    immigrants: Values | None = None
    """The same for immigrants as they arrive. Without it, as `residents`."""
    refugees: Values | None = None
    """The same for those whom `health.refugees` makes refugees. Without it, as `immigrants`."""
    catch_up: Values | None = None
    """How soon those who missed a dose come for it: a rate or a probability a year."""
    supply: Values | None = None
    """The `count` of doses sold in each `year`. Without it, there is no limit."""
    supply_every: Cadence = "month"
    """How often a limited supply is handed out to those who are waiting."""

    NEEDS = (("supply_every", "supply"),)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for earlier, later in itertools.pairwise(self.regimen):
            if later.age_months < earlier.age_months:
                raise InputError(
                    f"a dose at {later.age_months:g} months follows one at {earlier.age_months:g}",
                    "List the regimen in order of age.",
                )
        if self.published_coverage:
            counted = PUBLISHED_DOSES[self.published_coverage]
            if any(dose.has("coverage") for dose in self.regimen[:counted]):
                raise InputError(
                    f"published_coverage gives the coverage up to dose {counted}",
                    "Remove it, or the coverage of those doses.",
                )
            is_plain = all(isinstance(dose.coverage, int | float) for dose in self.regimen)
            if not (is_plain or self.has("residents")):
                raise InputError(
                    "the residents' later doses cannot be worked out from a table of coverage",
                    "Add residents, or give those doses one number each.",
                )
        return self
