"""Fixtures and settings for every test."""

import logging

import pytest
from hypothesis import settings

from tests.data import data_folder

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


_LONGEST_FILES = ("test_faults", "test_paper", "test_cluster", "test_real_networks", "test_utility_problems")


def pytest_collection_modifyitems(items):
    """Start the longest files first, so that the processes of `make test` end together."""
    items.sort(key=lambda item: item.path.stem not in _LONGEST_FILES)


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
