"""populace run"""

from pathlib import Path
from typing import Annotated

import typer

from populace.cli import options


def command(
    scenario: options.Source,
    start: options.Start = None,
    end: options.End = None,
    step: options.Step = None,
    seed: options.Seed = None,
    scale: options.Scale = None,
    settings: options.Settings = None,
    replicates: Annotated[
        int | None, typer.Option(help="Give the means and quantiles of so many runs.")
    ] = None,
    save_state: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Keep the final state, to branch from.")
    ] = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    shards: options.Shards = 1,
    memory: options.Memory = None,
    checkpoint_every: options.CheckpointEvery = None,
    out: options.Out = Path("results"),
    overwrite: options.Overwrite = False,
    no_report: options.NoReport = False,
) -> None:
    """Simulate a country or a scenario file."""
    changes, shared = options.shared(locals())

    from populace.api import running
    from populace.cli import findings, progress, summary

    resolved = running.resolve(scenario, changes)
    if replicates is None and shards == 1:
        with progress.calendar_bar(resolved.start, resolved.end) as advance:
            results = running.run(resolved, save_state=save_state, progress=advance, **shared)
    else:
        with findings.counting(shared, "shards" if replicates is None else "runs"):
            results = running.run(resolved, replicates=replicates, save_state=save_state, **shared)
    if replicates is None:
        findings.say_if_resumed(results)
        summary.show(results, out)
    else:
        findings.show(results, out)
