"""Indicators and life tables of any stored run."""

import os
from collections.abc import Iterable

import polars as pl

from populace.api.results import Results, load
from populace.demography.indicators import definitions, life_tables
from populace.demography.indicators.counts import Counts
from populace.errors import InputError
from populace.report.source import Source


def indicators(
    results: Results | str | os.PathLike[str], regions: str | Iterable[str] | None = None
) -> pl.DataFrame:
    """The table `indicators`, also for small `regions` and for results that were stored without."""
    return definitions.table(_counts(results, regions))


def life_table(
    results: Results | str | os.PathLike[str], regions: str | Iterable[str] | None = None
) -> pl.DataFrame:
    """A period life table for each year and sex, from the run's deaths and residents.

    `regions` are names or codes. Without them, it is for the same regions as the indicators.
    """
    return life_tables.table(_counts(results, regions))


def _counts(
    results: Results | str | os.PathLike[str], regions: str | Iterable[str] | None
) -> Counts:
    results = results if isinstance(results, Results) else load(results)
    if "population" not in results.tables or "scenario" in results.population.columns:
        raise InputError(
            f"a {results.manifest['kind']} has no single population", "Use the results of one run."
        )
    source = Source(results.manifest, results.tables)
    if regions is None:
        return source.counts()
    names = [regions] if isinstance(regions, str) else regions
    return source.counts(list(dict.fromkeys(map(source.hierarchy.find, names))))
