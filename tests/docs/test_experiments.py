import pytest

from tests.docs.pages import EXPERIMENTS, PAGES
from tests.docs.reader import Reader


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_every_block_runs(name, request):
    Reader(request).follow(PAGES[name])
