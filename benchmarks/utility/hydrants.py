"""How a run grows with the number of hydrants."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.runs import Call, call
from tests.data import utility_problem


def scaling() -> Iterator[list[str]]:
    """Whole processes, with their verification and their report."""
    problem_file = utility_problem("ky3-fire")
    header, *hydrants = problem_file.with_name("hydrants.csv").read_text().split()
    few = hydrants[::10][: len(hydrants) // 10]
    small, large = (_run(problem_file, [header, *each]) for each in (few, hydrants))
    for name, before, after in (
        ("Hydrants", len(few), len(hydrants)),
        ("Seconds", small.seconds, large.seconds),
        ("Peak memory, MiB", small.peak_megabytes, large.peak_megabytes),
    ):
        yield [name, f"{before:.0f}", f"{after:.0f}", f"{after / before:.1f}"]


def _run(problem_file: Path, table: list[str]) -> Call:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for path in problem_file.parent.iterdir():
            shutil.copyfile(path, folder / path.name)
        (folder / "hydrants.csv").write_text("\n".join(table))
        return call("optimize", folder / problem_file.name, "--out", folder / "design")
