"""Whether a population is about the size of the country that it is said to be in."""

import polars as pl

from populace.demography import un
from populace.errors import InputError
from populace.results.provenance import Provenance
from populace.sources.countries import look_up
from populace.tables.data import DataFolders
from populace.tables.folders.totals import totals

_NEAR = 1.25
_IMPOSSIBLE = 1.6


def check(data: DataFolders, country: str, *, file: object) -> list[str]:
    """A smaller one may be a part of it, and gets a note. A far larger one is refused."""
    counts = totals(data, "population")
    date, total = counts.row(-1)
    if not total or not un.FIRST_DATE <= date <= un.LAST_DATE or not (found := look_up(country)):
        return []
    try:
        course = un.course_of(found, un.Edition(pin="offline"), Provenance())
    except InputError:  # The UN's figures for it are not at hand.
        return []
    name, expected = found.name, float(course.population[date.year - un.FIRST_DATE.year].sum())
    sexes = set(data.tables["population"]["sex"].unique())
    expected /= 2 if len(sexes) == 1 and None not in sexes else 1
    figures = f"{total:,.0f} people in {date.year}, and the UN has {expected:,.0f} for {name}"
    is_fractional = data.tables["population"].select((pl.col("value") % 1 > 0).mean()).item() > 0.5
    is_thousandth = 1 / _NEAR < 1000 * total / expected < _NEAR
    if total > _IMPOSSIBLE * expected:
        raise InputError(
            f"this adds up to {figures}",
            "Some rows may be sums of others, or of other countries: list the regions' parents, or "
            "choose rows with where. If the figure is right, "
            "state under [[tables.files]]: unit = 1.",
            file=file,
        )
    if is_thousandth and is_fractional:
        raise InputError(
            f"this adds up to {figures}, so it looks like thousands",
            "State under [[tables.files]]: unit = 1000, or unit = 1 if the figure is right.",
            file=file,
        )
    if 1 / _NEAR < total / expected < _NEAR:
        return []
    hint = " If they are thousands, state unit = 1000 for the table." * is_thousandth
    return [f"The population table has {figures}.{hint}"]
