"""populace run"""

from pathlib import Path
from typing import Annotated

from populace.cli import options
from populace.cli.options import option


def command(
    scenario: options.Source,
    replicates: Annotated[
        int | None, option("N", "Make so many runs, and give their means and quantiles.")
    ] = None,
    save_state: Annotated[
        Path | None, option("FILE", "Keep the final state, for other scenarios to branch from.")
    ] = None,
    *,
    changes: options.Changes,
    running: options.Running,
) -> None:
    """Simulate a country or a scenario file.

    A country needs --start and --end. Options take the place of the scenario's own values.
    """
    from populace import run
    from populace.api.running import resolve
    from populace.cli import findings, progress, summary

    resolved, keywords = resolve(scenario, changes.by_key()), running.keywords()
    if replicates is None and running.shards == 1:
        with progress.calendar_bar(resolved.start, resolved.end) as advance:
            results = run(resolved, save_state=save_state, progress=advance, **keywords)
    else:
        with progress.counting(keywords, "shards" if replicates is None else "runs") as counted:
            results = run(resolved, replicates=replicates, save_state=save_state, **counted)
    (summary if replicates is None else findings).show(results, running.out)
