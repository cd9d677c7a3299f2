"""populace example"""

import re
from pathlib import Path
from typing import Annotated

import typer

from populace.cli import options
from populace.cli.options import option


def command(
    name: Annotated[str | None, typer.Argument(help="Without it, the examples are listed.")] = None,
    out: Annotated[Path, option("FOLDER", "Where to write it.")] = Path(),
    overwrite: options.Overwrite = False,
) -> None:
    """Write an example scenario, to edit and run.

    Its tables come with it, in a folder named NAME-tables. So does the scenario that it extends,
    unless that is there already.
    """
    from populace.api import examples

    if name is None:
        known = examples.by_name()
        width = max(map(len, known))
        for stem, path in known.items():
            headline = path.read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")
            print(f"{stem:<{width}}  {headline}")
        return
    scenario, *others = examples.write(name, out, overwrite=overwrite)
    own = re.search(r"^# Run it with: (.*)", scenario.read_text(encoding="utf-8"), re.MULTILINE)
    usual = f"populace run {scenario.name} --out results"
    print(f"Wrote {', '.join(map(str, [scenario, *others]))}.")
    print(f"Run it{'' if out == Path() else ' in that folder'} with: {own[1] if own else usual}")
