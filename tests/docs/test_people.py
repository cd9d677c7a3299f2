import pytest

from tests.docs.pages import PAGES, PEOPLE
from tests.docs.reader import Reader


@pytest.mark.parametrize("name", PEOPLE)
def test_every_block_runs(name, request):
    Reader(request).follow(PAGES[name])
