"""The cities of long-distance travel, where the user lists none."""

import numpy as np

from populace.demography.inputs import Demography
from populace.geography import earth
from populace.geography.homes import Homes
from populace.results.provenance import Provenance
from populace.society.plan import Cities
from populace.sources.countries import Country

LARGE = 100_000
MOST = 1000

_HOMES_PER_CENTRE = 64
_DISTRICT_KM = 12.0


def of_regions(demography: Demography, homes: Homes) -> Cities:
    """Each region is a city, at the middle of its homes."""
    residents = demography.population.sum(axis=(1, 2))
    regions = np.flatnonzero(homes.habitable & (residents > 0))
    regions = regions[np.argsort(-residents[regions], kind="stable")[:MOST]]
    numbers = np.tile((np.arange(_HOMES_PER_CENTRE) + 0.5) / _HOMES_PER_CENTRE, len(regions))
    places = homes.draw(np.repeat(regions, _HOMES_PER_CENTRE), numbers)
    lon, lat = (np.median(values.reshape(len(regions), -1), axis=1) for values in places)
    names = [demography.hierarchy.name(demography.regions[region]) for region in regions]
    return Cities(names, lon, lat, residents[regions])


def of_country(country: Country, provenance: Provenance) -> Cities:
    """GeoNames lists districts beside their cities, so a place next to a far larger one goes."""
    from scipy.spatial.distance import cdist

    from populace.geography.countries import gazetteer

    places = gazetteer.settlements_of(country).head(3 * MOST)
    provenance.add(credits=[gazetteer.SETTLEMENTS_CREDIT])
    lon, lat, people = (places[column].to_numpy() for column in ("lon", "lat", "people"))
    points = earth.in_space(lon, lat)
    districts = ((cdist(points, points) < _DISTRICT_KM) & (people > 2 * people[:, None])).any(
        axis=1
    )
    own = ~districts & (people > 0)
    return Cities(places["name"].filter(own).to_list(), lon[own], lat[own], people[own])


def largest(cities: Cities, count: int) -> Cities:
    kept = np.argsort(-cities.population, kind="stable")[:count]
    return Cities([cities.name[city] for city in kept], *(values[kept] for values in cities[1:]))
