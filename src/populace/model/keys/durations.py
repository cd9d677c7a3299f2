"""The keys of a distribution of days."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from populace.errors import InputError
from populace.model.keys.section import Section
from populace.model.keys.values import Number, Share

LONGEST_DAYS = 50_000

Days = Annotated[Number, Field(ge=0, le=LONGEST_DAYS)]

_PARAMETERS = {
    "fixed": ("mean",),
    "exponential": ("mean",),
    "gamma": ("mean", "standard_deviation"),
    "lognormal": ("mean", "standard_deviation"),
    "weibull": ("mean", "standard_deviation"),
    "uniform": ("minimum", "maximum"),
    "triangular": ("minimum", "mode", "maximum"),
    "empirical": ("shares",),
}


class Distribution(Section):
    """Of a number of days."""

    distribution: Literal[
        "fixed",
        "exponential",
        "gamma",
        "lognormal",
        "weibull",
        "uniform",
        "triangular",
        "empirical",
    ]
    """Its family. A plain number in place of the whole is fixed."""
    mean: Days | None = None
    """For fixed, exponential, gamma, lognormal and weibull."""
    standard_deviation: Annotated[Days, Field(gt=0)] | None = None
    """For gamma, lognormal and weibull."""
    minimum: Days | None = None
    """For uniform and triangular."""
    mode: Days | None = None
    """For triangular."""
    maximum: Days | None = None
    """For uniform and triangular."""
    shares: tuple[Share, ...] | None = None
    """For empirical: those with 0 days, 1 day, 2 days and so on."""

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, value: object) -> object:
        is_number = isinstance(value, int | float)
        return {"distribution": "fixed", "mean": value} if is_number else value

    @model_validator(mode="after")
    def _check(self) -> Self:
        wanted = _PARAMETERS[self.distribution]
        if self.parameters.keys() != set(wanted):
            raise InputError(
                f"{self.distribution} takes {', '.join(wanted)} and nothing else",
                f"Here it has {', '.join(self.parameters) or 'no parameters'}.",
            )
        ends = [end for end in (self.minimum, self.mode, self.maximum) if end is not None]
        if ends and (ends != sorted(ends) or ends[0] == ends[-1]):
            raise InputError(f"{', '.join(wanted)} do not rise", "Put them in order.")
        if self.standard_deviation and not (
            self.mean and 0.01 <= self.standard_deviation / self.mean <= 3
        ):
            raise InputError(
                "standard_deviation is not from 0.01 to 3 times the mean",
                "For no spread, write a plain number.",
            )
        if self.shares is not None and abs(sum(self.shares) - 1) > 0.005:
            raise InputError(f"the shares add up to {sum(self.shares):g}", "Make them add up to 1.")
        return self

    @property
    def parameters(self) -> dict[str, float | tuple[float, ...]]:
        return {key: value for key, value in self if key != "distribution" and value is not None}
