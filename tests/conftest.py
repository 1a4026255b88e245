"""Fixtures and settings for every test."""

import pytest
from hypothesis import settings

from tests.data import data_folder

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of published benchmarks and networks."""
    return data_folder()
