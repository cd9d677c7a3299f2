"""Finding the data files of an installed package without importing it, which takes seconds."""

import importlib.util
from pathlib import Path


def data_file(package: str, name: str) -> Path:
    found = importlib.util.find_spec(package)
    if found is None or not found.submodule_search_locations:
        raise OSError(f"the package {package} is missing; install Populace again")
    return Path(found.submodule_search_locations[0]) / "data" / name
