"""What conditions and their interventions take from the rest of a run."""

from populace.demography.assembly import Assembly
from populace.errors import InputError, suggest
from populace.geography.residences import Distance, Residences
from populace.health.baseline.expected_homes import ExpectedHomes
from populace.health.keys import HealthKeys


def expected_homes(assembly: Assembly[HealthKeys]) -> ExpectedHomes:
    residences = assembly.find(Residences)
    assert residences is not None
    return ExpectedHomes(assembly.demography, residences.homes)


def find_distance(assembly: Assembly[HealthKeys], name: str, key: str) -> Distance:
    distances = distances_of(assembly)
    if name not in distances:
        remedy = suggest(name, distances, otherwise="Add them as [[geography.facilities]].")
        raise InputError(f"there are no facilities named {name!r}", remedy, place=key)
    return distances[name]


def distances_of(assembly: Assembly[HealthKeys]) -> dict[str, Distance]:
    found = (module for module in assembly.modules if isinstance(module, Distance))
    return {module.name.removeprefix("km_to_"): module for module in found}
