"""Applying the interventions of `health_interventions`, once the baseline is settled."""

from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from populace.demography.inputs import AGES, years_of
from populace.engine.table import SEXES
from populace.errors import InputError
from populace.health import units
from populace.health.course import Course, UnitShare
from populace.health.parameter import Parameter
from populace.health.risks import Multiplier
from populace.scenario.assembly import Assembly
from populace.scenario.health_assembly import find_distance, reach_of, reader_of
from populace.scenario.health_reading import find_condition, forms_of
from populace.scenario.health_values import check_distinct
from populace.tables import words

if TYPE_CHECKING:
    from populace.scenario import health_interventions as kinds


def multiply_hazard(policy: "kinds.HazardIntervention", assembly: Assembly) -> None:
    scenario, place, reader = assembly.scenario, f"interventions.{policy.name}", reader_of(assembly)
    check_distinct((it.name for it in scenario.interventions), "interventions")
    ratio = reader.read(policy.ratio, units.RATIO, f"{place}.ratio")
    inside = np.full(len(ratio.place_of_region), not policy.regions)
    inside[reader.regions_within(policy.regions, f"{place}.regions")] = True
    chosen = np.zeros((2, AGES), bool)
    sexes = slice(None) if policy.sex is None else SEXES.index(policy.sex)
    first, end = words.parse_age(policy.ages or "total")
    chosen[sexes, first:end] = True
    # The regions outside get one more place, in which nothing changes.
    values = np.where(chosen, ratio.values, 1.0)
    limited = Parameter(
        values=np.concatenate([values, np.ones_like(values[:, :1])], axis=1),
        years=ratio.years,
        place_of_region=np.where(inside, ratio.place_of_region, values.shape[1]),
        first_ages=np.arange(AGES),
        labels={},
    )
    table = limited.table(years_of(scenario.start, scenario.end))
    multiplier = Multiplier(place, policy.hazard, table, start=policy.start, end=policy.end)
    assembly.modules.append(multiplier)


def change_facilities(policy: "kinds.FacilitiesIntervention", assembly: Assembly) -> None:
    place = f"interventions.{policy.name}"
    distance = find_distance(assembly, policy.facilities, f"{place}.facilities")
    facilities, start = distance.facilities, policy.start or assembly.scenario.start
    table = facilities.table
    for site in policy.open:
        if site.name in table["id"]:
            cause = f"there is already a facility {site.name!r}"
            raise InputError(cause, "Choose another name.", place=f"{place}.open")
    try:
        facilities.closing(dict.fromkeys(policy.close, start))
    except InputError as error:
        raise InputError(error.cause, error.remedy, place=f"{place}.close") from None
    names = [label for label in policy.close if label not in table["id"]]
    chosen = pl.col("id").is_in(policy.close) | pl.col("name").is_in(names).fill_null(False)
    earlier = pl.min_horizontal("closes", pl.lit(start))
    parts = [table.with_columns(closes=pl.when(chosen).then(earlier).otherwise("closes"))]
    if policy.end:
        later = pl.max_horizontal("opens", pl.lit(policy.end))
        parts.append(table.filter(chosen).with_columns(opens=later))
    opened = [
        {**dict(site), "id": site.name, "opens": start, "closes": policy.end, "file": place}
        for site in policy.open
    ]
    parts.append(pl.DataFrame(opened, schema=table.schema).with_columns(row=pl.row_index() + 1))
    if opened:
        homes = reach_of(assembly)
        assembly.provenance.add(notes=type(facilities)(parts[-1]).check_near(homes.lon, homes.lat))
    distance.facilities = type(facilities)(pl.concat(parts, how="vertical_relaxed"))


def change_unit(policy: "kinds.UnitIntervention", assembly: Assembly) -> None:
    place = f"interventions.{policy.name}"
    courses = {it.condition.name: it for it in assembly.modules if isinstance(it, Course)}
    conditions = {name: course.condition for name, course in courses.items()}
    condition = find_condition(policy.condition, conditions, f"{place}.condition")
    if condition.unit is None:
        raise InputError(
            f"{condition.name} has no unit",
            "Add [conditions.unit], with share = 0 if it treats nobody before this.",
            place=f"{place}.condition",
        )
    share = reader_of(assembly).read(
        policy.share, units.SHARE, f"{place}.share", labels=forms_of(condition)
    )
    courses[condition.name].unit_shares.append(UnitShare(policy.start, policy.end, share))
