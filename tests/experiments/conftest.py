import pytest

from tests.experiments import towns


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    return towns.build(tmp_path_factory.mktemp("town"))


@pytest.fixture(scope="session")
def growing_town(tmp_path_factory):
    return towns.build(tmp_path_factory.mktemp("growing"), growing=True)
