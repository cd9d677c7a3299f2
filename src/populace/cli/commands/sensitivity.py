"""populace sensitivity"""

from typing import Annotated

from populace.cli import options
from populace.cli.options import option


def command(
    scenario: options.Source,
    vary: options.Ranges = None,
    method: Annotated[
        str, option("morris|sobol", "Screen the parameters, or find their shares of the variance.")
    ] = "morris",
    samples: Annotated[
        int | None,
        option("N", "More give narrower margins.  [default: 10 for morris, 128 for sobol]"),
    ] = None,
    replicates: options.Replicates = 2,
    *,
    changes: options.Changes,
    running: options.Running,
) -> None:
    """Rank parameters by their effect on the results.

    The keys are those of --vary, or else of [[experiment.parameters]] in the scenario.
    """
    from populace import sensitivity
    from populace.cli import findings, progress

    with progress.counting(running.keywords(changes)) as keywords:
        results = sensitivity(
            scenario,
            vary=options.varied(vary),
            method=method.lower(),
            samples=samples,
            replicates=replicates,
            **keywords,
        )
    findings.show(results, running.out)
