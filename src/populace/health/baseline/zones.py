"""The chain's rates for a year, in zones: the largest sets of regions that no table splits."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from populace.demography.expectation import Rates
from populace.demography.inputs import Demography
from populace.demography.placement import shares_of_area
from populace.engine.arrays import Floats, Integers
from populace.geography.residences import Distance
from populace.health.baseline.chain import CERTAIN, GONE, STAGES, Chain
from populace.health.baseline.expected_homes import ExpectedHomes
from populace.health.inputs import Condition, Risk
from populace.model.ages import AGES
from populace.model.parameters.parameter import Parameter, pooled

_EXPOSURE_BANDS = 33
_DAYS_IN_YEAR = 365.2425


class Zones:
    """Arrays are by zone, sex and age, and then by form or joint state."""

    def __init__(
        self,
        demography: Demography,
        chain: Chain,
        risks: Sequence[Risk],
        distances: Mapping[str, Distance],
        homes: Callable[[], ExpectedHomes],
    ) -> None:
        self._demography, self._chain, self._risks = demography, chain, risks
        tables = [risk.ratio for risk in risks]
        tables += [table for item in chain.conditions.values() for table in _tables_of(item)]
        places = np.stack([demography.area_of_region, *(it.place_of_region for it in tables)], 1)
        _, self._regions, self.of_region = np.unique(
            places, axis=0, return_index=True, return_inverse=True
        )
        self.areas = demography.area_of_region[self._regions]
        self.shape = (len(self.areas), 2, AGES)
        self._of_area = pooled(shares_of_area(demography), self.of_region)[:, None, None]

        by_column = {distance.name: distance for distance in distances.values()}
        self._exposures = {}
        for risk in risks:
            if risk.column:
                step = risk.highest_exposure / (_EXPOSURE_BANDS - 1)
                bands = np.rint(risk.exposure(homes().km(by_column[risk.column])) / step)
                shares = homes().shares(bands.astype(np.int64), _EXPOSURE_BANDS, self.of_region)
                self._exposures[risk.name] = step * np.arange(_EXPOSURE_BANDS), shares
        self._within_reach = {}
        for name, condition in chain.conditions.items():
            if condition.unit and condition.unit.facilities:
                near = homes().km(distances[condition.unit.facilities]) < condition.unit.within_km
                shares = homes().shares(near.astype(np.int64), 2, self.of_region)
                self._within_reach[name] = shares[:, 1, None, None, None]

    def places(self, parameter: Parameter) -> Integers:
        return parameter.place_of_region[self._regions]

    def values(self, parameter: Parameter, time: float) -> Floats:
        return np.moveaxis(parameter.on(time)[self.places(parameter)], 1, -1)

    def demography(self, year: int) -> Rates:
        rates, areas = Rates.of(self._demography, year), self.areas
        network = rates.network
        return Rates(
            exits={event: values[areas] for event, values in rates.exits.items()},
            arrivals={event: it[areas] * self._of_area for event, it in rates.arrivals.items()},
            fertility=rates.fertility[areas],
            male_share=rates.male_share[areas],
            network=network and replace(network, zone_of_area=network.zone_of_area[areas]),
            pull=rates.pull[areas] * self._of_area if network else rates.pull,
            routes=rates.routes,
        )

    def entrants(self, prevalences: Mapping[str, Parameter], time: float) -> Floats:
        """The share of founders or immigrants in each joint state. Conditions are drawn apart."""
        chain = self._chain
        shares = np.ones((*self.shape, chain.size))
        for name, condition in chain.conditions.items():
            ill = self.values(prevalences[name], time) if name in prevalences else np.zeros(1)
            lumps = self._lumped(name, self._mix(condition, int(time))) * ill
            nobody = np.zeros((*self.shape, 1))
            shares *= np.concatenate([1 - ill + nobody, lumps, nobody], -1)[..., chain.part(name)]
        for risk in chain.flags:
            shares *= chain.part(risk.place) == 0
        return shares

    def ratios(self, hazard: str, year: int) -> Floats:
        """What the state does to a hazard. For those that no baseline scales, the whole rate."""
        chain = self._chain
        ratios = np.ones((*self.shape, chain.size)) * chain.open_to(hazard)
        for name, condition in chain.conditions.items():
            for event, rate, categories in (
                ("recurrence", condition.recurrence, condition.recurrence_from),
                ("remission", condition.remission, condition.form_of_state),
            ):
                if rate and hazard == condition.named(event):
                    ratios *= self.values(rate, year)[..., categories[chain.states(name)]]
        for risk in self._risks:
            if risk.place == hazard and risk.for_days:
                ratios *= STAGES * _DAYS_IN_YEAR / risk.for_days
            if risk.hazard == hazard:
                ratios *= self._ratio(risk, year)
        return ratios

    def chances(self, outcomes: Sequence[tuple[str, int]], year: int) -> Floats:
        """By outcome first: of surviving an episode in each lump of forms, and of not."""
        chances = {CERTAIN: np.ones(self.shape)}
        for name, condition in self._chain.conditions.items():
            mix = self._mix(condition, year)
            fatal = mix * self._fatality(condition, year)
            surviving = np.moveaxis(self._lumped(name, mix - fatal), -1, 0)
            chances |= {(name, lump): values for lump, values in enumerate(surviving)}
            chances[name, GONE] = fatal.sum(axis=-1)
        return np.stack([chances[outcome] for outcome in outcomes])

    def _ratio(self, risk: Risk, year: int) -> Floats:
        chain, ratio = self._chain, self.values(risk.ratio, year)
        if risk.condition:
            form = chain.conditions[risk.condition].form_of_state[chain.states(risk.condition)]
            return np.where(form >= 0, ratio[..., form], 1.0)
        if risk.event:
            return np.where(chain.part(risk.place) > 0, ratio, 1.0)
        exposures, shares = self._exposures[risk.name]
        mean: Floats = (ratio**exposures * shares[:, None, None]).sum(axis=-1, keepdims=True)
        return mean

    def _mix(self, condition: Condition, year: int) -> Floats:
        mix = np.ones((*self.shape, condition.forms))
        if condition.type_shares:
            mix *= self.values(condition.type_shares, year).repeat(len(condition.severities), -1)
        if condition.severity_shares:
            mix *= self.values(condition.severity_shares, year)
        return mix

    def _lumped(self, name: str, by_form: Floats) -> Floats:
        lumps = self._chain.lump_of_form[name]
        return by_form @ np.eye(lumps.max() + 1)[lumps]

    def _fatality(self, condition: Condition, year: int) -> Floats:
        if condition.fatality is None:
            return np.zeros(1)
        fatality, unit = self.values(condition.fatality, year), condition.unit
        if unit is None:
            return fatality
        treated = self.values(unit.share, year) * self._within_reach.get(condition.name, 1.0)
        if condition.stay:
            treated = treated * self.values(condition.stay.share, year)
        return fatality + treated * (self.values(unit.fatality, year) - fatality)


def _tables_of(condition: Condition) -> Iterator[Parameter]:
    """Those that the chain's rates come from."""
    parts = [*vars(condition).values(), *(vars(condition.unit).values() if condition.unit else ())]
    parts += [condition.stay.share] if condition.stay and condition.unit else []
    return (part for part in parts if isinstance(part, Parameter))
