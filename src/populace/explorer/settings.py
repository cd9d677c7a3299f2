"""A scenario's numbers, switches and choices as the fields of a form, from its schema."""

import typing
from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple

from populace.errors import InputError, suggest
from populace.model.keys.section import Section
from populace.report import words
from populace.scenario.homes import keys_of
from populace.scenario.schema import Scenario

# A policy shares these with its base, or they say what to run and not what happens.
_FIXED = {"seed", "scale", "base", "modules", "output", "experiment", "tables", "draw"}
_FIXED |= {"kind", "model", "source", "illustrative", "region_level"}


class Setting(NamedTuple):
    key: str
    """As `--set` writes it."""
    group: str
    label: str
    value: bool | float | str
    choices: tuple[str, ...] = ()


def of(scenario: Scenario) -> list[Setting]:
    return list(_inside(scenario, ()))


def check(scenario: Scenario, given: Mapping[str, object]) -> None:
    """Text is taken only as one of a key's choices, so it never becomes a path."""
    known = {setting.key: setting for setting in of(scenario)}
    for key, value in given.items():
        if key not in known:
            raise InputError("this cannot be set from a page", suggest(key, known), place=key)
        if isinstance(value, str) and value not in known[key].choices:
            wanted = " or ".join(known[key].choices) or "a number"
            raise InputError(f"{value!r} does not fit", f"Give {wanted}.", place=key)


def _inside(section: Section, path: tuple[str, ...]) -> Iterator[Setting]:
    for key, name in keys_of(type(section)).items():
        if key in _FIXED:
            continue
        value, choices = (
            getattr(section, name),
            _choices(type(section).model_fields[name].annotation),
        )
        if isinstance(value, Section):
            yield from _inside(value, (*path, key))
        elif isinstance(value, tuple):
            for number, entry in enumerate(value, 1):
                if isinstance(entry, Section):
                    own = getattr(entry, "name", None) or str(number)
                    yield from _inside(entry, (*path, key, own))
        elif isinstance(value, int | float) or (isinstance(value, str) and value in choices):
            group = words.label(" / ".join(path))
            yield Setting(".".join((*path, key)), group, words.label(key), value, choices)


def _choices(annotation: Any) -> tuple[str, ...]:
    arguments = typing.get_args(annotation)
    if typing.get_origin(annotation) is Literal:
        return tuple(choice for choice in arguments if isinstance(choice, str))
    return tuple(choice for argument in arguments for choice in _choices(argument))
