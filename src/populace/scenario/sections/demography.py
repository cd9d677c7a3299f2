"""The `[demography]` section."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from populace.errors import InputError
from populace.scenario.sections.changes import ChangeSection
from populace.scenario.sections.section import Section, preset
from populace.scenario.sections.values import ONE_OR_SEVERAL, Date, ScenarioPath, WholeNumber

_Years = Annotated[WholeNumber, Field(ge=1, le=1000)]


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
    data: Annotated[tuple[ScenarioPath, ...], ONE_OR_SEVERAL] = ()
    """Data folders with your own statistics, read as one."""
    data_until: Date | None = None
    """Ignore what the folders say about later times, to test a forecast against it."""
    reconcile: StrictBool = True
    """Add the two flows that make the published flows explain the published population."""
    future: FutureSection = preset(FutureSection)
    """The rates after the last year of `data`."""
    changes: tuple[ChangeSection, ...] = ()
    """Scale or set rates and flows. Each applies to what the earlier ones have left."""
    model: Literal["agents", "ode", "pde"] = "agents"
    """The two others give expected values, without agents or chance."""

    NEEDS = (("data_until", "data"), ("future", "data"))

    @model_validator(mode="after")
    def _check_sources(self) -> Self:
        if self.country is None and not self.data:
            raise InputError(
                "there is neither a country nor data",
                'Write country = "Austria", or data = ["folder"].',
            )
        if self.future.method == "un" and self.country is None:
            raise InputError("joining the UN's projection needs a country", "Add country.")
        for key, method in (("trend_years", "trend"), ("join_years", "un")):
            if self.future.has(key) and self.future_method != method:
                raise InputError(
                    f"future.{key} does nothing with the method {self.future_method!r}",
                    f'Set future.method = "{method}", or remove it.',
                )
        return self

    @property
    def future_method(self) -> Literal["hold", "trend", "un"]:
        return self.future.method or ("hold" if self.country is None else "un")
