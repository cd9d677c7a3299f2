"""populace fetch"""

import textwrap
from typing import Annotated

import typer

from populace.cli.options import option

_NO_NETWORK = (
    "Is there a network? Behind a proxy, set HTTPS_PROXY. Without internet, set POPULACE_MIRROR to "
    "a folder or URL that has the files as HOST/PATH (--dry-run prints their addresses), or copy "
    "another machine's POPULACE_DATA folder. Runs work without a fetch."
)


def command(
    countries: Annotated[
        list[str], typer.Argument(help="Countries, regions of the UN such as Europe, or all.")
    ],
    only: Annotated[
        list[str] | None, option("TOPIC", "demography, geography, society or health. Repeatable.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Download again what is already there.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print the files' addresses, and download nothing.")
    ] = False,
) -> None:
    """Download public data, which later runs then use.

    This is the only command that uses the internet. The files go to POPULACE_DATA, or else to your
    cache folder. POPULACE_MIRROR can name a folder or URL that stands for https://.
    """
    from populace.api import fetching
    from populace.cli import printing, progress
    from populace.sources import store

    if dry_run:
        listed = fetching.fetch(countries, only=only or (), dry_run=True)
        print("\n".join(address for row in listed["addresses"] for address in row))
        return
    with progress.downloading() as on_progress:
        outcomes = fetching.fetch(
            countries, only=only or (), overwrite=overwrite, on_progress=on_progress
        )
    for row in outcomes.iter_rows(named=True):
        size = f", {row['bytes'] / 1e6:,.1f} MB" if row["status"] == "fetched" else ""
        problem = f": {row['problem']}" if row["problem"] else ""
        print(f"{row['topic']:<10}  {row['title']}: {row['status']}{size}{problem}")
    statuses = outcomes["status"].to_list()
    if {"fetched", "already there"} & {*statuses}:
        print(f"\nRuns now use what is in {store.folder()}")
    elif not statuses:
        print("There is nothing to fetch for this topic.")
    if failed := outcomes["problem"].count():
        advice = _NO_NETWORK if "unreachable" in statuses else "Give the command again to retry."
        message = f"Error: {failed} of {len(outcomes)} sources could not be fetched. {advice}"
        raise SystemExit(textwrap.fill(message, printing.WIDTH))
