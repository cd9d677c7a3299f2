"""The `[demography]` section."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, StrictBool, model_validator

from populace.demography.keys.changes import ChangeSection
from populace.errors import InputError
from populace.model.keys.run import RunKeys
from populace.model.keys.section import Section, preset
from populace.model.keys.values import ONE_OR_SEVERAL, Date, ScenarioPath, WholeNumber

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


class DemographyKeys(RunKeys):
    demography: DemographySection
    """Who lives there at the start, and their births, deaths and migration."""

    NEEDING_AGENTS: ClassVar[tuple[str, ...]] = ("interventions", "output.people")
    """Each capability adds those of its keys that the agent-free models cannot follow."""

    @model_validator(mode="after")
    def _check_agents(self) -> Self:
        if (model := self.demography.model) != "agents":
            for key in filter(self.has, self.NEEDING_AGENTS):
                raise InputError(
                    f"{key} needs agents, and the model is {model!r}",
                    f'Remove {key}, or set demography.model = "agents".',
                    place="demography.model",
                )
        return self
