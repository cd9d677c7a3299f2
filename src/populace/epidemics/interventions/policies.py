"""The policies in force on a day, as tables by zone and age.

A zone is a set of regions that every policy treats alike.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from populace.engine.arrays import Array, Flags, Floats
from populace.engine.world import World
from populace.epidemics.inputs import (
    SETTINGS,
    Disease,
    Isolation,
    Policy,
    Quarantine,
    Reduction,
    Vaccination,
)
from populace.epidemics.interventions.switches import Switch
from populace.epidemics.interventions.vaccination import Campaign
from populace.epidemics.lottery import still_there
from populace.epidemics.natural_history.progression import Staying
from populace.epidemics.records import as_columns, chosen, from_columns, joined
from populace.model.ages import AGES
from populace.society.grouping import NONE
from populace.society.module import Society

_KEPT = np.dtype([("key", "u8"), ("row", "i4"), ("until", "i4")])


class Policies:
    def __init__(self, policies: Sequence[Policy], regions: int, society: Society | None) -> None:
        policies = sorted(policies, key=lambda policy: policy.name)
        self.switches = [Switch(policy) for policy in policies]
        self.campaigns = {
            policy.name: Campaign(policy) for policy in policies if isinstance(policy, Vaccination)
        }
        inside = np.array([np.ones(regions, bool), *(one.target.regions for one in policies)])
        _, self._first_regions, zones = np.unique(
            inside, axis=1, return_index=True, return_inverse=True
        )
        self.zone_of_region = zones.ravel()
        self._society = society
        self._quarantined: Array = np.empty(0, _KEPT)
        self._in_force: list[Policy] = []
        self._tabulate()

    def open_day(self, world: World, day: int) -> None:
        for switch in self.switches:
            switch.update(day)
            if switch.is_on:
                name = switch.policy.name
                campaign = self.campaigns.get(name)
                doses = (
                    campaign.vaccinate(world, day, begins=switch.since == day) if campaign else 0
                )
                world.report("epidemic_interventions", intervention=name, doses=doses)
        in_force = [switch.policy for switch in self.switches if switch.is_on]
        if list(map(id, in_force)) != list(map(id, self._in_force)):
            self._in_force = in_force
            self._tabulate()

    def report_settled(self, world: World, dates: Array) -> None:
        """In place of `open_day`, for days on which every switch is settled."""
        if len(dates) and (
            names := [switch.policy.name for switch in self.switches if switch.is_on]
        ):
            world.report(
                "epidemic_interventions",
                date=dates.repeat(len(names)),
                intervention=np.tile(names, len(dates)),
                doses=0,
            )

    def staying(self, disease: Disease) -> Staying:
        if disease.name not in self._staying:
            share = np.full((len(self._first_regions), AGES), disease.stay_home)
            for policy in self._in_force:
                if isinstance(policy, Isolation) and disease.name in policy.diseases:
                    share = np.maximum(share, policy.share * self._covered(policy))
            self._staying[disease.name] = Staying(
                share, self.zone_of_region, disease.per_departure, bool(share.any())
            )
        return self._staying[disease.name]

    def hinder(self, disease: str) -> bool:
        """Whether `let_through` can be below 1 today."""
        vaccines = (campaign.policy.disease for campaign in self.campaigns.values())
        return self._kept is not None or disease in vaccines

    def let_through(self, world: World, disease: str, contacts: Array) -> Floats | float:
        """The share of such contacts that still happen and infect. The stricter side decides."""
        share: Floats | float = 1.0
        if self._kept is not None:
            source, target = (
                self._kept[contacts["setting"], *self._cells(world, contacts[side])]
                for side in ("source", "target")
            )
            share = np.minimum(source, target)
        return share * self.unprotected(world, disease, contacts["target"])

    def unprotected(self, world: World, disease: str, rows: Array) -> Floats | float:
        share: Floats | float = 1.0
        for campaign in self.campaigns.values():
            if campaign.policy.disease == disease:
                share = share * campaign.let_through(world, rows)
        return share

    def quarantined(self, world: World, day: int) -> Array:
        kept = self._quarantined
        if len(kept):
            there = still_there(world, kept["row"], kept["key"])
            self._quarantined = chosen(kept, there & (kept["until"] > day))
        return self._quarantined["row"]

    def quarantine(self, world: World, day: int, disease: str, onsets: Array) -> None:
        """Keep the households of these changes to symptoms at home, from the next day."""
        for policy in self._in_force:
            if not isinstance(policy, Quarantine) or disease not in policy.diseases:
                continue
            assert self._society is not None
            covered = policy.target.regions[onsets["region"]] & policy.target.ages[onsets["age"]]
            homes = world.column(self._society.layers["household"])[onsets["row"][covered]]
            homes = np.unique(homes[homes != NONE])
            if not len(homes):
                continue
            pools, keys = self._society.pools(world, "household"), world.column("key")
            eldest = keys[pools.members[pools.starts[homes]]]
            rows = pools.rows_of(homes[world.uniform(policy.name, eldest) < policy.share])
            new = np.empty(len(rows), _KEPT)
            new["key"], new["row"], new["until"] = keys[rows], rows, day + 1 + policy.length
            self._quarantined = joined([self._quarantined, new], _KEPT)

    def save(self) -> dict[str, Array]:
        arrays = as_columns(self._quarantined, "quarantined")
        for switch in self.switches:
            arrays |= switch.save()
        for campaign in self.campaigns.values():
            arrays |= campaign.save()
        return arrays

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self._quarantined = from_columns(arrays, "quarantined", _KEPT)
        for switch in self.switches:
            switch.restore(arrays)
        for campaign in self.campaigns.values():
            campaign.restore(arrays)

    def _tabulate(self) -> None:
        shape = len(SETTINGS), len(self._first_regions), AGES
        self.closed: Flags = np.zeros(shape, bool)
        self._staying: dict[str, Staying] = {}
        reductions = [policy for policy in self._in_force if isinstance(policy, Reduction)]
        kept = np.ones(shape)
        for policy in reductions:
            kept[list(policy.settings)] *= 1 - policy.share * self._covered(policy)
            self.closed[list(policy.settings)] |= self._covered(policy) & policy.closes
        self._kept = kept if reductions else None

    def _covered(self, policy: Policy) -> Flags:
        return np.outer(policy.target.regions[self._first_regions], policy.target.ages)

    def _cells(self, world: World, rows: Array) -> tuple[Array, Array]:
        ages = (world.time - world.column("birth").take(rows)).astype(np.int64)
        return self.zone_of_region[world.column("region").take(rows)], np.minimum(ages, AGES - 1)
