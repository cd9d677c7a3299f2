"""What the terminal shows during an experiment, and at its end."""

import contextlib
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path

import polars as pl
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

from populace.api.conducting import Options
from populace.api.results import Results
from populace.experiments.summaries import rounded

_MOST_ROWS = 30
_MOST_COLUMNS = 4


@contextlib.contextmanager
def counting(options: Options, what: str = "runs") -> Iterator[None]:
    """Adds a bar to the options. It shows on a terminal, and not in a log."""
    console = Console(stderr=True)
    columns = TextColumn("{task.description}"), BarColumn(), TimeRemainingColumn()
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("Setting up", total=None)
        options["on_run"] = lambda done, total: bar.update(
            task, description=f"{done:,} of {total:,} {what}", completed=done, total=total
        )
        yield


def say_if_resumed(results: Results) -> None:
    if results.manifest.get("resumed"):
        print("Went on from the checkpoint of a stopped run.\n")


def show(results: Results, folder: Path) -> None:
    say_if_resumed(results)
    kind, runs = results.manifest["kind"], results.manifest["experiment"]["runs"]
    print(f"From {runs:,} runs:\n")
    if kind in ("ensemble", "sweep"):
        summary = results["summary"].filter(~pl.col("outcome").str.ends_with(")"))
        (_show_ensemble if kind == "ensemble" else _show_sweep)(summary)
    for sentence in results.sentences[:_MOST_ROWS]:
        print(textwrap.fill(sentence, 100, subsequent_indent="  "))
    if len(results.sentences) > _MOST_ROWS:
        print("The rest is in the report and in run.json.")
    for note in results.notes:
        print(f"\n{textwrap.fill(f'Note: {note}', 100)}")
    print(f"\nWritten to {folder}: {', '.join(sorted(file.name for file in folder.iterdir()))}")


def _show_ensemble(summary: pl.DataFrame) -> None:
    apart = {"outbreaks", "died_out"} <= set(summary["among"])
    rows = [["in outbreaks" if apart else "", "mean", "standard error", "95% of runs"]]
    for row in summary.filter(among="outbreaks" if apart else "all").iter_rows(named=True):
        error, deviation = row["standard_error"] or 0, row["standard_deviation"] or 0
        spread = " to ".join(rounded(row[end], deviation) for end in ("q025", "q975"))
        mean = rounded(row["mean"], error)
        rows.append([row["outcome"], mean, rounded(row["standard_error"], error), spread])
    _print_rows(rows)


def _show_sweep(summary: pl.DataFrame) -> None:
    summary = summary.filter(among="all")
    varying = summary.filter(pl.col("mean").n_unique().over("outcome") > 1)
    names = (varying if len(varying) else summary)["outcome"].unique(maintain_order=True)
    rows = [["mean (standard error)", *names[:_MOST_COLUMNS]]]
    for (label,), its in summary.group_by("scenario", maintain_order=True):
        cells = {
            name: f"{rounded(mean, error or 0)} ({rounded(error, error or 0)})"
            for name, mean, error in its.select("outcome", "mean", "standard_error").rows()
        }
        rows.append([str(label), *(cells[name] for name in rows[0][1:])])
    _print_rows(rows)


def _print_rows(rows: Sequence[Sequence[str]]) -> None:
    shown = rows[: _MOST_ROWS + 1]
    first, *widths = (max(map(len, column)) for column in zip(*shown, strict=True))
    for label, *cells in shown:
        print(label.ljust(first), *map(str.rjust, cells, widths), sep="   ")
    print(f"and {len(rows) - len(shown):,} more in summary.parquet\n" if shown != rows else "")
