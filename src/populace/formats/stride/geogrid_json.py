"""GeoGrid as JSON. Numbers may be quoted, and an empty list may be an empty string."""

import json
from pathlib import Path
from typing import Any

from populace.formats.stride.geogrid import (
    LARGEST_ID,
    REMEDY,
    TYPES,
    Dialect,
    GeoGrid,
    assembled,
    damaged,
)
from populace.tables.json_text import parse_json

_KEYS: dict[Dialect, tuple[str, str]] = {
    "upstream": ("contactCenters", "type"),
    "advanced": ("contactPools", "class"),
}


def read(text: str, path: Path) -> GeoGrid:
    content = parse_json(text, path, REMEDY)
    rows: dict[str, list[Any]] = {"locations": [], "pools": [], "commutes": [], "persons": []}
    dialect: Dialect = "upstream"
    place = None
    try:
        for position, location in enumerate(content["locations"] or (), 1):
            place = f"entry {position} of locations"
            if "contactPools" in location:
                dialect = "advanced"
            _read_location(location, rows)
        place = None
        for position, person in enumerate(content["persons"] or (), 1):
            place = f"entry {position} of persons"
            rows["persons"].append((_whole(person["id"]), float(person["age"])))
    except KeyError as error:
        raise damaged(path, f"{error} is missing", place) from None
    except (TypeError, ValueError, AttributeError, OverflowError) as error:
        raise damaged(
            path, f"this is not laid out as a GeoGrid ({str(error)[:100]})", place
        ) from None
    return assembled(path, dialect, **rows)


def write(grid: GeoGrid, path: Path) -> None:
    groups_key, type_key = _KEYS[grid.dialect]
    parts = grid.locations.rows(), grid.by_location(grid.pools), grid.by_location(grid.commutes)
    locations = []
    for (number, name, province, population, lon, lat), pools, commutes in zip(*parts, strict=True):
        groups: dict[str, list[object]] = {kind: [] for kind in TYPES[grid.dialect]}
        for _, kind, pool, people in pools.rows():
            groups[kind].append({"id": pool, "people": people})
        location = {"id": number, "name": name, "province": province, "population": population}
        location["coordinate"] = {"longitude": lon, "latitude": lat}
        if len(commutes):
            location["commutes"] = {str(to): share for _, to, share in commutes.rows()}
        location[groups_key] = [
            {"id": which, type_key: kind, "pools": own}
            for which, (kind, own) in enumerate(groups.items())
        ]
        locations.append(location)
    persons = grid.persons_with_pools()
    if (persons["age"] % 1 == 0).all():
        persons = persons.cast({"age": int})
    listed = json.dumps(locations, ensure_ascii=False, separators=(",", ":"))
    path.write_text(
        f'{{"locations":{listed},\n"persons":{persons.write_json()}}}\n', encoding="utf-8"
    )


def _read_location(location: Any, rows: dict[str, list[Any]]) -> None:
    number, point = _whole(location["id"]), location["coordinate"]
    facts = str(location["name"]), _whole(location["province"]), _whole(location["population"])
    rows["locations"].append((number, *facts, float(point["longitude"]), float(point["latitude"])))
    for destination, share in (location.get("commutes") or {}).items():
        rows["commutes"].append((number, _whole(destination), float(share)))
    groups_key, type_key = _KEYS["advanced" if "contactPools" in location else "upstream"]
    for group in location[groups_key] or ():
        kind = str(group[type_key])
        if kind not in TYPES["advanced"]:
            raise ValueError(f"there is no pool type {kind!r}")
        for pool in group["pools"] or ():
            if not isinstance(people := pool["people"] or [], list):
                raise ValueError(f"the people of {kind} {pool['id']} are not a list")
            rows["pools"].append((number, kind, _whole(pool["id"]), list(map(_whole, people))))


def _whole(value: Any) -> int:
    number = int(value)
    if not 0 <= number <= LARGEST_ID or (isinstance(value, float) and number != value):
        raise ValueError(f"{value} is not a whole number from 0 to {LARGEST_ID}")
    return number
