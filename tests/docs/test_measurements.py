import pytest

from tests.docs.pages import MEASUREMENTS, PAGES
from tests.docs.reader import Reader


@pytest.mark.parametrize("name", MEASUREMENTS)
def test_every_block_runs(name, request):
    Reader(request).follow(PAGES[name])
