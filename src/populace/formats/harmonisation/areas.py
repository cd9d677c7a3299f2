"""Whether all tables count the same area.

A nation's deaths among the people of one state would pass every check of a single table.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from populace.errors import InputError
from populace.formats.harmonisation.notes import Key, Notes, some
from populace.formats.harmonisation.profiles import Profile
from populace.tables.regions import Regions


def is_whole(keys: Iterable[Key], regions: Regions, *, listed: bool) -> bool:
    """Whether the counts are known to cover the territory, and not just some of its regions."""
    used = {key.region for key in keys if key.measure == "count"} or {None}
    tops = {(code, *regions.ancestors(code))[-1] for code in used if code}
    return None in used or (listed and tops == set(regions.children(None)))


def note_unproven(keys: Iterable[Key], regions: Regions, notes: Notes) -> None:
    """Without a list of all regions, only a total can show that one is missing."""
    counts = [key for key in keys if key.measure == "count"]
    peopled = {key.region for key in counts if key.quantity == "population"}
    above = {one for code in peopled if code for one in (*regions.ancestors(code), None)}
    for key in counts:
        line = (None,) if key.region is None else (key.region, *regions.ancestors(key.region), None)
        if key.region in above and peopled.isdisjoint(line):
            notes.add(key, "no total shows that the population's regions make up this whole area")


def check_same(profiles: Mapping[Key, Profile], regions: Regions, *, listed: bool) -> None:
    """`listed` says that `regions` has every top region, with or without data."""
    counted: dict[str, set[str | None]] = defaultdict(set)
    files = {}
    for key, profile in profiles.items():
        if key.measure == "count":
            counted[key.quantity].add(key.region)
            files[key.quantity] = profile.grid.path
    used = {code for codes in counted.values() for code in codes if code}
    used |= set(regions.children(None) if listed else ())
    finest = used.difference(*map(regions.ancestors, used))
    areas = {
        quantity: {code for code in finest if codes & {code, *regions.ancestors(code), None}}
        for quantity, codes in counted.items()
    }
    smallest, *others = sorted(areas, key=lambda quantity: len(areas[quantity])) or [""]
    for quantity in others:
        if beyond := areas[quantity] - areas[smallest]:
            raise InputError(
                f"its {quantity} include region {some(sorted(beyond), 8)}, "
                f"which the {smallest} of {files[smallest].name} leaves out",
                "Add the missing regions, or keep what both have with --region or --region-level.",
                file=files[quantity],
            )
