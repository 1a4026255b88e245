import pytest

from tests.commands import example


@pytest.fixture
def problem(tmp_path):
    """A copy of the paper's two-reservoir problem."""
    return example("two-reservoir", tmp_path / "in")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"
