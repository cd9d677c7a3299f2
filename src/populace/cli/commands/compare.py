"""populace compare"""

from pathlib import Path
from typing import Annotated

import typer

from populace.cli import options


def command(
    base: Annotated[str, typer.Argument(help="The scenario without the policy.")],
    policies: Annotated[list[str], typer.Argument(help="One or more scenarios to set against it.")],
    replicates: options.Replicates = 20,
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
    """Show what a policy changes, on the same people and the same draws."""
    changes, shared = options.shared(locals())

    from populace.api import experiments
    from populace.cli import findings

    with findings.counting(shared):
        results = experiments.compare(
            base, *policies, replicates=replicates, changes=changes, **shared
        )
    findings.show(results, out)
