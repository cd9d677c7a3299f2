"""Applying interventions on facilities, units and risk factors, once the baseline is settled."""

import polars as pl

from populace.demography.assembly import Assembly
from populace.errors import InputError, blaming, suggest
from populace.health.assembly.reading import find_condition, forms_of
from populace.health.assembly.sources import expected_homes, find_distance
from populace.health.course import Course
from populace.health.factors import Levels
from populace.health.keys import HealthKeys
from populace.health.keys import interventions as kinds
from populace.model.parameters import units


def extend(assembly: Assembly[HealthKeys]) -> None:
    for section in assembly.scenario.interventions:
        match section:
            case kinds.FacilitiesIntervention():
                _change_facilities(section, assembly)
            case kinds.UnitIntervention():
                _change_unit(section, assembly)
            case kinds.ShiftIntervention():
                _shift(section, assembly)


def _shift(section: kinds.ShiftIntervention, assembly: Assembly[HealthKeys]) -> None:
    known = {it.factor.keys.name: it for it in assembly.modules if isinstance(it, Levels)}
    if section.factor not in known:
        raise InputError(
            f"there is no factor {section.factor!r}",
            suggest(section.factor, known, otherwise="Add it to [[health.factors]]."),
            place=f"interventions.{section.name}.factor",
        )
    known[section.factor].shifts.append((assembly.intervention(section), section))


def _change_facilities(
    section: kinds.FacilitiesIntervention, assembly: Assembly[HealthKeys]
) -> None:
    place = f"interventions.{section.name}"
    distance = find_distance(assembly, section.facilities, f"{place}.facilities")
    facilities, start = distance.facilities, section.start or assembly.scenario.start
    table = facilities.table
    for site in section.open:
        if site.name in table["id"]:
            cause = f"there is already a facility {site.name!r}"
            raise InputError(cause, "Choose another name.", place=f"{place}.open")
    with blaming(f"{place}.close"):
        facilities.closing(dict.fromkeys(section.close, start))
    names = [label for label in section.close if label not in table["id"]]
    chosen = pl.col("id").is_in(section.close) | pl.col("name").is_in(names).fill_null(False)
    earlier = pl.min_horizontal("closes", pl.lit(start))
    parts = [table.with_columns(closes=pl.when(chosen).then(earlier).otherwise("closes"))]
    if section.end:
        later = pl.max_horizontal("opens", pl.lit(section.end))
        parts.append(table.filter(chosen).with_columns(opens=later))
    opened = [
        {**dict(site), "id": site.name, "opens": start, "closes": section.end, "file": place}
        for site in section.open
    ]
    parts.append(pl.DataFrame(opened, schema=table.schema).with_columns(row=pl.row_index() + 1))
    if opened:
        homes = expected_homes(assembly)
        assembly.provenance.add(notes=type(facilities)(parts[-1]).check_near(homes.lon, homes.lat))
    distance.facilities = type(facilities)(pl.concat(parts, how="vertical_relaxed"))


def _change_unit(section: kinds.UnitIntervention, assembly: Assembly[HealthKeys]) -> None:
    place = f"interventions.{section.name}"
    courses = {it.condition.name: it for it in assembly.modules if isinstance(it, Course)}
    conditions = {name: course.condition for name, course in courses.items()}
    condition = find_condition(section.condition, conditions, f"{place}.condition")
    if condition.unit is None:
        raise InputError(
            f"{condition.name} has no unit",
            "Add [conditions.unit], with share = 0 if it treats nobody before this.",
            place=f"{place}.condition",
        )
    share = assembly.reader.read(
        section.share, units.SHARE, f"{place}.share", labels=forms_of(condition)
    )
    courses[condition.name].unit_shares.append((assembly.intervention(section), share))
