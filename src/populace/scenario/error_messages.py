"""Turning the schema's findings into one message for the user."""

import itertools
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from populace.errors import InputError, number_meant, suggest
from populace.model.keys.section import Section
from populace.scenario.documents import entry_name
from populace.scenario.homes import homes, keys_of

_HOW_TO_GIVE = {
    "start": "Give --start 2000, or start = 2000 at the top of the scenario.",
    "end": "Give --end 2050, or end = 2050 at the top of the scenario.",
    "demography": 'Add a [demography] section with country = "Austria" or data = ["folder"].',
}
_SHAPES = {
    "tuple_type": "a list in [ ], or sections with [[double brackets]]",
    "list_type": "a list in [ ]",
    "model_type": "a section of keys",
    "dict_type": "a section of keys",
    "path_type": "a path in quotes",
}


def explain(
    error: ValidationError,
    schema: type[Section],
    document: Mapping[str, Any],
    file: Path | None = None,
    changed_keys: Collection[str] = (),
) -> InputError:
    # A mistyped key also leaves one missing, and the typing is what the user must fix.
    finding = max(
        error.errors(),
        key=lambda found: (found["type"] == "extra_forbidden", len(_trail(found, document))),
    )
    trail = _trail(finding, document)
    key = ".".join(trail)
    if isinstance(own := finding.get("ctx", {}).get("error"), InputError):
        key = key or own.place or ""
    cause, remedy = _describe(finding, schema, key)
    overridden = any(f"{changed}.".startswith(f"{key}.") for changed in changed_keys)
    return InputError(cause, remedy, file=None if overridden else file, place=key or None)


def _describe(finding: ErrorDetails, schema: type[Section], key: str) -> tuple[str, str]:
    kind, given = finding["type"], finding["input"]
    if isinstance(own := finding.get("ctx", {}).get("error"), InputError):
        return own.cause, own.remedy
    if kind == "missing":
        return "this key is missing", _HOW_TO_GIVE.get(key, "Add it.")
    if kind == "extra_forbidden":
        return "there is no such key", _nearest_key(finding, schema)
    if kind == "union_tag_not_found":
        return f"the key {finding['ctx']['discriminator']} is missing", "Add it."
    if kind == "union_tag_invalid":
        word, known = finding["ctx"]["tag"], finding["ctx"]["expected_tags"]
        offer = suggest(word, known.replace("'", "").split(", "), otherwise=f"Use one of {known}.")
        return f"the key {finding['ctx']['discriminator']} cannot be {word!r}", offer
    wanted = finding["msg"].removeprefix("Input ").removeprefix("Value error, ")
    shown = repr(given) if len(repr(given)) < 80 else f"{repr(given)[:70]}..."
    is_share = finding.get("ctx", {}).get("le") == 1
    if (is_share or kind == "float_parsing") and (meant := number_meant(given, share=is_share)):
        return f"{shown} does not fit", f"It {wanted.partition(',')[0]}. {meant}"
    if kind in _SHAPES:
        wanted = f"should be {_SHAPES[kind]}"
    return f"{shown} does not fit", f"{'It ' if wanted.startswith('should') else ''}{wanted}."


def _nearest_key(finding: ErrorDetails, schema: type[Section]) -> str:
    *above, word = map(str, finding["loc"])
    found = list(homes(schema))
    # Between the keys stand numbers of entries, kinds, names, and members of unions.
    path: tuple[str, ...] = ()
    for part in above:
        path += (part,) if any(home.path == (*path, part) for home in found) else ()
    here = next(home for home in found if home.path == path and home.kind in (None, *above))
    known = list(keys_of(here.section))
    owners = [home for home in found if word in keys_of(home.section)]
    if kinds := [repr(home.kind) for home in owners if home.path == path and home.kind]:
        return f"It goes with the kind {' or '.join(kinds)}. This one has: {', '.join(known)}."
    elsewhere = [".".join(home.path) for home in owners]
    if elsewhere and not suggest(word, known):
        where = f"in [{elsewhere[0]}]" if elsewhere[0] else "above the first section"
        return f"It belongs {where}."
    return suggest(word, known, otherwise=f"The keys here are: {', '.join(known)}.")


def _trail(finding: ErrorDetails, document: Mapping[str, Any]) -> list[str]:
    """The keys that lead to a finding, without pydantic's names for the members of a union."""
    trail = []
    holder: Any = document
    for before, part in itertools.pairwise((None, *finding["loc"])):
        if isinstance(before, int) and isinstance(holder, Mapping) and holder.get("kind") == part:
            continue  # The member that the kind chose, which may be named like one of its keys.
        if isinstance(holder, Mapping) and part in holder:
            trail.append(str(part))
            holder = holder[part]
        elif isinstance(holder, list | tuple) and isinstance(part, int) and part < len(holder):
            trail.append(entry_name(holder, part))
            holder = holder[part]
    return [*trail, str(finding["loc"][-1])] if finding["type"] == "missing" else trail
