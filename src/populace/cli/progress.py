"""The progress bar of a run."""

import contextlib
import datetime
from collections.abc import Iterator

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

from populace.engine.simulation import Progress as Listener


@contextlib.contextmanager
def calendar_bar(start: datetime.date, end: datetime.date) -> Iterator[Listener]:
    """Shows date, population and time left on a terminal, and nothing in a log."""
    console = Console(stderr=True)
    columns = TextColumn("{task.description}"), BarColumn(), TimeRemainingColumn()
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("Setting up (the first run also compiles)", total=None)

        def advance(date: datetime.date, residents: float, events: object) -> None:
            bar.update(
                task,
                description=f"{date}  {residents:,.0f} residents",
                total=(end - start).days,
                completed=(date - start).days,
            )

        yield advance
