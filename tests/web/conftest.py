"""Real servers with the page in front, and a real browser."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.data import missing
from tests.web.servers import Desktop, Team, Visit

PATIENCE_MILLISECONDS = 120_000  # only ever spent on a failure


@pytest.fixture(scope="package")
def team(tmp_path_factory):
    team = Team(tmp_path_factory.mktemp("team"))
    try:
        team.start()
        yield team
    finally:
        team.stop()


@pytest.fixture(scope="package")
def desktop(tmp_path_factory):
    desktop = Desktop(tmp_path_factory.mktemp("desktop"))
    try:
        desktop.start()
        desktop.wait_until_ready()
        yield desktop
    finally:
        desktop.stop()


@pytest.fixture(scope="package")
def browser():
    if not shutil.which("chromium"):
        missing("chromium is not installed")
    expect.set_options(PATIENCE_MILLISECONDS)
    with sync_playwright() as playwright:
        only_loopback = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"]
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=only_loopback)


@pytest.fixture
def visit(browser):
    """A new browser. The test fails if a page logs, raises, opens a dialog or asks anything outside."""
    with browser.new_context(viewport={"width": 1280, "height": 800}, reduced_motion="reduce") as context:
        context.set_default_timeout(PATIENCE_MILLISECONDS)
        visit = Visit(context)
        yield visit
    assert visit.surprises == []
