"""Source that differs from a release does not carry that release's version."""

import json
import shutil

import pytest

import mainsize
from mainsize.release import source_digest
from tests.compatibility.samples import RELEASED, RELEASES, ROOT, shipped_digest


def as_numbers(version):
    return [int(part) for part in version.split(".")]


def test_the_version_was_raised_if_the_source_has_changed_since_a_release():
    records = {
        commit: json.loads((folder / "release.json").read_text()) for commit, folder in RELEASES.items()
    }
    source = shipped_digest(ROOT)
    for commit, record in records.items():
        if record["source"] != source:
            assert as_numbers(mainsize.__version__) > as_numbers(record["version"]), (
                f"{commit} was released as {record['version']}: raise VERSION in src/mainsize/release.py"
            )


def test_every_folder_of_samples_is_a_recorded_release():
    assert {"df7cc89", "9259161"} <= set(RELEASES) == {folder.name for folder in RELEASED.iterdir()}


def test_the_kubernetes_overlay_names_this_version():
    overlay = ROOT / "deploy" / "kubernetes" / "overlays" / "external" / "kustomization.yaml"
    assert f"newTag: {mainsize.__version__}}}" in overlay.read_text()


@pytest.fixture
def source(tmp_path):
    (tmp_path / "source" / "inner").mkdir(parents=True)
    (tmp_path / "source" / "inner" / "solver.py").write_bytes(b"a = 1\nb = 2\n")
    return tmp_path / "source"


def test_the_digest_of_the_source_follows_each_files_name_and_content(source):
    digests = [source_digest([source])]
    (source / "inner" / "solver.py").write_bytes(b"a = 1\nb = 3\n")
    digests.append(source_digest([source]))
    (source / "inner" / "solver.py").rename(source / "solver.py")
    digests.append(source_digest([source]))
    assert len(set(digests)) == 3


def test_the_digest_of_the_source_is_the_same_in_every_installation(source, tmp_path):
    other = shutil.copytree(source, tmp_path / "elsewhere")
    (other / "inner" / "solver.py").write_bytes(b"a = 1\r\nb = 2\r\n")
    (other / "__pycache__").mkdir()
    for leftover in ("__pycache__/made.py", ".#solver.py", "solver.pyc"):
        (other / leftover).write_text("left over")
    assert source_digest([other]) == source_digest([source])
