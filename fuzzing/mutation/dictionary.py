"""What mutations put into a file: values at and past limits, and words that mean something."""

import datetime
import math
from random import Random

NUMBERS = [
    *("0", "1", "2", "-1", "-0", "0.5", "0,5", "1.234", "1,234", "1 000", "1'000.5", ".5", "5."),
    *("99", "110", "111", "120", "121", "149", "150", "151", "255", "256", "999", "32768"),
    *("2147483648", "4294967296", "9007199254740993", "9223372036854775808", "1" + "0" * 30),
    *("1e-320", "1e-9", "1e9", "1e15", "1e308", "1e999", "nan", "inf", "-inf", "1_0", "0x10"),
    *("٣", "²", "１２", "½", "9" * 5000),  # noqa: RUF001
]
DATES = [
    *("0000", "0001", "0999", "1000", "1900", "2019", "2020", "2021", "2999", "3999", "9999"),
    *("2020-02-29", "2021-02-29", "0001-01-01", "9999-12-31", "31.12.2020", "01/02/2020"),
    *("13/01/2020", "20200101", "1. Mai 2020", "2020-01-01T00:00:00Z", "2020-W53", "2020Q1"),
    *("2020+", "2020-", "2019-2020", "day", "10 days", "999999 years", "month"),
]
AGES = [
    *("0-4", "5-9", "9-5", "0+", "1+", "100+", "150+", "0-150", "130-140", "<0", "<1", ">150"),
    *("Y_LT1", "Y_GE100", "Y_OPEN", "UNK", "[5,5)", "5 bis unter 10", "12-", "9-May"),
]
WORDS = [
    *("year", "date", "region", "sex", "age", "count", "rate", "probability", "share", "value"),
    *("origin", "destination", "name", "parent", "row", "file", "index", "len", "flag", "geo"),
    *("size", "lon", "lat", "id", "type", "born", "dose", "setting", "column 1", "literal"),
    *("total", "T", "male", "female", "unknown", "NA", ":", "-", "..", "true", "null", "AT", "01"),
]
MARKS = [
    *("", " ", "\t", "\n", "\r", "\0", "\x1a", "\x1b[2J", "\x85", "\xa0", "\u2028", "\ufeff"),
    *(
        '"',
        '""',
        "'",
        ",",
        ";",
        "|",
        "\\",
        "#",
        "# ",
        "*",
        "^.*$",
        "^a$",
        "{}",
        "{0}",
        "%s",
        "$1",
        "=",
    ),
    *("[", "]", "(", "<", "<![", "<!", "&#0;", "sep=", 'sep="\n', "ß", "İ", "日本", "😀"),
    *("x" * 300, "y " * 3000, "[" * 2000),
]
PATHS = [".", "..", "~", "~no such user/a.csv", "absent.csv", "a/" * 200, "a" * 300, "a\0b", "*"]

_KINDS = (NUMBERS, NUMBERS, DATES, AGES, WORDS, WORDS, MARKS, MARKS, PATHS)
_SCALARS = [
    *(0, 1, 2, -1, 3, 12, 100, 121, 151, 1000, 2020, 3999, 10**6, 10**9, 2**31, 2**63 - 1, 10**30),
    *(0.0, 0.5, 1.0, 1.5, -0.5, 1e-9, 1e-320, 1e12, 1e308, 10**400, math.inf, math.nan),
]
_DATES = [datetime.date(*parts) for parts in ((1000, 1, 1), (2020, 2, 29), (3999, 12, 31))]


def word(chance: Random, like: str = "") -> str:
    """Half of the time, a number takes the place of a number."""
    is_number = like[:1].isdigit() and chance.random() < 0.5
    return chance.choice(NUMBERS if is_number else chance.choice(_KINDS))


def value(chance: Random, like: object = None) -> object:
    """For a node of JSON or TOML. Mostly of the type that it had."""
    if chance.random() < 0.7:
        if isinstance(like, str):
            return word(chance, like)
        if isinstance(like, datetime.date):
            return chance.choice(_DATES)
        if type(like) in (int, float):
            return chance.choice(_SCALARS)
    scalar = chance.choice((word(chance), chance.choice(_SCALARS)))
    nested = ([], {}, [scalar], [[]], [{}], [like, like], {word(chance): scalar})
    return chance.choice((scalar, scalar, scalar, True, False, None, "\ud800", *nested))
