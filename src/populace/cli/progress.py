"""The progress of one run, with its current counts, or of many runs."""

import contextlib
import datetime
import time
from collections.abc import Callable, Iterator, Mapping

from rich.console import Console, Group
from rich.live import Live
from rich.progress import BarColumn, Progress, ProgressColumn, TextColumn, TimeRemainingColumn
from rich.text import Text

from populace.api.options import Options
from populace.engine.simulation import Progress as Listener

SECONDS_BETWEEN_LOG_LINES = 60

_MOST_COUNTS = 12


@contextlib.contextmanager
def calendar_bar(start: datetime.date, end: datetime.date) -> Iterator[Listener]:
    """A terminal shows the date, the time left and the counts so far; a log, a line a minute."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield _Log(console)
        return
    bar = Progress(*_columns())
    task = bar.add_task("Setting up (the first run also compiles)", total=None)
    with Live(bar, console=console, transient=True, refresh_per_second=5) as live:

        def advance(date: datetime.date, residents: float, events: Mapping[str, float]) -> None:
            bar.update(
                task,
                description=f"{date}  {residents:,.0f} residents",
                total=(end - start).days,
                completed=(date - start).days,
            )
            live.update(Group(bar, Text(_counts(events), style="dim")))

        yield advance


@contextlib.contextmanager
def counting(options: Options, what: str = "runs") -> Iterator[Options]:
    """The options, with a bar added. It shows on a terminal, and not in a log."""
    console = Console(stderr=True)
    hidden = not console.is_terminal
    with Progress(*_columns(), console=console, transient=True, disable=hidden) as bar:
        task = bar.add_task("Setting up", total=None)

        def advance(done: int, total: int) -> None:
            bar.update(
                task, description=f"{done:,} of {total:,} {what}", completed=done, total=total
            )

        yield {**options, "on_run": advance}


@contextlib.contextmanager
def downloading() -> Iterator[Callable[[int, int, int], None]]:
    """A terminal shows the files and megabytes so far; a log, a line now and then."""
    console, last = Console(stderr=True), time.monotonic()
    hidden = not console.is_terminal
    with Progress(*_columns(), console=console, transient=True, disable=hidden) as bar:
        task = bar.add_task("Connecting", total=None)

        def advance(done: int, total: int, received: int) -> None:
            nonlocal last
            text = f"{done:,} of {total:,} files, {received / 1e6:,.1f} MB"
            bar.update(task, description=text, completed=done, total=total)
            if hidden and time.monotonic() - last >= SECONDS_BETWEEN_LOG_LINES:
                last = time.monotonic()
                console.out(text)

        yield advance


def _columns() -> tuple[ProgressColumn, ...]:
    return TextColumn("{task.description}"), BarColumn(), TimeRemainingColumn()


class _Log:
    def __init__(self, console: Console) -> None:
        self._console = console
        self._last: float | None = None

    def __call__(self, date: datetime.date, residents: float, events: Mapping[str, float]) -> None:
        now = time.monotonic()
        if self._last is None:
            self._last = now
        elif now - self._last >= SECONDS_BETWEEN_LOG_LINES:
            self._last = now
            self._console.out(f"{date}  {residents:,.0f} residents  {_counts(events)}")


def _counts(events: Mapping[str, float]) -> str:
    """The commonest events since the start, in an order that stays still."""
    commonest = sorted(events, key=lambda event: -events[event])[:_MOST_COUNTS]
    return "  ".join(f"{event} {events[event]:,.0f}" for event in sorted(commonest))
