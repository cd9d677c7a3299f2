"""populace person"""

from typing import Annotated

import typer

from populace.cli import options


def command(
    results: options.Results,
    id: Annotated[str, typer.Argument(help="The person's id, from the report or people.parquet.")],
    threads: options.Threads = None,
) -> None:
    """Print one person's life: events, household and places.

    It repeats the run, and so takes as long as that did.
    """
    import shutil
    import textwrap

    from populace.api.biography import person
    from populace.cli import progress
    from populace.report import stories
    from populace.report.source import Source
    from populace.results import folder

    run = Source(folder.read_manifest(results), {})
    with progress.calendar_bar(run.start, run.end) as advance:
        life = person(results, id, threads=threads, progress=advance)
    print(f"{stories.heading(life)}\n\n{'date':<12}age  what happens")
    width = max(shutil.get_terminal_size((1000, 0)).columns, 50)
    for date, age, text in stories.tell(life, run.names, ids=True):
        first = f"{date:<12}{age:>3}  "
        print(textwrap.fill(text, width, initial_indent=first, subsequent_indent=" " * len(first)))
