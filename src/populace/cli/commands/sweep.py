"""populace sweep"""

from typing import Annotated

from populace.cli import options
from populace.cli.options import option


def command(
    scenario: options.Source,
    vary: Annotated[
        list[str] | None,
        option("KEY=A,B,C", "A key and its values, in place of the scenario's list. Repeatable."),
    ] = None,
    replicates: options.Replicates = 10,
    *,
    changes: options.Changes,
    running: options.Running,
) -> None:
    """Run every combination of some keys' values.

    The keys are those of --vary, or else of [[experiment.parameters]] in the scenario.
    """
    from populace import sweep
    from populace.cli import findings, progress

    with progress.counting(running.keywords(changes)) as keywords:
        results = sweep(scenario, vary=options.varied(vary), replicates=replicates, **keywords)
    findings.show(results, running.out)
