"""populace society"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from populace.cli import options
from populace.errors import InputError


def command(
    scenario: Annotated[
        str, typer.Argument(help="A scenario's .toml file, a country, or a saved society's folder.")
    ],
    out: Annotated[
        Path, typer.Option(help="A folder for Parquet, or a GeoGrid: NAME.proto, .json or .h5.")
    ] = Path("society"),
    date: Annotated[
        str | None,
        typer.Option("--date", metavar="DATE", help="Age it to this date.  [default: the start]"),
    ] = None,
    start: options.Start = None,
    seed: options.Seed = None,
    scale: options.Scale = None,
    settings: options.Settings = None,
    dialect: Annotated[
        Literal["advanced", "upstream"], typer.Option(help="Of a GeoGrid. Upstream has no daycare.")
    ] = "advanced",
    threads: options.Threads = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Build a society, show how it fits its targets, and save it."""
    from populace.api import societies

    changes = options.changes(settings, start=start, seed=seed, scale=scale)
    societies.check_destination(out, dialect=dialect, overwrite=overwrite)
    if (Path(scenario) / "society.json").is_file():
        if changes or date:
            raise InputError(
                "a saved society can only be converted here",
                "To change or age it, name it in a scenario as society.from_saved.",
                file=scenario,
            )
        society = societies.load_society(scenario)
    else:
        society = built = societies.build_society(
            scenario, date=date, changes=changes, threads=threads
        )
        print(f"{'measure':<36}{'group':<18}{'target':>12}{'built':>12}")
        for measure, group, target, found in built.report["society_fit"].iter_rows():
            print(f"{measure:<36}{group:<18}{_figure(target):>12}{_figure(found):>12}")
        print()
    societies.save_society(society, out, dialect=dialect, overwrite=overwrite)
    print(f"Wrote {out}: {len(society.people):,} agents on {society.date}.")


def _figure(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:,.0f}" if value >= 1000 or value == round(value) else f"{value:.4g}"
