"""Choosing the country and the regions to import."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from populace.errors import InputError, suggest
from populace.formats import countries
from populace.formats.harmonisation.notes import Key, Notes, some
from populace.formats.harmonisation.profiles import Profile
from populace.formats.source import Source
from populace.tables.regions import Regions
from populace.tables.words import fold


def territory(sources: Sequence[Source], country: str | None, regions: Sequence[str]) -> str:
    """The one asked for, or the only one that all files share. Empty if no file states any."""
    stating = [source for source in sources if source.territories]
    if country is None:
        shared = [set(source.territories) for source in stating]
        candidates = set.intersection(*shared) if shared else {""}
        if len(candidates) > 1 and regions:
            # A NUTS code starts with its country.
            candidates = candidates & {countries.find(regions[0][:2]) or ""} or candidates
        if len(candidates) == 1:
            return candidates.pop()
        if not candidates:
            listed = some(f"{source.path.name} ({_names(source, 2)})" for source in stating)
            raise InputError(
                f"these files share no country: {listed}", "Import each country by itself."
            )
        raise InputError(
            f"this holds {len(stating[0].territories)} countries",
            f"Add --country with one of: {_names(stating[0], 80)}.",
            file=stating[0].path,
        )
    spelled = {
        fold(word): code
        for source in stating
        for code, name in source.territories.items()
        for word in (name, code)
    }
    chosen = spelled.get(fold(country)) or countries.by_any_name(country) or country
    for source in stating:
        if chosen not in source.territories:
            remedy = suggest(country, source.territories.values())
            raise InputError(
                f"this has nothing for {country!r}",
                f"{remedy} It holds: {_names(source, 80)}.".lstrip(),
                file=source.path,
            )
    return chosen


def _names(source: Source, most: int) -> str:
    return some(sorted(source.territories.values()), most)


def find_regions(asked: Iterable[str], regions: Regions) -> list[str]:
    """By code or name. A region inside another of them adds nothing."""
    meanings = defaultdict(list)
    for code in regions.codes:
        meanings[fold(regions.name(code))].append(code)
    meanings |= {fold(code): [code] for code in regions.codes}
    found = set()
    for word in asked:
        codes = meanings.get(fold(word), [])
        outermost = [code for code in codes if not set(regions.ancestors(code)) & set(codes)]
        if len(outermost) > 1:
            raise InputError(f"several regions are named {word!r}", f"Give a code: {some(codes)}.")
        if not outermost:
            listed = f"They have {some(regions.codes, 30) or 'no regions'}."
            known = (*regions.codes, *regions.names.values())
            raise InputError(
                f"the files have no region {word!r}", suggest(word, known, otherwise=listed)
            )
        found.update(outermost)
    return sorted(code for code in found if not found & set(regions.ancestors(code)))


def related(tops: Sequence[str], regions: Regions) -> set[str | None] | None:
    """These regions with all inside and above them, or None if there is no choice."""
    above = (code for top in tops for code in regions.ancestors(top))
    return {None, *regions.within(tops), *above} if tops else None


def within(
    tops: Sequence[str], profiles: Mapping[Key, Profile], regions: Regions, notes: Notes
) -> tuple[dict[Key, Profile], Regions]:
    """These regions as the whole territory. They inherit rates from above, but not counts."""
    inside = set(regions.within(tops))
    kept = {key: profile for key, profile in profiles.items() if key.region in inside}
    for top in tops:
        given = {
            key[:3] for key in kept if top in (key.region, *regions.ancestors(key.region or ""))
        }
        for above in (*regions.ancestors(top), None):
            lacking = [key for key in profiles if key.region == above and key[:3] not in given]
            for key in lacking:
                if key.measure == "count":
                    notes.add(key, "counts for a larger area than the one chosen are left out")
                else:
                    notes.add(key._replace(region=top), "the rates are those of a larger area")
                    kept[key._replace(region=top)] = profiles[key]
            given |= {key[:3] for key in lacking}
    parents = {code: None if code in tops else regions.parents[code] for code in inside}
    return kept, Regions(parents=parents, names=regions.names)
