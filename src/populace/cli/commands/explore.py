"""populace explore"""

from pathlib import Path
from typing import Annotated

import typer

from populace.cli.options import option


def command(
    folder: Annotated[
        Path, option("FOLDER", "Your scenarios and data, and what you save.", "--folder")
    ] = Path("explorer"),
    port: Annotated[int, option("N", "The port on 127.0.0.1. With 0, any free one.")] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
) -> None:
    """Ask what happens if, in a browser on this machine."""
    from populace import explore

    explore(folder=folder, port=port, browser=not no_browser)
