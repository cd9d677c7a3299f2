"""Writing an answer to a file, in the format that its name asks for."""

import contextlib
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import polars as pl

from populace import files
from populace.api.geography.sources import File, Listener, Source
from populace.api.geography.zones import Zoning
from populace.api.results import files_behind, note_derived
from populace.errors import InputError
from populace.geography.zones import maps
from populace.geography.zones.locator import OUTSIDE
from populace.results.spreadsheets import write_csv

TABLES = (".csv", ".parquet")
MAPS = (*TABLES, ".geoparquet", ".geojson", ".tif", ".tiff")


class Output:
    """Refuses a bad destination at once, before any work is done."""

    def __init__(
        self,
        out: File | None,
        suffixes: Sequence[str],
        overwrite: bool,
        source: Source,
        inputs: Iterable[File] = (),
        zoning: Zoning | None = None,
    ) -> None:
        self._results = source.results
        self._path = None if out is None else Path(out)
        self._overwrite = overwrite
        self._zoning = zoning
        if self._path is None:
            return
        if self._path.suffix.lower() not in suffixes or self._path.is_dir():
            raise InputError(
                "this is not the name of a file that can hold the answer",
                f"End it in one of {', '.join(suffixes)}.",
                file=out,
            )
        if self._path.suffix.lower().startswith(".tif") and not (zoning and zoning.grid):
            raise InputError(
                "a GeoTIFF needs one square grid", "Use --zones 1km, or write GeoJSON.", file=out
            )
        read = [*files_behind(self._results), *map(Path, inputs), *(zoning.files if zoning else ())]
        files.check_destination(self._path, overwrite=overwrite, inputs=read)

    def write(self, table: pl.DataFrame) -> None:
        """With a zoning, `table` has its dates first, and its zones as numbers."""
        with self.drafted(table):
            pass

    @contextlib.contextmanager
    def drafted(self, table: pl.DataFrame) -> Iterator[None]:
        """The file appears only if the block succeeds too."""
        if self._path is None:
            yield
            return
        with files.whole_file(self._path, overwrite=self._overwrite) as draft:
            try:
                self._fill(draft, table, self._path.suffix.lower())
            except pl.exceptions.ComputeError as error:  # How polars reports a full disk.
                raise OSError(f"{self._path} could not be written: {error}") from error
            yield
        note_derived(self._results, [self._path])

    def _fill(self, draft: Path, table: pl.DataFrame, suffix: str) -> None:
        if suffix == ".csv":
            write_csv(self._zoning.labelled(table) if self._zoning else table, draft)
        elif self._zoning:
            _write_map(table, self._zoning, draft, suffix)
        elif suffix == ".geojson":
            maps.write_points(table, draft)
        else:
            table.write_parquet(draft)


def tell(notes: Iterable[str], listener: Listener | None) -> None:
    for note in dict.fromkeys(notes):
        if listener:
            listener(note)
        else:
            warnings.warn(note, stacklevel=3)


def _write_map(table: pl.DataFrame, zoning: Zoning, path: Path, suffix: str) -> None:
    index = [name for name in ("date", "start", "end", "zone") if name in table]
    groups = [name for name in ("event", "sex", "age") if name in table]
    splits = [name for name in groups if name != "event"]
    if splits and "mean_km" not in table:  # Counts get their totals; distances have them.
        totals = table.group_by(pl.exclude("count", *splits)).agg(pl.col("count").sort().sum())
        totals = totals.with_columns(pl.lit(maps.TOTAL).alias(name) for name in splits)
        table = pl.concat([totals.select(table.columns).sort(*index, *groups), table])
    wide = zoning.with_empty_zones(maps.widen(table, index, groups), index)
    if not suffix.startswith(".tif"):
        write = maps.write_geojson if suffix == ".geojson" else maps.write_geoparquet
        write(zoning.labelled(wide), zoning.shapes(wide), path)
        return
    assert zoning.grid is not None
    bands = {
        f"{name} {date}": (part["zone"].to_numpy(), part[name].to_numpy())
        for (date,), part in wide.filter(pl.col("zone") != OUTSIDE).group_by(
            index[0], maintain_order=True
        )
        for name in wide.columns[len(index) :]
    }
    maps.write_geotiff(bands, zoning.grid, path)
