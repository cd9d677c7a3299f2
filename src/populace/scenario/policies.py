"""A policy is not fitted away: it carries the values of its base that anything was fitted with."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any

from populace.demography.keys import DemographyKeys
from populace.errors import InputError
from populace.scenario import documents

_ABSENT: list[Any] = []  # TOML has no word for it.
_LISTS = ("attributes", "risks", "factors", "effects", "transitions")


def are_of_one_population(base: DemographyKeys, policy: DemographyKeys) -> bool:
    own, its = base.demography, policy.demography
    return (own.country, own.data) == (its.country, its.data)


def differences(base: DemographyKeys, policy: DemographyKeys) -> dict[str, Any]:
    """By dotted key, the base's values."""
    if not are_of_one_population(base, policy):
        return {}
    dumps = [one.model_dump(exclude_none=True) for one in (base, policy)]
    found: dict[str, Any] = {}
    for key in base.fitted_keys(policy):
        found.update(_unlike(key, *(value_in(dump, key) for dump in dumps)))
    return found


def is_structure(key: str) -> bool:
    """Whether a difference is one of entries, as where a file builds a model on another."""
    return key.rpartition(".")[2] in _LISTS


def with_values(
    keys: Mapping[str, Any], values: Mapping[str, Any], whole: Mapping[str, Any]
) -> dict[str, Any]:
    """`whole` also has the keys that are at their default."""
    given = {
        key: None if value == _ABSENT and not isinstance(value_in(whole, key), tuple) else value
        for key, value in values.items()
    }
    return documents.changed(keys, given)


def value_in(document: Mapping[str, Any], key: str) -> Any:
    with contextlib.suppress(KeyError, InputError):
        return documents.value_at(document, key)
    return None


def _unlike(key: str, base: Any, policy: Any) -> Iterator[tuple[str, Any]]:
    """As deep as both have the same keys, so that a later change to another one holds for both."""
    if base == policy:
        return
    own, its = _by_key(base), _by_key(policy)
    if own and own.keys() == its.keys() and not any("." in name for name in own):
        for name in own:
            yield from _unlike(f"{key}.{name}", own[name], its[name])
    else:
        yield key, _ABSENT if base is None else base


def _by_key(value: Any) -> dict[str, Any]:
    if isinstance(value, tuple) and all(isinstance(entry, dict) for entry in value):
        return {documents.entry_name(value, at): entry for at, entry in enumerate(value)}
    return {str(name): inner for name, inner in value.items()} if isinstance(value, dict) else {}
