"""The options that several commands share. Each is declared once, so it means the same in all."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from populace.errors import InputError, number_meant

if TYPE_CHECKING:
    from populace.api.options import Options


def option(metavar: str, help: str, *flag: str) -> Any:
    """An option with a value. Without a `flag`, it is named after its parameter."""
    return typer.Option(*flag, metavar=metavar, help=help)


Source = Annotated[
    str, typer.Argument(help="A scenario's .toml file, or a country or region of the UN.")
]
Results = Annotated[Path, typer.Argument(help="A results folder.")]
Start = Annotated[str | None, option("DATE", "The first day: 2000-07-01, or 2000 for 1 January.")]
Seed = Annotated[int | None, option("N", "Decides every random draw.  [default: 1]")]


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise typer.BadParameter(
            f"{text!r} is not a number. {number_meant(text)}".strip()
        ) from None


Scale = Annotated[
    float | None,
    typer.Option(
        metavar="NUMBER",
        help="Agents per resident: 0.01 runs one per hundred.  [default: 1]",
        parser=_number,
    ),
]
Settings = Annotated[
    list[str] | None,
    option("KEY=VALUE", "Set any scenario key, such as output.people=true. Repeatable.", "--set"),
]
Threads = Annotated[
    int | None, option("N", "The cores to use. It changes no result.  [default: all]")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier output.")]
Replicates = Annotated[int, option("N", "The runs of each scenario, with different seeds.")]
Draws = Annotated[
    int | None, option("N", "Draw everything uncertain so many times, and give the ranges.")
]
Ranges = Annotated[
    list[str] | None,
    option("KEY=LOW,HIGH", "A key and its range, in place of the scenario's list. Repeatable."),
]


class Changes(NamedTuple):
    """The options that change a scenario."""

    start: Start = None
    end: Annotated[str | None, option("DATE", "The day after the last.")] = None
    step: Annotated[
        str | None,
        option("PERIOD", 'year, month, week, day or "10 days". It changes no result.'),
    ] = None
    seed: Seed = None
    scale: Scale = None
    settings: Settings = None

    def by_key(self) -> dict[str, object]:
        """The named options win over `--set`."""
        from populace.scenario.documents import parse_setting

        named = {key: value for key, value in self._asdict().items() if value is not None}
        settings = named.pop("settings", ())
        if self.step and self.step.startswith("["):
            named["step"] = parse_setting(f"step={self.step}")[1]
        return dict(map(parse_setting, settings)) | named


class Running(NamedTuple):
    """The options that say where runs are made, and where their results go."""

    out: Annotated[Path, option("FOLDER", "Where to write the results.")] = Path("results")
    overwrite: Overwrite = False
    no_report: Annotated[bool, typer.Option("--no-report", help="Leave out report.html.")] = False
    threads: Threads = None
    shards: Annotated[
        int, option("N", "Split each run's people into parts. It changes no result.")
    ] = 1
    memory: Annotated[
        str | None, option("SIZE", "The most memory to use, such as 8GB.  [default: all]")
    ] = None
    scheduler: Annotated[
        str | None, option("ADDRESS", "Run on the workers of this Dask scheduler.")
    ] = None
    checkpoint_every: Annotated[
        float | None,
        option(
            "SECONDS",
            "How often to save progress, from which a stopped command goes on when it is given "
            "again.  [default: 300 for one whole run, or else 30]",
        ),
    ] = None

    def keywords(self, changes: Changes | None = None) -> "Options":
        given: Any = self._asdict() | {"changes": changes and changes.by_key()}
        given["report"] = not given.pop("no_report")
        keywords: Options = given
        return keywords


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Shows Typer each field of a `Changes` or `Running` parameter as an option of its own."""
    declared = inspect.signature(command).parameters
    groups = {name: its.annotation for name, its in declared.items() if its.annotation in _GROUPS}
    spread = [its for name, its in declared.items() if name not in groups]
    for group in groups.values():
        spread += inspect.signature(group).parameters.values()

    @functools.wraps(command)
    def gather(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(*map(given.pop, group._fields))
        command(**given)

    vars(gather)["__signature__"] = inspect.Signature(spread)
    gather.__annotations__ = {its.name: its.annotation for its in spread}
    return gather


_GROUPS = (Changes, Running)


def varied(settings: list[str] | None) -> dict[str, Any]:
    """What `--vary` gives. Since shells trip over brackets, the list may also go without them."""
    from populace.scenario.documents import parse_setting

    found: dict[str, Any] = {}
    for setting in settings or ():
        key, _, text = (part.strip() for part in setting.partition("="))
        items = [item.strip() for item in text.strip("[]").split(",")]
        is_bare = not any(mark in item for item in items for mark in "[]{}\"'")
        if not key or (is_bare and not all(items)) or key in found:
            cause = f"{key} is given twice" if key in found else f"{setting!r} is not KEY=VALUES"
            raise InputError(cause, "Write --vary KEY=1,2 once for each key.", place="--vary")
        if is_bare:
            found[key] = [parse_setting(f"{key}={item}")[1] for item in items]
        else:
            found[key] = parse_setting(f"{key}={text if text[0] in '[{' else f'[{text}]'}")[1]
    return found
