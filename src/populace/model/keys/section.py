"""What every section of a scenario file has in common."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from populace.errors import InputError


class Section(BaseModel):
    """A group of scenario keys. The docstring under each key is its entry in the reference."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True, serialize_by_alias=True
    )

    NEEDS: ClassVar[tuple[tuple[str, str], ...]] = ()
    """Pairs of a key and the one that it has no effect without."""
    ALTERNATIVES: ClassVar[tuple[tuple[str, ...], ...]] = ()
    """Groups of keys that exclude each other."""

    def has(self, key: str) -> bool:
        """Whether a key, which may be dotted, differs from its default."""
        own, _, inner = key.partition(".")
        value = getattr(self, own)
        if inner:
            return value is not None and value.has(inner)
        default = type(self).model_fields[own].get_default(call_default_factory=True)
        return bool(value != default)

    def stated(self) -> list[str]:
        """The keys that differ from their defaults."""
        given = self.model_fields_set
        return [key for key in type(self).model_fields if key in given and self.has(key)]

    @model_validator(mode="before")
    @classmethod
    def _lay_over_presets(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return given | {
            key: factory.under(given[key])
            for key, field in cls.model_fields.items()
            if isinstance(factory := field.default_factory, _Preset)
            and isinstance(given.get(key), dict)
        }

    @model_validator(mode="after")
    def _check_combinations(self) -> Self:
        for keys in self.ALTERNATIVES:
            if len(given := list(filter(self.has, keys))) > 1:
                cause = f"{given[0]} and {given[1]} exclude each other"
                raise InputError(cause, "Keep one of them.")
        for key, needed in self.NEEDS:
            if self.has(key) and not self.has(needed):
                raise InputError(f"{key} has no effect without {needed}", f"Add {needed}.")
        return self


def preset(kind: type[Section], /, **defaults: object) -> Any:
    """A subsection with defaults of its own, which are built only for a run that has it."""
    return Field(default_factory=_Preset(kind, defaults))


@dataclass(frozen=True)
class _Preset:
    kind: type[Section]
    defaults: Mapping[str, object]

    def __call__(self) -> Section:
        return self._built

    def under(self, given: Mapping[str, object]) -> dict[str, object]:
        """The given keys, and the defaults that those do not exclude."""
        own = {key: value for key, value in given.items() if value is not None}
        own = {key: its for key, its in own.items() if its != self.defaults.get(key) or its is True}
        chosen = (keys for keys in self.kind.ALTERNATIVES if any(map(own.get, keys)))
        excluded = {key for keys in chosen for key in keys}
        return {key: its for key, its in self.defaults.items() if key not in excluded} | own

    @functools.cached_property
    def _built(self) -> Section:
        return self.kind(**self.defaults)
