"""A real browser, and results to show in it."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

import mainsize
from tests.data import missing
from tests.networks import example_problem

PATIENCE_MILLISECONDS = 120_000  # only ever spent on a failure


@pytest.fixture(scope="package")
def browser():
    if not shutil.which("chromium"):
        missing("chromium is not installed")
    expect.set_options(PATIENCE_MILLISECONDS)
    with sync_playwright() as playwright:
        no_network = "--host-resolver-rules=MAP * ~NOTFOUND"
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=[no_network])


@pytest.fixture
def show(browser, tmp_path):
    """Open a page. The test fails if it logs, raises, opens a dialog or requests anything else."""
    path, surprises, tabs = tmp_path / "report.html", [], []

    def open_page(content, width=1200, **options):
        path.write_bytes(content)
        tab = browser.new_page(viewport={"width": width, "height": 1100}, offline=True, **options)
        tab.set_default_timeout(PATIENCE_MILLISECONDS)
        tabs.append(tab)
        for event in ("console", "pageerror", "dialog"):
            tab.on(event, lambda happening: surprises.append(happening))
        tab.on("request", lambda request: request.url == path.as_uri() or surprises.append(request))
        tab.goto(path.as_uri())
        return tab

    yield open_page
    for tab in tabs:
        tab.close()
    assert surprises == []


@pytest.fixture(scope="package")
def balerma():
    return mainsize.optimize(
        example_problem("balerma"), method="multistage", max_evaluations=30_000, workers=1
    )
