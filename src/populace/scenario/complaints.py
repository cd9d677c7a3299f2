"""Turning the schema's findings into one message for the user."""

import typing
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from populace.errors import InputError, suggest
from populace.scenario.documents import entry_name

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
    schema: type[BaseModel],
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
    overridden = any(f"{changed}.".startswith(f"{key}.") for changed in changed_keys)
    cause, remedy = _describe(finding, schema, key)
    return InputError(cause, remedy, file=None if overridden else file, place=key or None)


def _describe(finding: ErrorDetails, schema: type[BaseModel], key: str) -> tuple[str, str]:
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
    if kind in _SHAPES:
        wanted = f"should be {_SHAPES[kind]}"
    return f"{shown} does not fit", f"{'It ' if wanted.startswith('should') else ''}{wanted}."


def _nearest_key(finding: ErrorDetails, schema: type[BaseModel]) -> str:
    *above, word = finding["loc"]
    sections = [schema]
    for part in above:
        fields = (section.model_fields.get(str(part)) for section in sections)
        inner = [found for field in fields if field for found in sections_in(field.annotation)]
        sections = inner or [one for one in sections if part in kinds_of(one)] or sections
    known = [name for section in sections for name in section.model_fields]
    homes = [home for home, name in _every_key(schema, "") if name == word]
    if homes and not suggest(str(word), known):
        return f"It belongs {f'in [{homes[0]}]' if homes[0] else 'above the first section'}."
    return suggest(str(word), known, otherwise=f"The keys here are: {', '.join(known)}.")


def kinds_of(section: type[BaseModel]) -> tuple[object, ...]:
    field = section.model_fields.get("kind")
    return typing.get_args(field.annotation) if field else ()


def sections_in(annotation: object) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from sections_in(argument)


def _every_key(section: type[BaseModel], home: str) -> Iterator[tuple[str, str]]:
    yield from ((home, name) for name in section.model_fields)
    for name, field in section.model_fields.items():
        for inner in sections_in(field.annotation):
            yield from _every_key(inner, f"{home}.{name}".lstrip("."))


def _trail(finding: ErrorDetails, document: Mapping[str, Any]) -> list[str]:
    """The keys that lead to a finding, without pydantic's names for the members of a union."""
    trail = []
    holder: Any = document
    for part in finding["loc"]:
        if isinstance(holder, Mapping) and part in holder:
            trail.append(str(part))
            holder = holder[part]
        elif isinstance(holder, list | tuple) and isinstance(part, int) and part < len(holder):
            trail.append(entry_name(holder, part))
            holder = holder[part]
    return [*trail, str(finding["loc"][-1])] if finding["type"] == "missing" else trail
