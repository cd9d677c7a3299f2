"""populace society"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from populace.cli import options
from populace.cli.options import option
from populace.errors import InputError


def command(
    scenario: Annotated[
        str, typer.Argument(help="A scenario's .toml file, a country, or a saved society's folder.")
    ],
    date: Annotated[
        str | None,
        option("DATE", "Simulate up to this date first.  [default: the start]", "--date"),
    ] = None,
    start: options.Start = None,
    seed: options.Seed = None,
    scale: options.Scale = None,
    settings: options.Settings = None,
    out: Annotated[
        Path, option("PATH", "A folder, or a GeoGrid for Stride: NAME.proto, .json or .h5.")
    ] = Path("society"),
    dialect: Annotated[
        Literal["advanced", "upstream"],
        option("advanced|upstream", "The kind of GeoGrid. Upstream has no daycare."),
    ] = "advanced",
    overwrite: options.Overwrite = False,
    threads: options.Threads = None,
) -> None:
    """Build households, schools and jobs, and save them.

    It also shows how they fit the scenario's targets.
    """
    from populace.api import societies

    changes = options.Changes(start=start, seed=seed, scale=scale, settings=settings).by_key()
    saved = Path(scenario) / "society.json"
    societies.check_destination(out, dialect=dialect, overwrite=overwrite, inputs=[saved])
    if saved.is_file():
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
