"""populace compare"""

from typing import Annotated

import typer

from populace.cli import options


def command(
    base: Annotated[str, typer.Argument(help="The scenario without the policy.")],
    policies: Annotated[list[str], typer.Argument(help="One or more scenarios to set against it.")],
    replicates: Annotated[
        int | None,
        options.option("N", "The runs of each scenario.  [default: 20, or 1 in each draw]"),
    ] = None,
    draws: options.Draws = None,
    *,
    changes: options.Changes,
    running: options.Running,
) -> None:
    """Show what a policy changes, with error bars.

    Each policy runs on the same people and the same draws as the base. Options apply to all.
    Countries, such as Austria Germany, are set side by side instead.
    """
    from populace import compare
    from populace.cli import findings, progress

    with progress.counting(running.keywords(changes)) as keywords:
        results = compare(base, *policies, replicates=replicates, draws=draws, **keywords)
    findings.show(results, running.out)
