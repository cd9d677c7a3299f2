"""Several files' extracts as one hierarchy, and one profile for each series."""

from collections.abc import Sequence

from populace.errors import InputError
from populace.formats.harmonisation import totals
from populace.formats.harmonisation.notes import Key, Notes
from populace.formats.harmonisation.profiles import EXACT, NEAR, Profile, profiles
from populace.formats.source import Extract, Source
from populace.tables import Regions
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
        if not any(len(block.rows) for block in extract.blocks):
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


def _reconciled(key: Key, earlier: Profile, later: Profile) -> Profile:
    """Of two that agree, the one with finer ages."""
    if key.measure == "count":
        one, other = earlier.running(), later.running()
        total = one[OPEN_END]
        agree = abs(total - other[OPEN_END]) <= EXACT and totals.gap(one, other) <= NEAR * total
        # Only the spreading of unknown ages excuses a difference between like groups.
        agree &= one.keys() != other.keys() or totals.gap(one, other) <= EXACT
    else:
        agree = earlier.groups == later.groups
    if not agree:
        raise later.error(
            f"{key.describe()} differs from the figures in {earlier.grid.path}",
            "Leave one of the two files out, or import each for its own years "
            "(--start, --end) into folders of their own.",
        )
    return max(earlier, later, key=lambda profile: len(profile.groups))
