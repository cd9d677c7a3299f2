"""The report's charts and maps one by one, for notebooks and for saving."""

import html
import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import polars as pl

from populace import files
from populace.api.pages import with_validation
from populace.api.record import Record
from populace.errors import InputError, suggest
from populace.report import images, parts, specs
from populace.report import page as pages
from populace.report.contents import Contents, gather
from populace.report.source import Source
from populace.results.spreadsheets import write_csv

File = str | os.PathLike[str]

_IMAGES = (".png", ".svg", ".pdf")


class Chart:
    """One of the report's charts or maps. A notebook shows it as the report does."""

    def __init__(self, part: parts.Chart | parts.Map, contents: Contents) -> None:
        self._part, self._contents = part, contents
        self.title = part.title

    def __repr__(self) -> str:
        return f"<Chart {self._part.name}: {self.title}>"

    def _repr_html_(self) -> str:
        # A frame keeps the notebook's styles and the chart's apart.
        document = html.escape(pages.render_one(self._part, self._contents))
        height, width = (760, 1100) if isinstance(self._part, parts.Map) else (560, 760)
        style = f"width: 100%; max-width: {width}px; height: {height}px; border: 0"
        return f'<div><iframe style="{style}" srcdoc="{document}"></iframe></div>'

    @property
    def data(self) -> pl.DataFrame:
        """`x`, `y`, and where they apply `series`, `view`, `low` and `high`."""
        return self._chart().data

    def vega_lite(self, view: object = None) -> dict[str, Any]:
        """A specification to edit, of the first view or the last date unless one is named."""
        return specs.standalone(self._chart(), view)

    def save(self, path: File, *, view: object = None, overwrite: bool = False) -> None:
        """Write it as .html, .png, .svg, .pdf or .csv."""
        suffix = Path(path).suffix.lower()
        if suffix not in (*_IMAGES, ".html", ".csv"):
            raise InputError(
                "a chart cannot be saved under this name",
                "End it in .html, .png, .svg, .pdf or .csv.",
                file=path,
            )
        with files.whole_file(Path(path), overwrite=overwrite) as draft:
            if suffix == ".html":
                draft.write_text(pages.render_one(self._part, self._contents), encoding="utf-8")
            elif suffix == ".csv":
                write_csv(self.data, draft)
            else:
                draft.write_bytes(images.draw(json.dumps(self.vega_lite(view)), suffix))

    def _chart(self) -> parts.Chart:
        if isinstance(self._part, parts.Map):
            raise InputError(
                f"{self._part.name} is a map, which only a browser draws",
                "Save it as .html, and download its data or image there.",
            )
        return self._part


class Picture:
    """A chart as SVG, which a notebook keeps without any script."""

    def __init__(self, title: str, svg: str) -> None:
        self.title, self.svg = title, svg

    def __repr__(self) -> str:
        return f"<Picture: {self.title}>"

    def _repr_svg_(self) -> str:
        return self.svg


class Charts(Mapping[str, Chart]):
    """The charts and maps of some results, by name."""

    def __init__(self, results: Record) -> None:
        contents = gather(Source(results.manifest, with_validation(results)))
        self._charts = {part.name: Chart(part, contents) for part in contents.drawings}

    def picture(self, name: str | None, view: object = None) -> Picture:
        drawn = (key for key, it in self._charts.items() if isinstance(it._part, parts.Chart))
        chart = self[name or next(drawn, "")]
        return Picture(chart.title, images.draw(json.dumps(chart.vega_lite(view)), ".svg").decode())

    def __getitem__(self, name: str) -> Chart:
        if name not in self._charts:
            known = f"The charts are: {', '.join(self)}."
            raise _UnknownChartError(
                f"there is no chart {name!r}", suggest(str(name), self, otherwise=known)
            )
        return self._charts[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._charts)

    def __len__(self) -> int:
        return len(self._charts)

    def __repr__(self) -> str:
        return "\n".join(f"{name}: {chart.title}" for name, chart in self._charts.items())


class _UnknownChartError(InputError, KeyError):
    """Also a KeyError, so that `in` and `get` work."""

    __str__ = InputError.__str__
