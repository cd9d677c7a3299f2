"""report.html: one file that opens offline."""

import functools
import importlib.resources
import json
from collections.abc import Mapping
from typing import Any

import jinja2
import polars as pl
from markupsafe import Markup

from populace.report import library, packing
from populace.report.contents import Contents, gather
from populace.report.parts import Chart, Listing, Map
from populace.report.source import Source

# In the order in which they build on each other.
_SCRIPTS = (
    "text",
    "downloads",
    "player",
    "charts",
    "ground",
    "measures",
    "selection",
    "map",
    "figures",
)


def render(manifest: Mapping[str, Any], tables: Mapping[str, pl.DataFrame]) -> str:
    contents = gather(Source(manifest, tables))
    return _with_scripts("page.html", contents.drawings, contents=contents)


def render_one(part: Chart | Map, contents: Contents) -> str:
    """A page that holds one chart or map."""
    return _with_scripts("one.html", [part], part=part, contents=contents)


def render_summary(contents: Contents) -> str:
    """The first screen's words and figures, as a fragment with no script."""
    return _templates().get_template("summary.html").render(contents=contents)


def render_inside(contents: Contents) -> tuple[str, dict[str, Any]]:
    """For another page: the first screen with the sections folded, and what `drawFigures` needs."""
    data = packing.payload(contents.drawings) | {"credit": contents.credit}
    return _templates().get_template("inside.html").render(contents=contents), data


def asset(name: str) -> str:
    return (importlib.resources.files("populace.report") / "assets" / name).read_text("utf-8")


def figure_scripts() -> str:
    return "\n".join(asset(f"{name}.js") for name in _SCRIPTS)


def _with_scripts(template: str, parts: list[Chart | Map], **values: Any) -> str:
    data = packing.payload(parts) | {"credit": values["contents"].credit}
    # With no "<" in the data, no name can close its script element.
    text = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")
    return (
        _templates()
        .get_template(template)
        .render(
            style=Markup(asset("style.css")),
            library=Markup(library.script()),
            scripts=Markup(figure_scripts() + asset("page.js")),
            data=Markup(text),
            **values,
        )
    )


@functools.cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("populace.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for kind in (Chart, Map, Listing):
        environment.tests[kind.__name__.lower()] = lambda part, kind=kind: isinstance(part, kind)
    return environment
