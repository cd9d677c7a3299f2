import sys
from pathlib import Path
from typing import Annotated

import typer

from populace.errors import InputError


def command(
    files: Annotated[list[Path], typer.Argument(help="Files as they were downloaded.")],
    out: Annotated[Path, typer.Option(help="The data folder to write.")] = Path("data"),
    country: Annotated[
        str | None, typer.Option(help="Name or code, for files that hold several.")
    ] = None,
    region: Annotated[
        list[str] | None,
        typer.Option(help="Keep this region and those inside it, by code or name. Repeatable."),
    ] = None,
    region_level: Annotated[
        int | None,
        typer.Option(min=0, help="The finest level to keep: 0 is the nation, 2 is NUTS 2."),
    ] = None,
    start: Annotated[
        int | None, typer.Option(min=1000, max=2999, help="Keep from 1 January of this year.")
    ] = None,
    end: Annotated[
        int | None, typer.Option(min=1000, max=2999, help="Keep up to 1 January of this year.")
    ] = None,
    content: Annotated[
        str | None,
        typer.Option(
            "--as",
            help="What a file holds if it does not say: population, births, deaths, immigration, "
            "emigration, birth-rates, death-rates or death-probabilities.",
        ),
    ] = None,
    where: Annotated[
        list[str] | None,
        typer.Option(metavar="DIMENSION=CODE", help="Choose from a further dimension. Repeatable."),
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(help="The code page of files that are not Unicode.")
    ] = None,
    decimal: Annotated[
        str | None, typer.Option(metavar="MARK", help="The decimal mark, if 1.234 is ambiguous.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an earlier import.")
    ] = False,
) -> None:
    """Turn a statistics office's files into a data folder.

    Reads Eurostat's bulk TSV, SDMX-CSV, JSON-stat, the Human Mortality and Fertility Databases,
    and Statistik Austria's indicator workbooks, life tables and open data. From Stride's run
    file, GeoGrid or tables it also writes a scenario.
    """
    from populace.formats.importing import import_files
    from populace.formats.stride.importing import import_stride, kind_of
    from populace.formats.summary import summary
    from populace.tables import Spellings
    from populace.tables.text import check_encoding

    if decimal not in (None, ".", ","):
        raise InputError(f"--decimal {decimal!r} is not a decimal mark", "Give . or ,")
    spellings = Spellings(
        encoding=encoding and check_encoding(encoding),
        decimal=None if decimal is None else "." if decimal == "." else ",",
    )
    if any(map(kind_of, files)):
        others = {
            "region": region,
            "region-level": region_level,
            "end": end,
            "as": content,
            "where": where,
        }
        if idle := [name for name, value in others.items() if value is not None]:
            raise InputError(f"--{idle[0]} does nothing for Stride's files", "Leave it out.")
        text = import_stride(
            files, out, start=start, country=country, spellings=spellings, overwrite=overwrite
        ).summary()
    else:
        imported = import_files(
            files,
            out,
            country=country,
            regions=region or (),
            level=region_level,
            start=start,
            end=end,
            content=content,
            where=dict(map(_choice, where or ())),
            spellings=spellings,
            overwrite=overwrite,
        )
        text = summary(imported)
    # A console that cannot show a name must not turn a finished import into a failure.
    console = sys.stdout.encoding or "utf-8"
    print(text.encode(console, errors="replace").decode(console))


def _choice(text: str) -> tuple[str, str]:
    name, _, code = (part.strip() for part in text.partition("="))
    if not (name and code):
        raise InputError(f"--where {text!r} is not a choice", "Write it as DIMENSION=CODE.")
    return name, code
