import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.browser.driver import CHROMIUM_FLAGS, Visitor, serve
from tests.conftest import REFERENCE
from tests.sources.download.osm_mock import OsmMock

NAMES = ("chromium", "chromium-browser", "google-chrome")


@pytest.fixture(scope="package")
def browser():
    path = os.environ.get("KSTEP_CHROMIUM") or next(filter(None, map(shutil.which, NAMES)), None)
    if path is None:
        pytest.skip("Chromium is not on PATH, and KSTEP_CHROMIUM does not name it")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=CHROMIUM_FLAGS)


@pytest.fixture(scope="package")
def osm(request):
    """The real replies for Piedmont where the reference data is at hand, and otherwise a made-up town."""
    replies = request.getfixturevalue("reference") / "osm_replies" if REFERENCE else None
    with OsmMock(replies) as mock:
        yield mock


@pytest.fixture(scope="package")
def server(browser, osm, tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    with serve(folder, osm.environment(folder / "cache")) as (url, process):
        yield url, process, folder


@pytest.fixture
def visit(browser, server):
    """Opens a path in a new browser. No page may throw, or ask another host for anything."""
    visitors = []

    def open_path(path="", **options):
        visitors.append(Visitor(browser, server[0], **options))
        return visitors[-1].open(path)

    yield open_path
    for visitor in visitors:
        visitor.context.close()
    assert [problem for visitor in visitors for problem in visitor.errors + visitor.blocked] == []
