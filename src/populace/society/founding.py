"""Building the first society round the people who are there."""

import numpy as np

from populace.interface import Array, Floats, World
from populace.model.ages import AGES
from populace.society.activities import placing
from populace.society.activities.venues import place_sites
from populace.society.grouping import NONE, tally
from populace.society.households import from_references
from populace.society.households.composition import compose
from populace.society.households.targets import SizeTargets
from populace.society.plan import LEVELS, VENUES, WORK, Plan, References
from populace.society.state import AT_ONCE, SocietyState


def found(state: SocietyState, world: World) -> Floats:
    """Returns the shares of households by region and size that it aimed at."""
    shares, drawn_from = targets(state.plan)
    state.size_targets = SizeTargets(state.plan, shares)
    _found_households(state, world, shares, drawn_from)
    _found_venues(state, world)
    _found_day_pools(state, world)
    for rows in state.everyone(world):
        placing.board(state, world, rows)
    return shares


def targets(plan: Plan) -> tuple[Floats, list[References | None]]:
    own, demography = plan.households, plan.demography
    shares = own.shares.copy()
    drawn_from: list[References | None] = [None] * len(shares)
    # Regions of one area have like ages, so they can share one raking.
    raked: dict[tuple[int, int, bytes], References] = {}
    by_age = demography.population.sum(axis=1)
    for region in np.flatnonzero((own.reference_of_region != NONE) & (plan.residents > 0)).tolist():
        which, area = own.reference_of_region[region], demography.area_of_region[region]
        label = which, area, own.shares[region].tobytes()
        if label not in raked:
            alike = (own.reference_of_region == which) & (demography.area_of_region == area)
            ages = by_age[alike].sum(axis=0)
            raked[label] = from_references.weighted(own.references[which], ages, own.shares[region])
        drawn_from[region] = raked[label]
        if not shares[region].any():
            shares[region] = from_references.size_shares(raked[label])
    return shares, drawn_from


def _found_households(
    state: SocietyState, world: World, shares: Floats, drawn_from: list[References | None]
) -> None:
    people = state.people(world)
    cells = np.full(state.rows_in_use, NONE, np.int32)
    for rows in state.everyone(world):
        ages = np.minimum(world.time - people.birth[rows], AGES - 1).astype(np.int32)
        cells[rows] = (people.region[rows] * 2 + people.sex[rows]) * AGES + ages
    household, regions = compose(
        world,
        cells,
        people.key,
        shares=shares,
        references=drawn_from,
        affinity=state.affinity,
    )
    del cells
    for rows in state.everyone(world):
        state.memberships["household"].assign(world.at_rows(rows), household[rows])
    del household
    state.dwellings.resize(len(regions))
    households = np.arange(len(regions), dtype=np.int32)

    def settle(first: int) -> None:
        part = households[first : first + AT_ONCE]
        state.dwellings.settle(part, regions[part], world.uniform("home", part))

    world.map(settle, range(0, len(regions), AT_ONCE))
    state.link_by_age(world, households)


def _found_venues(state: SocietyState, world: World) -> None:
    plan, household = state.plan, world.column("household")
    for name in VENUES:
        stream = world.stream(f"{name} sites")
        sites = place_sites(plan, plan.venues[name], plan.residents * plan.scale, stream)
        state.add_venues(name, sites)
        households = np.arange(len(state.dwellings), dtype=np.int32)
        chosen = placing.venues_of(state, world, name, households)
        for rows in state.everyone(world):
            state.memberships[name].assign(world.at_rows(rows), chosen[household[rows]])


def _found_day_pools(state: SocietyState, world: World) -> None:
    people, plan = state.people(world), state.plan
    kinds = np.full(state.rows_in_use, NONE, np.int8)
    for rows in state.everyone(world):
        kinds[rows] = state.activities.kinds(world, people, rows)
        state.activities.note(world, people, rows, kinds[rows])
    for level, name in enumerate(LEVELS):
        rows = np.flatnonzero(kinds == level)
        demand = tally(people.region[rows], len(world.regions))
        stream = world.stream(f"{name} sites")
        state.add_venues(name, place_sites(plan, plan.levels[level].venue, demand, stream))
        if len(rows):
            placing.enrol(state, world, level, rows)
    workers: Array = np.flatnonzero(kinds == WORK).astype(np.int32)
    if not len(workers):
        return
    pools = state.jobs.found(
        lambda part: placing.seeking(state, world, workers[part]),
        tally(people.region[workers], len(world.regions)),
        people.key[workers],
        world,
    )
    for first in range(0, len(workers), AT_ONCE):
        part = slice(first, first + AT_ONCE)
        state.set_day(world.at_rows(workers[part]), pools[part])
