"""populace example"""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from populace import files
from populace.cli import options
from populace.errors import InputError, suggest

EXAMPLES = Path(__file__).parents[2] / "scenario" / "examples"


def command(
    name: Annotated[str | None, typer.Argument(help="Without it, the examples are listed.")] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Write an example scenario here, to edit and run.

    An example that has tables writes them too, in a folder named NAME-tables.
    """
    examples = {path.stem: path for path in sorted(EXAMPLES.glob("*.toml"))}
    if name is None:
        width = max(map(len, examples))
        for stem, path in examples.items():
            headline = path.read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")
            print(f"{stem:<{width}}  {headline}")
        return
    source = examples.get(name.lower().removesuffix(".toml"))
    if source is None:
        known = f"The examples are: {', '.join(examples)}."
        raise InputError(f"there is no example {name!r}", suggest(name, examples, otherwise=known))
    tables = source.with_name(f"{source.stem}-tables")
    shipped = [*filter(Path.is_file, tables.rglob("*")), source]
    copies = {file.relative_to(EXAMPLES): file for file in shipped}
    for target in copies:
        if target.exists() and not overwrite:
            raise InputError("this already exists", "Move it, or add --overwrite.", file=target)
    for target, file in copies.items():
        with files.whole_file(target, overwrite=overwrite) as draft:
            shutil.copyfile(file, draft)
    written = f"{source.name} and {tables.name}" if tables.is_dir() else source.name
    print(f"Wrote {written}. Run it with: populace run {source.name} --out results")
