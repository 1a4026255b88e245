"""Fixtures and settings for every test."""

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
