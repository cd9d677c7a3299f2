import shutil

import pytest

from populace.explorer.server import serving
from tests.explorer.client import Client
from tests.report.conftest import QUIET


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("explorer") / "own"


@pytest.fixture(scope="module")
def address(folder):
    with serving(folder, 0) as address:
        yield address


@pytest.fixture
def client(address):
    return Client(address)


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("there is no chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)
