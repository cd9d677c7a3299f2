"""The example scenarios that come with Populace."""

import itertools
import logging
import os
import shutil
import tomllib
from pathlib import Path

from populace import files
from populace.errors import InputError, suggest

EXAMPLES = Path(__file__).parents[1] / "scenario" / "examples"


def example(name: str, *, out: str | os.PathLike[str] = ".", overwrite: bool = False) -> Path:
    """Write an example scenario and what it needs into the folder `out`, and return its path."""
    return write(name, Path(out), overwrite=overwrite)[0]


def by_name() -> dict[str, Path]:
    return dict(sorted((path.stem, path) for path in EXAMPLES.glob("*.toml")))


def write(name: str, out: Path, *, overwrite: bool) -> list[Path]:
    """Returns the scenarios, modules and folders that it wrote, the example itself first."""
    examples = by_name()
    source = examples.get(name.lower().removesuffix(".toml"))
    if source is None:
        known = f"The examples are: {', '.join(examples)}."
        raise InputError(f"there is no example {name!r}", suggest(name, examples, otherwise=known))
    policies = sorted(EXAMPLES.glob(f"{source.stem}-*.toml"))
    scenarios = [source, *(path for path in policies if _base_of(path) == source.name)]
    # The example that this one extends may be here already, with the user's own changes.
    if (base := _base_of(source)) and not (out / base).exists():
        scenarios.append(EXAMPLES / base)
    folders = [its for path in scenarios if (its := EXAMPLES / f"{path.stem}-tables").is_dir()]
    tables = [file for folder in folders for file in folder.rglob("*") if file.is_file()]
    code = [its for path in scenarios if (its := path.with_suffix(".py")).is_file()]
    copies = {out / file.relative_to(EXAMPLES): file for file in [*tables, *code, *scenarios]}
    for target in copies:
        if target.exists() and not overwrite:
            raise InputError("this already exists", "Move it, or add --overwrite.", file=target)
        files.check_destination(target, overwrite=overwrite)
    for target, file in copies.items():
        if target.exists() and target.read_bytes() != file.read_bytes():
            _keep_copy(target)
        with files.whole_file(target, overwrite=overwrite) as draft:
            shutil.copyfile(file, draft)
    return [out / path.name for path in [*scenarios, *code, *folders]]


def _keep_copy(path: Path) -> None:
    """It holds the user's changes, or is a file of theirs with the example's name."""
    names = (path.with_name(f"{path.name}.~{number}~") for number in itertools.count(1))
    copy = next(name for name in names if not os.path.lexists(name))
    with files.whole_file(copy) as draft:
        shutil.copy2(path, draft)
    logging.getLogger("populace").warning("Your version of %s is kept as %s.", path, copy.name)


def _base_of(path: Path) -> str | None:
    return tomllib.loads(path.read_text(encoding="utf-8")).get("extends")
