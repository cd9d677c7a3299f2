"""The short forms of a table, written out as rows."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from populace.engine.table import SEXES
from populace.errors import InputError
from populace.model.parameters.units import Unit
from populace.tables import words

Row: TypeAlias = dict[str, Any]


def rows_of(value: object, unit: Unit, labels: Mapping[str, Collection[str] | None]) -> list[Row]:
    """`labels` are the further columns that it may be split by, with their values if known."""
    return list(_rows(value, None, unit, labels))


def _rows(
    value: object, heading: str | None, unit: Unit, labels: Mapping[str, Collection[str] | None]
) -> Iterator[Row]:
    if isinstance(value, Sequence) and not isinstance(value, str):
        yield from (row for one in value for row in _rows(one, heading, unit, labels))
    elif not isinstance(value, Mapping):
        yield {heading or _bare(value, unit): value}
    elif axis := _axis_of([str(key) for key in value], labels):
        rest = {name: known for name, known in labels.items() if name != axis}
        for label, inner in value.items():
            yield from ({axis: str(label)} | row for row in _rows(inner, heading, unit, rest))
    elif nested := [name for name, inner in value.items() if isinstance(inner, Mapping)]:
        if len(nested) > 1 or heading:
            raise InputError(
                f"{nested[-1]!r} is neither an age group nor a value to split by",
                'Write { rate = { "0-39" = 0.001, "40+" = 0.02 } }, or a list of rows.',
            )
        others = {name: cell for name, cell in value.items() if name != nested[0]}
        yield from (others | row for row in _rows(value[nested[0]], nested[0], unit, labels))
    else:
        yield dict(value)


def _bare(value: object, unit: Unit) -> str:
    if unit.needs_heading:
        raise InputError(
            f"{value} could be a rate or a probability",
            f"Write {{ rate = {value} }} for events per person-year, "
            f"{{ rate_per_1000 = {value} }} or {{ probability = {value} }}. "
            'By age, write { rate = { "0-39" = ... } }.',
        )
    return next(iter(unit.headings))


def _axis_of(keys: list[str], labels: Mapping[str, Collection[str] | None]) -> str | None:
    """The one column of which all these keys are values."""
    fitting = [name for name, known in labels.items() if known and set(keys) <= set(known)]
    whole = [name for name in fitting if len(keys) == len(labels[name] or ())]
    if all(map(_is_age, keys)) and not whole and not all(map(str.isdigit, keys)):
        return "age"
    if len(found := whole or fitting) > 1:
        raise InputError(
            f"{keys[0]!r} could be a value of {found[0]} or of {found[1]}",
            f'Write rows, such as [{{ {found[0]} = "{keys[0]}", ... }}].',
        )
    if found:
        return found[0]
    return "sex" if set(keys) <= set(SEXES) else "age" if all(map(_is_age, keys)) else None


def _is_age(key: str) -> bool:
    """A key that begins like an age is taken for one, so that a slip gets the right message."""
    try:
        words.parse_age(key)
    except InputError:
        return key[:1].isdigit()
    return True
