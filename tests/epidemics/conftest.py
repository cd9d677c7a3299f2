import pytest

from tests.epidemics.samples import folder


@pytest.fixture(scope="session")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("epidemics")


@pytest.fixture(scope="session")
def village(home):
    return folder(home, 6400, regions=("a", "b"))


@pytest.fixture(scope="session")
def city(home):
    return folder(home, 48_000, regions=("a", "b"))
