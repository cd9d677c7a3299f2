"""What every section of a scenario file has in common."""

import datetime
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationInfo

from populace.engine import calendar
from populace.errors import InputError
from populace.scenario.documents import Located


class Section(BaseModel):
    """A group of scenario keys. The docstring under each key is its documentation."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


def _beside_scenario(path: Path, information: ValidationInfo) -> Path:
    folder: Path = (information.context or {}).get("folder", Path.cwd())
    return (folder / path.expanduser()).resolve()


def _beside_own_file(value: object) -> object:
    return value.folder / Path(value).expanduser() if isinstance(value, Located) else value


def _date(value: object) -> datetime.date:
    return calendar.parse_date(value)


def _not_a_switch(value: object) -> object:
    if isinstance(value, bool):
        raise InputError(f"{str(value).lower()} is not a number")
    return value


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str | Path) else value


ScenarioPath = Annotated[Path, BeforeValidator(_beside_own_file), AfterValidator(_beside_scenario)]
Date = Annotated[datetime.date, BeforeValidator(_date)]
Cadence = Annotated[str | tuple[datetime.date, ...], BeforeValidator(calendar.parse_cadence)]
Number = Annotated[float, BeforeValidator(_not_a_switch)]
WholeNumber = Annotated[int, BeforeValidator(_not_a_switch)]
ONE_OR_SEVERAL = BeforeValidator(_as_list)
