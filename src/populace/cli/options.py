"""The options that several commands share."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from populace.api.conducting import Options

Start = Annotated[
    str | None, typer.Option(metavar="DATE", help="The first day: 2000 or 2000-07-01.")
]
End = Annotated[str | None, typer.Option(metavar="DATE", help="The day after the last.")]
Step = Annotated[
    str | None,
    typer.Option(metavar="PERIOD", help='year, month, week, day or "10 days". Same results.'),
]
Seed = Annotated[int | None, typer.Option(help="Decides every random draw.  [default: 1]")]
Scale = Annotated[
    float | None, typer.Option(help="Agents per resident; 0.01 is one per hundred.  [default: 1]")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Set any scenario key: output.people=true."),
]
Threads = Annotated[int | None, typer.Option(help="Same results.  [default: all cores]")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier output.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Leave out report.html.")]
Source = Annotated[
    str, typer.Argument(help="A country's name or ISO code, or a scenario's .toml file.")
]
Out = Annotated[Path, typer.Option(help="The folder for the results.")]
Replicates = Annotated[int, typer.Option(help="Runs of each scenario, with different draws.")]
Ranges = Annotated[
    list[str] | None,
    typer.Option(
        "--vary", metavar="KEY=LOW,HIGH", help="A key and its range, in place of the scenario's."
    ),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster. Same results.")
]
Shards = Annotated[int, typer.Option(help="Split the people into parts. Same results.")]
Memory = Annotated[
    str | None, typer.Option(metavar="SIZE", help="The most to use, such as 8GB.  [default: all]")
]
CheckpointEvery = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", help="A stopped command goes on from there when given again."),
]


def changes(settings: list[str] | None, **named: object) -> dict[str, object]:
    """What `--set` and the named options change in a scenario. The named ones win."""
    from populace.scenario.documents import parse_setting

    given = {key: value for key, value in named.items() if value is not None}
    if isinstance(step := given.get("step"), str) and step.startswith("["):
        given["step"] = parse_setting(f"step={step}")[1]
    return dict(map(parse_setting, settings or ())) | given


def shared(given: Mapping[str, Any]) -> "tuple[dict[str, object], Options]":
    """From a command's arguments, its changes to the scenario and its options for running."""
    in_scenario = {key: given.get(key) for key in ("start", "end", "step", "seed", "scale")}
    return changes(given["settings"], **in_scenario), {
        "threads": given["threads"],
        "scheduler": given["scheduler"],
        "shards": given["shards"],
        "memory": given["memory"],
        "checkpoint_every": given["checkpoint_every"],
        "out": given["out"],
        "overwrite": given["overwrite"],
        "report": not given["no_report"],
    }


def varied(settings: list[str] | None) -> dict[str, Any]:
    """What `--vary` gives. Since shells trip over brackets, the list may also go without them."""
    from populace.errors import InputError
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
