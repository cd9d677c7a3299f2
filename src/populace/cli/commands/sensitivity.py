"""populace sensitivity"""

from pathlib import Path
from typing import Annotated

import typer

from populace.cli import options


def command(
    scenario: options.Source,
    vary: options.Ranges = None,
    method: Annotated[
        str, typer.Option(help="morris to screen, or sobol for shares of variance.")
    ] = "morris",
    samples: Annotated[
        int | None,
        typer.Option(help="More give narrower margins.  [default: morris 10, sobol 128]"),
    ] = None,
    replicates: options.Replicates = 2,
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
    """Rank parameters by their effect, with chance kept apart."""
    changes, shared = options.shared(locals())

    from populace.api import experiments
    from populace.cli import findings

    with findings.counting(shared):
        results = experiments.sensitivity(
            scenario,
            vary=options.varied(vary),
            method=method.lower(),
            samples=samples,
            replicates=replicates,
            changes=changes,
            **shared,
        )
    findings.show(results, out)
