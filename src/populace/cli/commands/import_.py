"""populace import"""

from pathlib import Path
from typing import Annotated

import typer

from populace.cli import options
from populace.cli.options import option
from populace.errors import InputError


def command(
    files: Annotated[list[Path], typer.Argument(help="The files, as they were downloaded.")],
    out: Annotated[Path, option("FOLDER", "The data folder to write.")] = Path("data"),
    country: Annotated[
        str | None, option("NAME", "The country's name or code, for files that hold several.")
    ] = None,
    regions: Annotated[
        list[str] | None,
        option(
            "CODE", "Keep this region and those in it, by code or name. Repeatable.", "--region"
        ),
    ] = None,
    region_level: Annotated[
        int | None, option("N", "The finest level to keep: 0 is the nation, and 2 is NUTS 2.")
    ] = None,
    start: Annotated[int | None, option("YEAR", "Keep from 1 January of this year.")] = None,
    end: Annotated[int | None, option("YEAR", "Keep up to 1 January of this year.")] = None,
    content: Annotated[
        str | None,
        option(
            "CONTENT",
            "What a file holds, if it does not say: population, births, deaths, immigration, "
            "emigration, birth-rates, death-rates or death-probabilities.",
            "--as",
        ),
    ] = None,
    where: Annotated[
        list[str] | None,
        option(
            "DIMENSION=CODE",
            "Choose from a further dimension, or give sum as the code. Repeatable.",
        ),
    ] = None,
    encoding: Annotated[
        str | None, option("NAME", "The code page of files that are not Unicode.")
    ] = None,
    decimal: Annotated[
        str | None, option("MARK", "The decimal mark, if 1.234 is ambiguous.")
    ] = None,
    layout: Annotated[
        Path | None, option("FILE", "A layout file, as an earlier import wrote it.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        option("KEY=VALUE", "State a key of the layout, such as year=2020. Repeatable.", "--set"),
    ] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Turn a statistics office's files into a data folder.

    It works out the layout of any CSV file or workbook, and says what it understood. It also reads
    PC-Axis, JSON-stat, SDMX-CSV, and the files of Eurostat, the UN, Statistik Austria and the Human
    Mortality and Fertility Databases. From Stride's files it also writes a scenario.
    """
    from populace import import_data
    from populace.scenario.documents import parse_setting

    account = import_data(
        files,
        out=out,
        country=country,
        regions=regions or (),
        region_level=region_level,
        start=start,
        end=end,
        content=content,
        where=dict(map(_choice, where or ())),
        encoding=encoding,
        decimal=decimal,
        layout=layout,
        changes=dict(map(parse_setting, settings or ())),
        overwrite=overwrite,
    )
    print(account)


def _choice(text: str) -> tuple[str, str]:
    name, _, code = (part.strip() for part in text.partition("="))
    if not (name and code):
        raise InputError(f"--where {text!r} is not a choice", "Write it as DIMENSION=CODE.")
    return name, code
