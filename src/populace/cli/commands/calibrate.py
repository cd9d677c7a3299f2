"""populace calibrate"""

from pathlib import Path
from typing import Annotated

import typer

from populace.cli import options


def command(
    scenario: options.Source,
    vary: options.Ranges = None,
    trials: Annotated[int, typer.Option(help="Sets of values to try in the search.")] = 100,
    replicates: options.Replicates = 3,
    checks: Annotated[int, typer.Option(help="Runs of the fit on fresh seeds.")] = 100,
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
    """Fit parameters to the scenario's targets, and write fitted.toml."""
    changes, shared = options.shared(locals())

    from populace.api import experiments
    from populace.cli import findings

    with findings.counting(shared):
        results = experiments.calibrate(
            scenario,
            vary=options.varied(vary),
            trials=trials,
            checks=checks,
            replicates=replicates,
            changes=changes,
            **shared,
        )
    findings.show(results, out)
