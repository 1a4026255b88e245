import shutil

import pytest

from tests.compatibility.samples import RELEASED


@pytest.fixture
def copy(tmp_path, monkeypatch):
    """A copy of the samples, as the working folder."""
    monkeypatch.chdir(shutil.copytree(RELEASED, tmp_path / "copy"))
    return tmp_path / "copy"
