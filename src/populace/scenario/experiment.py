"""The `[experiment]` section: what to measure, what to vary and what to fit."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, StrictBool, ValidationInfo, model_validator

from populace.errors import InputError
from populace.scenario import documents
from populace.scenario.section import (
    ONE_OR_SEVERAL,
    Cadence,
    Number,
    ScenarioPath,
    Section,
    WholeNumber,
)

Statistic = Literal["total", "final", "mean", "peak", "peak_period", "length"]
Choice = dict[str, str | int | tuple[str | int, ...]]
Positive = Annotated[Number, Field(gt=0)]


class Outcome(Section):
    """A curve taken from one of a run's tables, and the numbers that sum it up."""

    name: Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]*$")]
    """Of the curve, and of its total over periods or, for a stock, its final value."""
    table: str = "events"
    """Any table of the results."""
    column: str = "count"
    """What to add up."""
    where: Choice = Field(default_factory=dict)
    """The rows to keep: `{ event = "death", age = "65+", region = ["1", "2"] }`."""
    by: str | None = None
    """A column. Each of its values gets a curve and numbers of its own."""
    every: Cadence | None = None
    """Add up the table's periods into longer ones, such as "week"."""
    statistics: Annotated[tuple[Statistic, ...], ONE_OR_SEVERAL] = ()
    """Further numbers, each named NAME_STATISTIC."""
    starts_at: Number | None = None
    """Statistics begin with the first period that reaches this. A run that never does died out."""
    ends_below: Number | None = None
    """Statistics end before the first later period below this."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.ends_below is not None and self.starts_at is None:
            raise InputError("ends_below does nothing without starts_at", "Add starts_at.")
        if self.by and self.starts_at is not None:
            raise InputError("starts_at needs a single curve", "Remove by or starts_at.")
        return self


def _beside_scenario(values: Any, information: ValidationInfo) -> Any:
    """Whether a value is a path shows only once it is set, so it takes its folder along."""
    return documents.located(values, (information.context or {}).get("folder", Path.cwd()))


class Parameter(Section):
    key: str
    """Any scenario key, as `--set` writes it."""
    values: Annotated[tuple[Any, ...] | dict[str, Any], AfterValidator(_beside_scenario)] = ()
    """What a sweep tries: a list, or values by label."""
    range: tuple[Number, Number] | None = None
    """The lowest and highest value for a sensitivity analysis or a calibration."""
    spacing: Positive | None = None
    """Only values this far apart, from the lowest on."""
    log: StrictBool = False
    """Spread values evenly over orders of magnitude."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.key == "seed":
            raise InputError("the seed is not a parameter", "Use --replicates to vary it.")
        if self.key.partition(".")[0] == "experiment":
            raise InputError(f"{self.key} is not part of the model", "Vary another key.")
        if not self.values and not self.range:
            raise InputError(f"{self.key} has neither values nor a range", "Add one, or both.")
        if self.range is None:
            if self.spacing or self.log:
                raise InputError("spacing and log do nothing without a range", "Add a range.")
            return self
        low, high = self.range
        if low >= high:
            raise InputError(f"the range of {self.key} is empty", "Write [lowest, highest].")
        if self.log and (low <= 0 or self.spacing):
            raise InputError("log needs a range above 0, and no spacing", "Remove log.")
        if self.spacing and self.spacing > (high - low) * (1 + 1e-9):
            raise InputError("the spacing is wider than the range", "Choose a narrower spacing.")
        return self


class Target(Section):
    outcome: str
    """The number to bring close to `value`, or the curve to bring close to `file`."""
    value: Number | None = None
    """The observed number."""
    file: ScenarioPath | None = None
    """The observed curve: a table with a `date` or a `year`."""
    column: str = "count"
    """The file's column of observations."""
    where: Choice = Field(default_factory=dict)
    """The file's rows to keep: `{ country = "AT" }`."""
    reporting: Positive | Literal["fit"] = 1.0
    """Observed per simulated case, or "fit" for the factor that suits each trial best."""
    weight: Positive | None = None
    """The loss for each unit of distance. Without it, 1 for a file, and 1 / `value`."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.value is None) == (self.file is None):
            raise InputError("a target is a number or a curve", "Give one of value and file.")
        if self.file is None and (self.where or self.column != "count"):
            raise InputError("column and where do nothing without a file", "Remove them.")
        if self.file is None and self.reporting == "fit":
            raise InputError(
                "some factor fits any one number", "Give reporting a value, or fit to a file."
            )
        return self


class ExperimentSection(Section):
    outcomes: tuple[Outcome, ...] = ()
    """What to measure in each run, beside the population and each kind of event."""
    outbreak: dict[str, Number] = Field(default_factory=dict)
    """A run died out unless these outcomes reach these values: `{ infections = 100 }`."""
    parameters: tuple[Parameter, ...] = ()
    """What sweeps, sensitivity analyses and calibrations vary."""
    targets: tuple[Target, ...] = ()
    """What a calibration fits."""
    same_society: StrictBool = True
    """Replicates share the society of the scenario's seed. If false, each builds its own."""
    replicate: Annotated[WholeNumber, Field(ge=1)] = 1
    """Which replicate a single run is."""
    from_state: ScenarioPath | None = None
    """Go on from a state that `--save-state` wrote."""

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        listed: Mapping[str, list[str]] = {
            "outcome": [outcome.name for outcome in self.outcomes],
            "parameter": [parameter.key for parameter in self.parameters],
        }
        for what, names in listed.items():
            for name in names:
                if names.count(name) > 1:
                    raise InputError(f"the {what} {name} is listed twice", "Remove one.")
        return self
