"""report.html: one file that opens offline."""

from collections.abc import Mapping
from typing import Any

import jinja2
import polars as pl

from populace.results import totals


def render(manifest: Mapping[str, Any], tables: Mapping[str, pl.DataFrame]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("populace.report"), autoescape=True
    )
    population = totals.population_by_date(manifest, tables["population"])
    return environment.get_template("page.html").render(run=manifest, rows=population.rows())
