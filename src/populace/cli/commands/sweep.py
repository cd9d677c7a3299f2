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
    replicates: Annotated[
        int | None,
        options.option("N", "The runs of each scenario.  [default: 10, or 1 in each draw]"),
    ] = None,
    draws: options.Draws = None,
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
        results = sweep(
            scenario, vary=options.varied(vary), replicates=replicates, draws=draws, **keywords
        )
    findings.show(results, running.out)
