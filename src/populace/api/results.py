"""What a run returns."""

import functools
import importlib
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from populace import files
from populace.api.record import Record
from populace.errors import InputError, suggest
from populace.results import folder
from populace.scenario.schema import Scenario
from populace.society.keys import without_released_defaults
from populace.system import forking

if TYPE_CHECKING:
    from populace.api.charts import Charts, Picture


class Results(Record):
    """A run's tables, as polars DataFrames, and the record of how it was made."""

    def __getitem__(self, name: str) -> pl.DataFrame:
        if name not in self.tables:
            known = f"The tables are: {', '.join(self.tables)}."
            remedy = suggest(name, self.tables, otherwise=known)
            raise InputError(
                f"these results have no table {name!r}",
                "Run with output.people = true." if name == "people" else remedy,
            )
        return self.tables[name]

    def __repr__(self) -> str:
        scenario = self.manifest["scenario"]
        return f"<Results from {scenario['start']} to {scenario['end']}: {', '.join(self.tables)}>"

    def _repr_html_(self) -> str:
        from populace.api import pages

        return pages.summary(self)

    @functools.cached_property
    def charts(self) -> "Charts":
        """The report's charts and maps by name, to show in a notebook or to save."""
        from populace.api.charts import Charts

        return Charts(self)

    def plot(self, name: str | None = None, *, view: object = None) -> "Picture":
        """One of `charts` as a small still image. Without a name, the report's first."""
        return self.charts.picture(name, view)

    def summary(self) -> pl.DataFrame:
        """The figures of the report's first screen, as it words them."""
        from populace.api import pages

        return pages.figures(self)

    def to_pandas(self, name: str = "population") -> Any:
        """A table as a pandas DataFrame."""
        pandas = importlib.import_module("pandas")
        # By way of NumPy, since polars' own conversion needs pyarrow.
        return pandas.DataFrame({column.name: column.to_numpy() for column in self[name]})

    @property
    def population(self) -> pl.DataFrame:
        return self["population"]

    @property
    def events(self) -> pl.DataFrame:
        return self["events"]

    @property
    def people(self) -> pl.DataFrame | None:
        """Everyone at the end, if the scenario asked for them."""
        return self.tables.get("people")

    @property
    def notes(self) -> list[str]:
        """What was derived, assumed or illustrative."""
        return list(self.manifest["notes"])

    @property
    def sentences(self) -> list[str]:
        """What an experiment found, in words."""
        return list(self.manifest.get("sentences", ()))

    @property
    def fitted(self) -> Scenario:
        """The scenario with the values that a calibration found."""
        if not (keys := self._fitted_keys):
            raise InputError("these results are not those of a calibration")
        return Scenario.from_keys(keys)

    @property
    def _fitted_keys(self) -> Mapping[str, Any]:
        return dict(self.manifest.get("experiment", {}).get("fitted_scenario", {}))

    @property
    def scenario(self) -> Scenario:
        keys = dict(self.manifest["scenario"])
        if "society" in keys and "sources" not in self.manifest:
            keys["society"] = without_released_defaults(keys["society"])
        return Scenario.from_keys(keys)

    def save(
        self, path: str | os.PathLike[str], *, overwrite: bool = False, report: bool = True
    ) -> None:
        """Write a results folder, whole or not at all."""
        forking.check()
        inputs = folder.inputs_of(self.manifest)
        with files.whole_folder(
            Path(path), folder.KIND, overwrite=overwrite, inputs=inputs
        ) as draft:
            folder.write(draft, Path(path), self.manifest, self.tables)
            if self._fitted_keys:
                import tomli_w

                heading = "# The scenario with the values that populace calibrate found.\n\n"
                text = heading + tomli_w.dumps(self._fitted_keys)
                (draft / "fitted.toml").write_text(text, encoding="utf-8")
            if report:
                from populace.api import pages

                page = pages.page_or_apology(self)
                (draft / pages.REPORT).write_text(page, encoding="utf-8", errors="replace")


def manifest_of(results: Results | str | os.PathLike[str]) -> Mapping[str, Any]:
    """Without reading a folder's tables."""
    forking.check()
    return results.manifest if isinstance(results, Results) else folder.read_manifest(Path(results))


def table_of(results: Results | str | os.PathLike[str], name: str) -> pl.DataFrame:
    """Without reading a folder's other tables."""
    return results[name] if isinstance(results, Results) else folder.read_table(Path(results), name)


def files_behind(results: Results | str | os.PathLike[str]) -> list[Path]:
    """The inputs of a command that is given these results, which its output must not replace."""
    if isinstance(results, Results):
        return folder.inputs_of(results.manifest)
    return folder.files_of(Path(results))


def note_derived(results: Results | str | os.PathLike[str], paths: Iterable[Path]) -> None:
    """What was made from a folder and put inside it goes when the results are replaced."""
    if not isinstance(results, Results):
        files.add_to_list(Path(results), folder.KIND, paths)


def load(path: str | os.PathLike[str]) -> Results:
    """Open a results folder."""
    forking.check()
    manifest = folder.read_manifest(Path(path))
    tables = {name: folder.read_table(Path(path), name) for name in manifest["tables"]}
    return Results(manifest, tables)
