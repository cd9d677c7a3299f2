"""The `populace` command: lists the subcommands and turns errors into exit statuses.

Command files import the rest of Populace inside their function, so that `--help` is instant.
"""

import atexit
import gc
import importlib
import io
import sys
from typing import Annotated

import typer

from populace.cli import options
from populace.errors import InputError
from populace.system import interruptions
from populace.version import VERSION

# In the order of --help.
_COMMANDS = (
    *("run", "explore", "example", "countries", "fetch"),
    *("import_", "validate", "report", "export", "person"),
    *("compare", "sweep", "sensitivity", "calibrate", "forecast", "score"),
    *("society", "count", "access", "place"),
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"populace {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Simulate every resident of a country.

    Start with: populace run Austria --start 2000 --end 2050 --out results
    """


for _name in _COMMANDS:
    _module = importlib.import_module(f"populace.cli.commands.{_name}")
    app.command(_name.rstrip("_"))(options.with_groups(_module.command))


def main() -> None:
    # Imports make a million objects that all stay, so looking for garbage among them is wasted.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A region's name must not end a run in ASCII.
    stop = interruptions.Stop()
    try:
        try:
            _run_command()
        finally:
            stop.finished = True
    except BaseException as error:
        stop.finished = True
        if stop.asked and not (isinstance(error, SystemExit) and not error.code):
            sys.exit("Stopped.")  # Whatever a library has made of the interruption.
        raise


def _run_command() -> None:
    try:
        app(prog_name="populace", standalone_mode=True)
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        sys.exit("Error: this machine ran out of memory. Run fewer agents with --scale.")
    except OSError as error:
        sys.exit(f"Error: {error}")
