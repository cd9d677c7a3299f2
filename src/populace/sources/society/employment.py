"""The ILO's modelled estimates of employment and of the labour force, by sex and broad age."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from populace.engine.table import SEXES
from populace.sources.countries import Country
from populace.sources.society.series import GITHUB, Series, pinned, read_series
from populace.sources.source import Remote, Source

_URL = (
    f"{GITHUB}/open-numbers/ddf--gapminder--systema_globalis/"
    "c63631abeb62af6db3910f68be7c2b443beca50b/countries-etc-datapoints/"
    "ddf--datapoints--{}--by--geo--time.csv"
)
_INDICATORS = (
    "15plus_employment",
    "15_24_employment",
    "15_64_labour_force_participation",
    "25_54_labour_force_participation",
    "65plus_labour_force_participation",
)


class LabourMarket(NamedTuple):
    """Of one sex, per 100 of these ages. The labour force includes the unemployed."""

    employed_15_up: Series
    employed_15_24: Series
    labour_force_15_64: Series
    labour_force_25_54: Series
    labour_force_65_up: Series


def read(paths: Mapping[str, Path], sex: str, country: Country) -> LabourMarket | None:
    found = [
        read_series(paths[f"{name}.csv"], ("geo", "time", name), country.code.lower())
        for name in _names(sex)
    ]
    return LabourMarket._make(found) if all(found) else None


def _names(sex: str) -> list[str]:
    return [f"{sex}s_aged_{indicator}_rate_percent" for indicator in _INDICATORS]


def _files(_: Country) -> list[Remote]:
    return [pinned(f"{name}.csv", _URL.format(name)) for sex in SEXES for name in _names(sex)]


EMPLOYMENT = Source(
    name="employment",
    topic="society",
    title="the ILO's employment",
    credit="Employment: ILO modelled estimates (ILOSTAT), CC BY 4.0, through Gapminder.",
    files=_files,
)
