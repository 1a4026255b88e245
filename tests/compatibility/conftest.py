import shutil

import pytest

from tests.compatibility.samples import RELEASES


@pytest.fixture(scope="module", params=RELEASES)
def released(request):
    """The folder of each release's samples in turn."""
    return RELEASES[request.param]


@pytest.fixture
def copy(released, tmp_path, monkeypatch):
    """A copy of the samples, as the working folder."""
    monkeypatch.chdir(shutil.copytree(released, tmp_path / "copy"))
    return tmp_path / "copy"
