"""Several files' extracts as one hierarchy, and one profile for each series."""

from collections.abc import Collection, Sequence

import numpy as np

from populace.errors import InputError
from populace.formats.harmonisation import totals
from populace.formats.harmonisation.notes import Key, Notes
from populace.formats.harmonisation.profiles import EXACT, NEAR, Profile, profiles
from populace.formats.source import Block, Extract, Source
from populace.tables import Regions
from populace.tables.layouts.periods import named
from populace.tables.words import OPEN_END


def hierarchy(sources: Sequence[Source], extracts: Sequence[Extract]) -> Regions:
    regional = [
        (source, extract)
        for source, extract in zip(sources, extracts, strict=True)
        if any(block.rows["region"].count() for block in extract.blocks)
    ]
    for source, _ in regional[1:]:
        if source.region_codes != (first := regional[0][0]).region_codes:
            raise InputError(
                f"its regions are in {source.region_codes}, "
                f"and those of {first.path.name} in {first.region_codes}",
                "Take regional figures from one publisher.",
                file=source.path,
            )
    parts = [extract.regions for _, extract in regional] or [one.regions for one in extracts]
    return Regions(
        parents={code: parent for part in parts for code, parent in part.parents.items()},
        names={code: name for part in parts for code, name in part.names.items()},
    )


def gather(
    sources: Sequence[Source],
    extracts: Sequence[Extract],
    regions: set[str | None] | None,
    years: tuple[int | None, int | None],
    notes: Notes,
) -> dict[Key, Profile]:
    found: dict[Key, Profile] = {}
    for source, extract in zip(sources, extracts, strict=True):
        blocks = [block.narrowed(regions, *years) for block in extract.blocks]
        if blocks and not any(len(block.rows) for block in extract.blocks):
            raise InputError(
                "this has no values for that country", "Leave it out.", file=source.path
            )
        if len(sources) == 1 and not any(len(block.rows) for block in blocks):
            raise InputError(
                "this has no values for those years and regions",
                "Check --start, --end and --region.",
                file=source.path,
            )
        for block in blocks:
            for key, profile in profiles(block, notes):
                found[key] = _reconciled(key, found[key], profile) if key in found else profile
    return found


def without_stand_ins(sources: Sequence[Source], extracts: Sequence[Extract]) -> list[Extract]:
    given = {block.quantity for one in extracts if not one.is_stand_in for block in one.blocks}
    return [
        Extract(blocks=[], notes=[f"{source.path.name} is left out: another file has the counts."])
        if extract.is_stand_in and extract.blocks[0].quantity in given
        else extract
        for source, extract in zip(sources, extracts, strict=True)
    ]


def days(extracts: Sequence[Extract], years: Collection[int]) -> dict[int, tuple[int, int]]:
    """The day of each of these years' population, on which all files must agree."""
    found: dict[int, tuple[tuple[int, int], Block]] = {}
    for block in (one for extract in extracts for one in extract.blocks):
        for year in block.rows["year"].unique().sort() if block.quantity == "population" else ():
            day = block.days.get(year, (1, 1))
            earlier, other = found.setdefault(year, (day, block))
            if earlier != day and year in years:
                raise InputError(
                    f"it counts on {named(day)} {year}, and {other.grid.path} on {named(earlier)}",
                    "Import each into a folder of its own. A scenario reads several as one.",
                    file=block.grid.path,
                )
    return {year: day for year, (day, _) in found.items()}


def _reconciled(key: Key, earlier: Profile, later: Profile) -> Profile:
    """Of two that agree, the one with finer ages."""
    is_alike = np.array_equal(earlier.bounds, later.bounds)
    if key.measure == "count":
        one, other = earlier.running(), later.running()
        total = one[OPEN_END]
        agree = bool(
            abs(total - other[OPEN_END]) <= EXACT and totals.gap(one, other) <= NEAR * total
        )
        # Only the spreading of unknown ages excuses a difference between like groups.
        agree &= not is_alike or totals.gap(one, other) <= EXACT
    else:
        agree = is_alike and np.array_equal(earlier.values, later.values)
    if not agree:
        raise later.error(
            f"{key.describe()} differs from the figures in {earlier.grid.path}",
            "Leave one of the two files out, or import each for its own years "
            "(--start, --end) into folders of their own.",
        )
    return max(earlier, later, key=lambda profile: len(profile.values))
