"""The `[tables]` section: what a user can state where their files alone do not say."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field, StrictBool

from populace.errors import InputError
from populace.model.keys.section import Section
from populace.model.keys.values import ONE_OR_SEVERAL
from populace.tables import words
from populace.tables.spellings import Spellings
from populace.tables.text import check_encoding


def _sex(word: str) -> str:
    if words.known_sex(word) is None:
        raise InputError(f"{word!r} is not a sex", 'Map to "male", "female" or "total".')
    return word


def _age(label: str) -> str:
    words.parse_age(label)
    return label


class TablesSection(Section):
    """Applies to every table that the scenario reads. Most files need none of it."""

    columns: dict[str, str] = Field(default_factory=dict)
    """Your headings, each with the column that it means: `{ "wiek" = "age" }`."""
    sexes: dict[str, Annotated[str, AfterValidator(_sex)]] = Field(default_factory=dict)
    """Your words or codes for the sexes: `{ "1" = "male", "2" = "female" }`."""
    ages: dict[str, Annotated[str, AfterValidator(_age)]] = Field(default_factory=dict)
    """Your labels for ages: `{ "100 lat i więcej" = "100+" }`."""
    zeros: Annotated[tuple[str, ...], ONE_OR_SEVERAL] = ()
    """Marks that stand for the number 0, such as `"-"`."""
    encoding: Annotated[str, AfterValidator(check_encoding)] | None = None
    """The code page of files that are not Unicode, such as `"cp1250"`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, for columns in which `1.234` could be read in two ways."""
    date_order: Literal["day-first", "month-first"] | None = None
    """How to read dates such as `01/02/2020`."""
    absent_is_zero: StrictBool = False
    """Read a missing row of counts as 0, even beside large counts."""

    def spellings(self) -> Spellings:
        return Spellings(**dict(self))
