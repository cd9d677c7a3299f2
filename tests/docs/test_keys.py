"""Every scenario key that a page names in its text exists."""

import itertools
import pkgutil
import re

import pytest

from populace import Scenario
from populace.scenario.homes import homes
from tests.docs.pages import PAGES, inline, tokens

_HOMES = list(homes(Scenario))
KEYS = {("extends",)} | {
    (*home.path, field.alias or key)
    for home in _HOMES
    for key, field in home.section.model_fields.items()
}
WITH_ENTRIES = {home.path for home in _HOMES if home.holder}
WITH_OWN_NAMES = {
    (*home.path, key)
    for home in _HOMES
    for key, field in home.section.model_fields.items()
    if "dict[" in str(field.annotation)
}
FILE = re.compile(
    r".*\.(csv|toml|json|py|parquet|html|md|xml|xlsx?|txt|zip|gz|geojson|gpkg|tif|h5|proto|js|"
    r"checkpoint|state|png|svg|pdf|org|com)"
)
PYTHON_OBJECTS = {"model", "people", "results", "world", "self", "scenario"}


def is_key(parts, *, whole=False, under=None):
    """From the top, or else from any section. Names of the user's may stand between its parts."""
    if under is None:
        starts = {()} if whole else {key[:-1] for key in KEYS}
        return any(is_key(parts, under=start) for start in starts)
    if (path := (*under, parts[0])) not in KEYS:
        return False
    if len(parts) == 1 or (len(parts) == 2 and path in WITH_ENTRIES | WITH_OWN_NAMES):
        return True
    after_a_name = path in WITH_ENTRIES and is_key(parts[2:], under=path)
    return after_a_name or is_key(parts[1:], under=path)


def is_wrong(code):
    if section := re.fullmatch(r"\[\[?([a-z_]+(?:\.[\w-]+)*)\]\]?", code):
        return not is_key(section[1].split("."), whole=True)
    if setting := re.match(r"--set '?([a-z][\w.-]*)=", code):
        return not is_key(setting[1].split("."), whole=True)
    if re.fullmatch(r"populace(\.\w+)+", code) and not FILE.fullmatch(code):
        try:
            return not code.endswith(".NAME") and pkgutil.resolve_name(code) is None
        except (ImportError, AttributeError):
            return True
    named = re.fullmatch(r"([a-z]\w*(?:\.[\w-]+)*)( = (?!True|False|None).*)?", code)
    if not named or FILE.fullmatch(named[1]):
        return False
    parts = named[1].split(".")
    if len(parts) == 1:
        return bool(named[2]) and not is_key(parts)
    return parts[0] not in PYTHON_OBJECTS and not is_key(parts)


def in_tables_of_keys(page):
    """What begins each row of each table that is headed Key, unless it is about a stored file."""
    found, heading = tokens(page), None
    for at, token in enumerate(found):
        if token.type == "thead_open":
            before = (its.content for its in reversed(found[:at]) if its.type == "inline")
            is_stored = any(".json" in text for text in itertools.islice(before, 1))
            heading = None if is_stored else found[at + 3].content
        elif token.type == "tr_open" and heading == "Key":
            keys = re.match(r"(`\w+`(, | or | and )?)*", found[at + 2].content)
            yield from re.findall(r"`(\w+)`", keys[0])


@pytest.mark.parametrize("page", PAGES.values(), ids=PAGES)
def test_keys_in_the_text_exist(page):
    assert not [span.content for span in inline(page, "code_inline") if is_wrong(span.content)]
    assert not [name for name in in_tables_of_keys(page) if not is_key([name])]


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("epidemics.region_level", "epidemics.level"),
        ("epidemics.age_groups", "epidemic.age_groups"),
        ("[society.work]", "[work]"),
        ("diseases.measles.r0", "diseases.measles.r1"),
        ("reconcile = false", "reconciled = false"),
        ("--set output.people=true", "--set people=true"),
        ("populace.compare", "populace.comparison"),
    ],
)
def test_a_wrong_key_is_found(right, wrong):
    assert (is_wrong(right), is_wrong(wrong)) == (False, True)
