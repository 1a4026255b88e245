"""A town of 100,000 pipes, against the first release."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.runs import call, launch, write_town

_RELEASE = "df7cc89"
_ROOT = Path(__file__).resolve().parents[2]
_UNTIL_FIRST_DESIGN = """
import os, sys, mainsize
costs = set()
def watch(progress):
    costs.update([progress.best_cost] * (progress.best_cost is not None))
    if costs and min(costs) < 0.9 * float(problem.choices.cost_of(problem.choices.largest)):
        os._exit(0)
problem = mainsize.load_problem(sys.argv[1])
mainsize.optimize(problem, progress=watch, time_limit=600)
"""


def against_the_release() -> Iterator[list[str]]:
    """Whole processes, with the compiled code cached. A first design is not just the largest pipes."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive = subprocess.run(
            ["git", "archive", _RELEASE, "src"], cwd=_ROOT, capture_output=True, check=True
        )
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        then, now = (os.environ | {"PYTHONPATH": str(root / "src")} for root in (folder, _ROOT))
        small, large = (write_town(folder / str(pipes), pipes, 1) for pipes in (200, 100_000))
        launch([sys.executable, "-c", _UNTIL_FIRST_DESIGN, small], then)
        for title, arguments in (
            ("`partition`", ["-m", "mainsize", "partition"]),
            ("The first feasible design", ["-c", _UNTIL_FIRST_DESIGN]),
        ):
            old, new = (launch([sys.executable, *arguments, large], each) for each in (then, now))
            times = f"{old.seconds:.1f}", f"{new.seconds:.1f}", f"{new.seconds / old.seconds:.2f}"
            yield [title, *times, f"{old.peak_megabytes:,.0f}", f"{new.peak_megabytes:,.0f}"]
        whole = call("optimize", large, "--out", folder / "design", "--time-limit", 60)
        yield [
            "`optimize --time-limit 60`",
            "",
            f"{whole.seconds:.1f}",
            "",
            "",
            f"{whole.peak_megabytes:,.0f}",
        ]
