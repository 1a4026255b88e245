"""What tests need from outside the repository."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
BENCHMARKS = (
    "two-reservoir",
    "double-reservoir",
    "two-loop",
    "hanoi",
    "new-york",
    "pescara",
    "modena",
    "balerma",
)


def missing(reason):
    """Skip for want of data or a service; in CI, fail."""
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


def data_folder():
    folder = Path(os.environ.get("MAINSIZE_TEST_DATA", ROOT.parent / "shared"))
    if not (folder / "benchmarks").is_dir():
        missing(f"no test data in {folder}: set MAINSIZE_TEST_DATA")
    return folder


def benchmark(name):
    """The problem file of a published benchmark."""
    return data_folder() / "benchmarks" / name / "problem.toml"


def utility_problem(name):
    """The problem file of a utility's job: fires, outages or a day."""
    return data_folder() / "utility" / name / "problem.toml"


def planning_problem(name):
    """The problem file of a question in a master plan."""
    return data_folder() / "planning" / name / "problem.toml"


def independent_verdict(problem_file, design_file, checker="check_design.py"):
    """What the checker that shares no code with us says of a design."""
    command = [sys.executable, data_folder() / "tools" / checker, problem_file, design_file]
    return json.loads(subprocess.run(command, capture_output=True, check=False).stdout)
