"""populace example"""

import re
import shutil
import tomllib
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

    An example that has tables writes them too, in a folder named NAME-tables. One that extends
    another writes that too, unless it is already here.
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
    text = source.read_text(encoding="utf-8")
    wanted = [source]
    # The example that this one extends may be here already, with the user's own changes.
    if (base := tomllib.loads(text).get("extends")) and not Path(base).exists():
        wanted.append(EXAMPLES / base)
    folders = [path.with_name(f"{path.stem}-tables") for path in wanted]
    shipped = [*(file for folder in folders for file in folder.rglob("*")), *wanted]
    copies = {file.relative_to(EXAMPLES): file for file in shipped if file.is_file()}
    for target in copies:
        if target.exists() and not overwrite:
            raise InputError("this already exists", "Move it, or add --overwrite.", file=target)
    for target, file in copies.items():
        with files.whole_file(target, overwrite=overwrite) as draft:
            shutil.copyfile(file, draft)
    written = " and ".join(path.name for path in [*wanted, *filter(Path.is_dir, folders)])
    own = re.search(r"^# (Run it with: .*)", text, re.MULTILINE)
    usual = f"Run it with: populace run {source.name} --out results"
    print(f"Wrote {written}. {own[1] if own else usual}")
