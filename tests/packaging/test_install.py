"""Installed outside the checkout, Mainsize sizes an example.

The new environment borrows this one's libraries, but cannot see the checkout: an editable install is a .pth
file, which Python reads only in an environment's own folder.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv

import pytest

from mainsize.methods.warm_up import warm_up
from tests.commands import result_in
from tests.data import ROOT


def run(*command, **options):
    finished = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert finished.returncode == 0, finished.stdout + finished.stderr
    return finished.stdout + finished.stderr


@pytest.fixture(scope="module")
def workplace(tmp_path_factory):
    return tmp_path_factory.mktemp("install")


@pytest.fixture(scope="module")
def repository(workplace):
    """What a commit of the work tree would hold."""
    repository = workplace / "repository"
    listed = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in listed.split("\0"):
        if (ROOT / name).is_file():
            (repository / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, repository / name)
    git = ("git", "-C", repository, "-c", "user.name=test", "-c", "user.email=test@example.invalid")
    run(*git, "init")
    run(*git, "add", ".")
    run(*git, "commit", "--no-gpg-sign", "--no-verify", "--message", "Snapshot")
    return repository


def seed_kernels(packages):
    """Copy the checkout's compiled kernels. The container test compiles them all in an installed copy."""
    warm_up()
    for file in (ROOT / "src").rglob("*.nbc"):
        copy = packages / file.relative_to(ROOT / "src")
        copy.parent.mkdir(exist_ok=True)
        shutil.copy(file, copy)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_sizes_an_example(source, repository, workplace, tmp_path):
    pip, home = (sys.executable, "-m", "pip", "--disable-pip-version-check"), workplace / "environment"
    requirement = f"git+{repository.as_uri()}"
    if source == "wheel":
        run(*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, repository)
        (requirement,) = tmp_path.glob("*.whl")
    venv.create(home, clear=True, symlinks=True)
    run(*pip, "--python", home / "bin" / "python", "install", "--no-deps", "--no-compile", requirement)
    (packages,) = home.glob("lib/*/site-packages")
    (packages / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    seed_kernels(packages)
    options = {"cwd": tmp_path, "env": {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}}

    where = "import mainsize, mainsize_services.client as c; print(mainsize.__file__, c.__file__)"
    assert run(home / "bin" / "python", "-c", where, **options).count(str(packages)) == 2
    run(home / "bin" / "mainsize", "example", "two-reservoir", "example", **options)
    if is_first := source == "wheel":
        for file in packages.rglob("operators.select-*.nbc"):
            file.unlink()
    said = run(home / "bin" / "mainsize", "optimize", "example/problem.toml", "--out", "design", **options)
    assert ("Compiling the solver" in said) == is_first
    assert any(packages.rglob("operators.select-*.nbc"))
    assert result_in(tmp_path / "design")["cost"] == 239_034.4
