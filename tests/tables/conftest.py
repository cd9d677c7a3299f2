import itertools

import pytest

from populace.tables import Spellings, read_data_folders


@pytest.fixture
def folder(tmp_path):
    """Makes a data folder from text or bytes. A name without a suffix is a CSV file."""
    numbers = itertools.count()

    def make(files=(), **tables):
        path = tmp_path / f"data{next(numbers)}"
        path.mkdir()
        for name, content in {**dict(files), **{f"{k}.csv": v for k, v in tables.items()}}.items():
            (path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return make


@pytest.fixture
def cells(folder):
    """Reads one table, as {(year, region, sex, age_from, age_to): value}."""

    def read(content, name="population.csv", **spellings):
        data = read_data_folders(
            [folder({name: content})], spellings=Spellings(**spellings), require_population=False
        )
        (frame,) = data.tables.values()
        rows = frame.select("year", "region", "sex", "age_from", "age_to", "value").rows()
        return {row[:-1]: row[-1] for row in rows}

    return read
