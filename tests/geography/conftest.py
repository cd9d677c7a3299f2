import pytest

import populace
from tests.geography.samples import write_land


@pytest.fixture(scope="session")
def land(tmp_path_factory):
    """A folder with `land.toml`, its inputs, and the `results` of running it."""
    folder = tmp_path_factory.mktemp("land")
    populace.run(write_land(folder), out=folder / "results", report=False)
    return folder
