"""Fixtures and settings for every test."""

import gc
import logging
import os

import pytest
from hypothesis import settings

from tests.data import ROOT, data_folder

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

# As in the `mainsize` program: numpy's threads would spin, and Python would look over its objects too often.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(50_000)

_LONGEST_GROUPS = ("broker", "web", "methods/test_paper.py", "epanet/test_real_networks.py")


def _group_of(item):
    """The tests of one group run in one process, in order, and so start their servers once."""
    file = item.path.relative_to(ROOT / "tests")
    if file.parts[0] in ("web", "report"):
        return file.parts[0]
    return "broker" if "broker" in item.fixturenames else file.as_posix()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Start the longest groups first, so that the processes of `make test` end together."""
    for item in items:
        item.add_marker(pytest.mark.xdist_group(_group_of(item)))
    places = {group: place for place, group in enumerate(_LONGEST_GROUPS)}
    items.sort(key=lambda item: places.get(_group_of(item), len(places)))


@pytest.fixture
def prompt_progress(monkeypatch):
    """A run tells its progress after every report of a search, and not as the clock allows."""
    monkeypatch.setattr("mainsize.run.progress._PROGRESS_SECONDS", 0)


@pytest.fixture
def no_enumeration(monkeypatch):
    """The hybrid method searches as it would a larger problem, though it could try every design."""
    monkeypatch.setattr("mainsize.methods.hybrid.tuning.MOST_TRIED_DESIGNS", 0)


@pytest.fixture(scope="session")
def shared():
    """The folder of published benchmarks and networks."""
    return data_folder()


@pytest.fixture(autouse=True)
def _nothing_is_omitted(request):
    """A step that fails after the search only leaves a note, which must not hide a fault from the tests."""
    errors = []
    handler = logging.Handler()
    handler.emit = lambda record: errors.append(handler.format(record))
    logger = logging.getLogger("mainsize.text.omissions")
    logger.addHandler(handler)
    yield
    logger.removeHandler(handler)
    assert bool(errors) == ("omissions" in request.fixturenames), "\n".join(errors)


@pytest.fixture
def omissions():
    """Says that the test makes a step fail on purpose."""
