"""Walking the schema: for messages, the reference, and the test that every key has an effect."""

import typing
from collections.abc import Iterator
from typing import NamedTuple

from populace.model.keys.section import Section


class Home(NamedTuple):
    """One of the places where a kind of section stands."""

    section: type[Section]
    path: tuple[str, ...] = ()
    """The keys that lead to it."""
    kind: str | None = None
    """Of the intervention that it is, or is in."""
    holder: type | None = None
    """`tuple` for the entries of a list, and `dict` for those under names of the user's."""
    default: Section | None = None


def homes(section: type[Section]) -> Iterator[Home]:
    """A section, and all those inside it."""
    return _from(Home(section))


def _from(home: Home) -> Iterator[Home]:
    yield home
    for key, field in home.section.model_fields.items():
        for inner in _sections_in(field.annotation):
            holder = typing.get_origin(field.annotation)
            default = field.get_default(call_default_factory=True)
            yield from _from(
                Home(
                    inner,
                    path=(*home.path, key),
                    kind=home.kind or _kind_of(inner),
                    holder=holder if holder in (tuple, dict) else None,
                    default=default if isinstance(default, Section) else None,
                )
            )


def _sections_in(annotation: object) -> Iterator[type[Section]]:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _sections_in(argument)


def _kind_of(section: type[Section]) -> str | None:
    field = section.model_fields.get("kind")
    return str(typing.get_args(field.annotation)[0]) if field else None


def keys_of(section: type[Section]) -> dict[str, str]:
    """Each key as a file writes it, with its name in Python."""
    return {field.alias or name: name for name, field in section.model_fields.items()}
