"""populace calibrate"""

from typing import Annotated

from populace.cli import options
from populace.cli.options import option


def command(
    scenario: options.Source,
    vary: options.Ranges = None,
    trials: Annotated[int, option("N", "The sets of values to try in the search.")] = 100,
    replicates: options.Replicates = 3,
    checks: Annotated[int, option("N", "The runs of the best fit on fresh seeds.")] = 100,
    draws: Annotated[
        int | None, option("N", "Give so many draws from the posterior, and not one best fit.")
    ] = None,
    *,
    changes: options.Changes,
    running: options.Running,
) -> None:
    """Fit parameters to observations.

    The observations are the scenario's [[experiment.targets]]. The results hold fitted.toml, which
    is the scenario with the values that fit best.
    """
    from populace import calibrate
    from populace.cli import findings, progress

    with progress.counting(running.keywords(changes)) as keywords:
        results = calibrate(
            scenario,
            vary=options.varied(vary),
            trials=trials,
            replicates=replicates,
            checks=checks,
            draws=draws,
            **keywords,
        )
    findings.show(results, running.out)
