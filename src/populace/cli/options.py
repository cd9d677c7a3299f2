"""The options that several commands share."""

from typing import Annotated

import typer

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


def changes(settings: list[str] | None, **named: object) -> dict[str, object]:
    """What `--set` and the named options change in a scenario. The named ones win."""
    from populace.scenario.documents import parse_setting

    given = {key: value for key, value in named.items() if value is not None}
    if isinstance(step := given.get("step"), str) and step.startswith("["):
        given["step"] = parse_setting(f"step={step}")[1]
    return dict(map(parse_setting, settings or ())) | given
