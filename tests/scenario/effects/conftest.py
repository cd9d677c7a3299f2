import pytest

from tests.scenario.effects import land

pytest.register_assert_rewrite("tests.scenario.effects.cases")


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    return land.write(tmp_path_factory.mktemp("land"))
