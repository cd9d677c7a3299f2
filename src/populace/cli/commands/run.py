"""populace run"""

from pathlib import Path
from typing import Annotated

import typer

from populace.cli import options


def command(
    scenario: Annotated[
        str, typer.Argument(help="A country's name or ISO code, or a scenario's .toml file.")
    ],
    start: options.Start = None,
    end: options.End = None,
    step: options.Step = None,
    seed: options.Seed = None,
    scale: options.Scale = None,
    settings: options.Settings = None,
    threads: options.Threads = None,
    out: Annotated[Path, typer.Option(help="The folder for the results.")] = Path("results"),
    overwrite: options.Overwrite = False,
    no_report: options.NoReport = False,
) -> None:
    """Simulate a country or a scenario file."""
    from populace.api import running
    from populace.cli import progress, summary

    changes = options.changes(settings, start=start, end=end, step=step, seed=seed, scale=scale)
    resolved = running.resolve(scenario, changes)
    with progress.calendar_bar(resolved.start, resolved.end) as advance:
        results = running.run(
            resolved,
            threads=threads,
            out=out,
            overwrite=overwrite,
            report=not no_report,
            progress=advance,
        )
    summary.show(results, out)
