"""One draw of the future, as the rates that agents and the agent-free models then follow."""

from dataclasses import replace

import numpy as np

from populace.demography.inputs import Demography
from populace.demography.trajectories.model import Noise
from populace.demography.trajectories.territories import Territory, mobility, territories
from populace.interface import Floats
from populace.model.draws import Draw

# Assumed: how far a region strays from its country, and how long that lasts.
_REGIONAL_FERTILITY, _REGIONAL_MIGRATION, _REGIONAL_MEMORY = 0.04, 0.002, 0.9
_SCALING_DRAWS = np.arange(1, 201)


def drawn(demography: Demography, draw: Draw, scores: dict[str, float]) -> Demography:
    """Each component's mean deviation goes into `scores`, in standard deviations."""
    found = territories(demography)
    if not found:
        return demography
    assert demography.fertility is not None
    fertility = demography.fertility.copy()
    exits = {event: rates.copy() for event, rates in demography.exits.items()}
    arrivals = {event: counts.copy() for event, counts in demography.arrivals.items()}
    residents = demography.population_by_area().sum(axis=(1, 2)) + 1e-9
    means = np.zeros((3, 1 + len(_SCALING_DRAWS)))
    for territory in found:
        areas, years = territory.areas, slice(territory.first, None)
        shares = residents[areas] / residents[areas].sum()
        many = territory.deviations(draw.seed, np.append(draw.number, _SCALING_DRAWS))
        means += residents[areas].sum() * np.array([it.reshape(len(it), -1).mean(1) for it in many])
        births, deaths, migrants = (it[0] for it in many)
        own = _REGIONAL_FERTILITY * _regional(territory, "fertility", draw, shares)
        fertility[years, areas] *= np.exp(births[:, None] + own)[..., None]
        exits["death"][years, areas] *= np.exp(deaths)[:, None, :, None]
        if territory.has_migration:
            people = np.concatenate([*territory.project(type(many)(*(it[:1] for it in many)))])
            people = people[territory.first : -1].astype(np.float64)
            own = _REGIONAL_MIGRATION * _regional(territory, "migration", draw, shares)
            rates = (migrants[:, None] + own)[..., None, None] * mobility(people)[:, None, None]
            exits["emigration"][years, areas] -= rates.clip(max=0)
            gained = rates.clip(0) * people[:, None] * shares[:, None, None]
            arrivals["immigration"][years, areas] += gained
    for name, values in zip(("fertility", "mortality", "migration"), means, strict=True):
        if spread := values[1:].std():
            scores[f"future {name}"] = float((values[0] - values[1:].mean()) / spread)
    return replace(demography, fertility=fertility, exits=exits, arrivals=arrivals)


def _regional(territory: Territory, name: str, draw: Draw, shares: Floats) -> Floats:
    """By year and area. It leaves the whole as it is, and areas that a policy split stay alike."""
    codes = territory.demography.source_of_area or territory.demography.areas
    own = np.array(
        [
            Noise(
                draw.seed, codes[area], np.array([draw.number]), territory.horizon
            ).autoregressive(f"regional {name}", _REGIONAL_MEMORY, 0.5)[
                0, territory.first - territory.years :
            ]
            for area in territory.areas
        ]
    )
    return np.asarray((own - shares @ own).T)
