"""Writes the scenario reference: python scripts/scenario_reference.py > docs/scenario.md"""

import json
import typing

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from populace import Scenario
from populace.scenario.complaints import kinds_of, sections_in

INTRODUCTION = """\
# Scenario keys

Every key of a [scenario file](running.md). `scripts/scenario_reference.py` writes this page from
the schema. A file may also begin with `extends = "base.toml"`, and state only what differs from
that one; see [Experiments](experiments.md)."""


def page():
    return "\n\n".join([INTRODUCTION, *parts(Scenario, "", "Top level", {})]) + "\n"


def parts(section, path, title, seen):
    if section in seen:
        yield f"## {title}\n\nThe keys of {seen[section]}."
        return
    seen[section] = title
    rows = [
        f"| `{field.alias or name}` | {default(field)} | {meaning(field)} |"
        for name, field in section.model_fields.items()
    ]
    yield "\n".join([f"## {title}", "", "| Key | Default | Meaning |", "|---|---|---|", *rows])
    for name, field in section.model_fields.items():
        inner_path = f"{path}.{field.alias or name}".lstrip(".")
        origin = typing.get_origin(field.annotation)
        header = {tuple: "[[{}]]", list: "[[{}]]", dict: "[{}.NAME]"}.get(origin, "[{}]")
        for inner in sections_in(field.annotation):
            kinds = " or ".join(f'`"{kind}"`' for kind in kinds_of(inner))
            inner_title = f"`{header.format(inner_path)}`{f' of kind {kinds}' if kinds else ''}"
            yield from parts(inner, inner_path, inner_title, seen)


def default(field):
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if value is None or isinstance(value, BaseModel) or value in ((), [], {}):
        return ""
    text = json.dumps(to_jsonable_python(value), separators=(", ", " = "))
    return f"`{text}`" if len(text) < 60 else "built in"


def meaning(field):
    text = " ".join((field.description or "").split()).replace("|", "\\|")
    choices = [choice for choice in literals(field.annotation) if f"{choice}" not in text]
    listed = ", ".join(f"`{json.dumps(choice)}`" for choice in literals(field.annotation))
    return f"{text} Values: {listed}.".strip() if choices else text


def literals(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return list(typing.get_args(annotation))
    return [choice for inner in typing.get_args(annotation) for choice in literals(inner)]


if __name__ == "__main__":
    print(page(), end="")
