import pytest

from tests.society import samples


@pytest.fixture(scope="session")
def land(tmp_path_factory):
    return samples.write_land(tmp_path_factory.mktemp("land"))


@pytest.fixture(scope="session")
def living_land(tmp_path_factory):
    return samples.write_land(tmp_path_factory.mktemp("living"), events=True)


@pytest.fixture
def table(tmp_path):
    def write(text, name=None):
        path = tmp_path / (name or f"table{len(list(tmp_path.iterdir()))}.csv")
        path.write_text(text, encoding="utf-8")
        return path

    return write


@pytest.fixture
def places(table):
    return table(samples.PLACES)
