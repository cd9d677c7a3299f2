"""populace sweep"""

from pathlib import Path
from typing import Annotated

import typer

from populace.cli import options


def command(
    scenario: options.Source,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B,C", help="A key and its values, in place of the scenario's."),
    ] = None,
    replicates: options.Replicates = 10,
    start: options.Start = None,
    end: options.End = None,
    seed: options.Seed = None,
    scale: options.Scale = None,
    settings: options.Settings = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    shards: options.Shards = 1,
    memory: options.Memory = None,
    checkpoint_every: options.CheckpointEvery = None,
    out: options.Out = Path("results"),
    overwrite: options.Overwrite = False,
    no_report: options.NoReport = False,
) -> None:
    """Run every combination of some keys' values."""
    changes, shared = options.shared(locals())

    from populace.api import experiments
    from populace.cli import findings

    with findings.counting(shared):
        results = experiments.sweep(
            scenario, vary=options.varied(vary), replicates=replicates, changes=changes, **shared
        )
    findings.show(results, out)
