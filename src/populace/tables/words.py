"""The usual English and German spellings of column names, sexes and ages.

Parsers take one cell, and raise an `InputError` that the table completes with file and row.
"""

import re
import unicodedata

from populace.errors import InputError

OLDEST_AGE = 150
OPEN_END = OLDEST_AGE + 2
"""Stands for the end of an open age group where a number is needed."""

COLUMNS: dict[str, tuple[str, ...]] = {
    "year": ("jahr", "berichtsjahr", "kalenderjahr", "calendar year", "time", "time period", "yr"),
    "date": ("datum", "stichtag", "reference date"),
    "region": ("region code", "region id", "geo", "gebiet", "bundesland", "gkz", "nuts"),
    "sex": ("gender", "geschlecht"),
    "age": (
        *("age group", "age class", "age years", "age in years", "age of mother", "mothers age"),
        *("alter", "altersgruppe", "altersklasse", "alter in jahren", "alter der mutter"),
    ),
    "count": ("counts", "number", "n", "persons", "people", "anzahl", "zahl", "personen"),
    "rate": ("rates", "mx", "asfr"),
    "probability": ("prob", "qx", "wahrscheinlichkeit", "sterbewahrscheinlichkeit"),
    "origin": ("from", "herkunft", "von"),
    "destination": ("to", "ziel", "nach"),
}

_TOTALS = {"total", "totals", "all", "insgesamt", "gesamt", "zusammen", "alle", "summe"}
_UNKNOWN = {"unk", "unknown", "notstated", "unbekannt", "ohneangabe", "nichtklassifizierbar"}
_SEXES = {
    **dict.fromkeys(("m", "male", "males", "man", "men", "boy", "boys"), "male"),
    **dict.fromkeys(("maennlich", "maennl", "mann", "maenner", "knaben", "jungen"), "male"),
    **dict.fromkeys(("f", "female", "females", "woman", "women", "girl", "girls"), "female"),
    **dict.fromkeys(("w", "weiblich", "weibl", "frau", "frauen", "maedchen"), "female"),
    **dict.fromkeys((*_TOTALS, "t", "both", "bothsexes", "maennerundfrauen"), "total"),
}
_PLAIN = str.maketrans(
    {"ä": "ae", "ö": "oe", "ü": "ue", "≥": ">=", "≤": "<="}
    | dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
)
_AGE_FILLER = re.compile(r"\b(aged?|alter|old|of age)\b|years?|yrs?|jahren?|jahr|\bj\.|[\s_]|^y|y$")
_OVER = "(?:and|or|und|oder|u\\.)(?:over|older|more|above|up|aelter|mehr|darueber)"
_AGE_FORMS = (  # a pattern, and what to add to its numbers to get [from, to)
    (r"(?P<first>(?P<last>\d+))(?:[.,]0+)?", 0, 1),
    (r"(?:von|from)?(?P<first>\d+)(?:-+|to|bis|t)(?P<last>\d+)", 0, 1),
    (r"(?:von|from)?(?P<first>\d+)(?:-|to|bis)(?:under|unter|<|lessthan)(?P<last>\d+)", 0, 0),
    (r"\[(?P<first>\d+)[,;](?P<last>\d+)\)", 0, 0),
    (rf"(?P<first>\d+)(?:\+|plus|{_OVER})", 0, 0),
    (r"(?:>=|ge|ab)(?P<first>\d+)", 0, 0),
    (r"(?:>|gt)(?P<first>\d+)", 1, 0),
    (r"(?:<|lt|under|unter|bisunter|lessthan|below)(?P<last>\d+)", 0, 0),
    (r"(?:<=|le|bis|upto)(?P<last>\d+)", 0, 1),
    (r"(?P<last>\d+)(?:and|or|und|oder)(?:under|younger|less|juenger|weniger)", 0, 1),
)
_DATE_LIKE = re.compile(
    r"\d+[-./]\d+[-./]\d*|\d{5}$|0\d-0\d$|\d+\.\d\d$"
    r"|(\d+[-. ]*)?(jan|feb|mar|mae|mrz|apr|ma[iy]|ju[nl]|aug|sep|o[ck]t|nov|de[cz])"
)


def plain(text: str) -> str:
    """Lower case, with one spelling for umlauts, dashes and spaces."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().translate(_PLAIN).split())


def fold(text: str) -> str:
    """Only the letters and digits of `plain`, for comparing names."""
    return re.sub(r"[\W_]", "", plain(text))


def as_column(heading: str) -> str:
    """A name that polars does not take for a pattern of columns, as it does * and ^...$."""
    return f"{heading} " if heading == "*" or heading[:1] + heading[-1:] == "^$" else heading


def is_total(text: str) -> bool:
    return fold(text) in _TOTALS


def is_unknown(text: str) -> bool:
    return fold(text) in _UNKNOWN


def known_sex(text: str) -> str | None:
    """One of "male", "female" and "total", or None for any other word."""
    return _SEXES.get(fold(text))


def parse_sex(text: str) -> str | None:
    """None for both sexes."""
    sex = known_sex(text)
    if sex is None:
        raise InputError(
            f"{text!r} is not a known sex",
            "Write male, female or total, or map it under [tables]: "
            f'sexes = {{ "{text}" = "female" }}.',
        )
    return None if sex == "total" else sex


def parse_age(text: str) -> tuple[int | None, int | None]:
    """[from, to), with None for the end of an open group, and for both ends of a total."""
    if is_total(text) or fold(text) in ("allages", "allealtersgruppen"):
        return None, None
    bare = _AGE_FILLER.sub("", plain(text))
    for pattern, after_first, after_last in _AGE_FORMS:
        if match := re.fullmatch(pattern, bare[:60]):
            ends = match.groupdict()
            first = int(ends.get("first", 0)) + after_first
            last = int(ends["last"]) + after_last if "last" in ends else None
            if first <= OLDEST_AGE and (last is None or first < last <= OLDEST_AGE + 1):
                return (None, None) if (first, last) == (0, None) else (first, last)
    if _DATE_LIKE.match(plain(text)):
        raise InputError(
            f"the age {text!r} looks like a date: spreadsheets turn groups such as 5-9 into dates",
            "Format the column as text and enter the groups again, or write them as 5 to 9.",
        )
    if is_unknown(text):
        raise InputError(
            f"the age {text!r} stands for people of unknown age, who cannot be simulated",
            "Spread them over the known ages, as `populace import` does, or remove the row.",
        )
    raise InputError(
        f"{text!r} is not an age from 0 to {OLDEST_AGE}",
        "Write 7, 15-29, 100+ or total, or map it under [tables]: "
        f'ages = {{ "{text}" = "15-29" }}.',
    )


def age_label(first: int | None, end: int | None) -> str:
    if first is None:
        return "total"
    if end is None:
        return f"{first}+"
    return str(first) if end == first + 1 else f"{first}-{end - 1}"
