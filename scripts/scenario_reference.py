"""Writes the scenario reference: python scripts/scenario_reference.py > docs/scenario.md"""

import ast
import functools
import inspect
import itertools
import json
import typing

from pydantic_core import to_jsonable_python

from populace import Scenario
from populace.model.keys.interventions import AimedIntervention, InterventionKeys
from populace.model.keys.section import Section
from populace.model.keys.selector import SelectorKeys
from populace.scenario.homes import homes as homes_in
from populace.scenario.homes import keys_of

INTRODUCTION = """\
# Scenario keys

Every key of a [scenario file](running.md). `scripts/scenario_reference.py` writes this page from
the schema. A file may also begin with `extends = "base.toml"`, and state only what differs from
that one; see [Experiments](experiments.md).

Paths are relative to the file, or begin with an environment variable: `"$DATA/austria"`. A key that
could have no effect beside the others is refused. `tests/scenario` shows each key's effect."""

SHARED = {
    SelectorKeys: "Who is meant",
    InterventionKeys: "`[[interventions]]`",
    AimedIntervention: "Who and when",
}
"""Keys that several kinds have, which are listed once."""
LAST = {
    (key,): at
    for at, key in enumerate(("attributes", "modules", "interventions", "output", "experiment"), 1)
}


def page():
    by_section = {}
    for home in sorted(homes_in(Scenario), key=lambda its: LAST.get(its.path[:1], 0)):
        for base in SHARED:
            if issubclass(home.section, base):
                by_section.setdefault(base, [])
        by_section.setdefault(home.section, []).append(home)
    parts = (part for item in by_section.items() for part in describe(*item, by_section))
    return "\n\n".join([INTRODUCTION, *filter(None, parts)]) + "\n"


def describe(section, homes, listed):
    """A kind of section stands once, under all of its names."""
    titles = list(dict.fromkeys(map(title, homes))) or [SHARED[section]]
    is_top = section in (SelectorKeys, InterventionKeys) or any(
        len(its.path) <= 1 and not its.kind for its in homes
    )
    yield f"{'##' if is_top else '###'} {', '.join(titles)}"
    yield inspect.cleandoc(section.__doc__ or "") if section is not Scenario else ""
    bases = [its for its in section.__mro__[1:] if its in listed]
    for base in (base for base in bases if base not in SHARED):
        yield f"Also the keys of {title(listed[base][0])}."
    if SelectorKeys in bases and AimedIntervention not in bases:
        yield "Also the keys that say [who is meant](#who-is-meant)."
    inherited = {"kind", *(name for base in bases for name in base.model_fields)}
    names = [name for name in section.model_fields if name not in inherited]
    written = {name: key for key, name in keys_of(section).items()}
    presets = [home for home in homes if home.default and home.default.model_fields_set]
    yield table(
        ["Key", "Default", "Meaning"],
        (
            [
                f"`{written[name]}`",
                "below" if is_preset(name, presets) else default(section, name),
                meaning(section, name),
            ]
            for name in names
        ),
    )
    if preset := [name for name in section.model_fields if is_preset(name, presets)]:
        yield table(
            ["Defaults", *(f"`{name}`" for name in preset)],
            (
                [f"`{home.path[-1]}`", *(value(getattr(home.default, name)) for name in preset)]
                for home in presets
            ),
        )


def title(home):
    if not home.path:
        return "Top level"
    if "kind" in home.section.model_fields:
        return f'`kind = "{home.kind}"`'
    header = {tuple: "`[[{}]]`", dict: "`[{}.NAME]`", None: "`[{}]`"}[home.holder]
    return header.format(".".join(home.path))


def table(header, rows):
    lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def is_preset(name, homes):
    return any(name in home.default.model_fields_set for home in homes)


def default(section, name):
    field = section.model_fields[name]
    if field.is_required():
        return "required"
    found = field.get_default(call_default_factory=True)
    return "" if isinstance(found, Section) or found in (None, (), {}) else value(found)


def value(found):
    text = json.dumps(to_jsonable_python(found), separators=(", ", " = "))
    return f"`{text}`"


def meaning(section, name):
    text = next(own[name] for own in map(docstrings, section.__mro__) if name in own)
    text = " ".join(text.split()).replace("|", "\\|")
    choices = literals(section.model_fields[name].annotation)
    if all(f'"{choice}"' in text for choice in choices):
        return text
    return f"{text} Values: {', '.join(f'`{json.dumps(choice)}`' for choice in choices)}."


@functools.cache
def docstrings(section):
    """Pydantic could read them, but then every run would wait for that."""
    body = ast.parse(inspect.getsource(section)).body[0].body if section is not object else []
    return {
        key.target.id: after.value.value
        for key, after in itertools.pairwise(body)
        if isinstance(key, ast.AnnAssign) and isinstance(after, ast.Expr)
    }


def literals(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return list(typing.get_args(annotation))
    return [choice for inner in typing.get_args(annotation) for choice in literals(inner)]


if __name__ == "__main__":
    print(page(), end="")
