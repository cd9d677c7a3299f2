"""A society on one date as tables, apart from any run."""

import datetime
from dataclasses import dataclass

import numpy as np
import polars as pl

from populace.interface import PRESENT, Array, World
from populace.society.grouping import NONE
from populace.society.households.kinship import LINKS
from populace.society.plan import KINDS, LEVELS, VENUES
from populace.society.state import SocietyState

SITE_KINDS = pl.Enum([*LEVELS, *VENUES])
_PLACE: dict[str, pl.DataType] = {"region": pl.Int32(), "lon": pl.Float64(), "lat": pl.Float64()}
SCHEMAS: dict[str, dict[str, pl.DataType]] = {
    "people": {
        "key": pl.UInt64(),
        "birth": pl.Float64(),
        "sex": pl.Int8(),
        **dict.fromkeys(("household", "day_pool", *VENUES, *LINKS), pl.Int32()),
    },
    "households": _PLACE,
    "day_pools": {
        "kind": pl.Enum(KINDS),
        "site": pl.Int32(),
        "cohort": pl.Int16(),
        "seats": pl.Int32(),
        **_PLACE,
    },
    "sites": {"kind": SITE_KINDS, "weight": pl.Float64(), **_PLACE},
    "regions": dict.fromkeys(("code", "name", "parent"), pl.String()),
}


@dataclass(frozen=True, kw_only=True)
class BuiltSociety:
    """Tables point at each other by position, from 0, and with null at nothing.

    `people` has `birth` in calendar years, `sex` 0 for male, and `mother`, `father` and `partner`
    as positions in itself. `community`, `leisure` and a class's `site` count among the `sites` of
    their kind. A place without coordinates gets them when a run starts from it.
    """

    date: datetime.date
    scale: float
    land: str
    kernel_km: float | None
    """The fitted scale of the commuting kernel."""
    linked: bool
    """Whether parents and partners are known. If not, a run reads them from the ages."""
    people: pl.DataFrame
    households: pl.DataFrame
    day_pools: pl.DataFrame
    sites: pl.DataFrame
    regions: pl.DataFrame

    def __repr__(self) -> str:
        households = self.people["household"].n_unique()
        return f"<Society of {self.date}: {len(self.people):,} agents in {households:,} households>"

    def count_sites(self, kind: str) -> int:
        return len(self.sites.filter(kind=kind))

    def tables(self) -> dict[str, pl.DataFrame]:
        return {name: getattr(self, name) for name in SCHEMAS}


def frame(table: str, **columns: object) -> pl.DataFrame:
    """One of the tables, from columns with `NONE` or NaN for null. Those left out are null."""
    given = pl.DataFrame(columns)
    return given.select(
        _nulled(name, kind)
        if name in given
        else pl.repeat(None, len(given), dtype=kind).alias(name)
        for name, kind in SCHEMAS[table].items()
    )


def capture(state: SocietyState, world: World) -> BuiltSociety:
    """People come by household and age, which also makes the files small."""
    plan, people, day = state.plan, state.people(world), state.day
    pools = state.pools(world, "household")
    rows = pools.rows_of(np.arange(len(pools.sizes)))
    position = np.full(state.rows_in_use + 1, NONE, np.int32)
    position[rows] = np.arange(len(rows))
    position[:-1][people.status != PRESENT] = NONE
    columns: dict[str, Array] = {name: world.column(name)[rows] for name in SCHEMAS["people"]}
    hierarchy, codes = plan.demography.hierarchy, world.regions
    return BuiltSociety(
        date=world.date,
        scale=world.scale,
        land=plan.land,
        kernel_km=state.jobs.scale_km,
        linked=True,
        people=frame("people", **columns | {name: position[columns[name]] for name in LINKS}),
        households=frame("households", **{name: getattr(state.dwellings, name) for name in _PLACE}),
        day_pools=frame(
            "day_pools",
            **{name: getattr(day, name) for name in SCHEMAS["day_pools"]}
            | {"kind": pl.Series(KINDS).gather(day.kind)},
        ),
        sites=pl.concat(
            frame(
                "sites",
                kind=[name] * len(state.venues[name]),
                **state.venues[name].sites._asdict(),
            )
            for name in SITE_KINDS.categories
        ),
        regions=frame(
            "regions",
            code=codes,
            name=[hierarchy.name(code) for code in codes],
            parent=[hierarchy.parents.get(code) for code in codes],
        ),
    )


def _nulled(name: str, kind: pl.DataType) -> pl.Expr:
    column = pl.col(name).cast(kind)
    if kind == pl.Int32:
        return pl.when(column != NONE).then(column)
    return column.fill_nan(None) if kind == pl.Float64 else column
