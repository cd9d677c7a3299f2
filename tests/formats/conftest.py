import itertools
from types import SimpleNamespace

import pytest

from populace.formats.importing import import_files
from populace.tables.words import age_label


@pytest.fixture
def imported(tmp_path):
    """Imports paths, or files given as {name: content}.

    Each table of the result is {(year, region, sex, age label): value}, as a run reads it.
    """
    numbers = itertools.count()

    def run(files, **options):
        folder = tmp_path / str(next(numbers))
        folder.mkdir()
        if isinstance(files, dict):
            for name, content in files.items():
                (folder / name).write_bytes(
                    content.encode() if isinstance(content, str) else content
                )
            files = [folder / name for name in files]
        result = import_files(files, folder / "data", **options)
        columns = ("year", "region", "sex", "age_from", "age_to", "value")
        tables = {
            name: {(*row[:3], age_label(*row[3:5])): row[5] for row in frame.select(columns).rows()}
            for name, frame in result.data.tables.items()
        }
        return SimpleNamespace(**tables, notes=" ".join(result.notes), result=result)

    return run


@pytest.fixture
def bulk():
    """Writes Eurostat's TSV from rows of codes and values, separated by spaces."""

    def write(corner, *rows):
        lines = (row.replace(" ", "\t").replace("~", " ") for row in (corner, *rows))
        return "\n".join(lines) + "\n"

    return write
