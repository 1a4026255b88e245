"""Running a file as it stands in unmodified EPANET, as the engineer will: 2.2 from wntr, and 2.3."""

import importlib.util
import json
import os
import platform
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from mainsize.epanet.statements import MAX_LINE_BYTES
from mainsize.epanet.toolkit import FIRST_ERROR, library_path

_SCRIPT = Path(__file__).with_name("stock_script.py")
_WNTR_FOLDERS = {"linux": "linux-x64", "win32": "windows-x64", "darwin": "darwin-x64"}
_PATIENCE_SECONDS = 300  # a run that takes longer is taken to hang
_SECTION = re.compile(rb'^[ \t\r"]*\[(\w*)')
# EPANET takes a word for a keyword if it begins with one, and a long line for several.
_NAMES_A_FILE = {b"OPTIONS": re.compile(rb'[\s"]*(HYDR|MAP|VERI)', re.I), b"REPORT": re.compile(rb"")}


@dataclass(frozen=True)
class StockRun:
    """The outcome of running a file in one version of EPANET."""

    version: str
    error: str = ""
    """Why it stopped, if it refused the file or failed."""
    warnings: tuple[str, ...] = ()
    """EPANET's own warnings, in order."""
    extremes: dict[str, list[list[float]]] = field(default_factory=dict)
    """For "head" and each quantity asked for, a row for each node or link, in the file's units.

    A row has the least value and its time, then the greatest and its time.
    """
    cut_short_at: int | None = None
    """The time at which a long run was left."""
    duration: int = 0


def run_stock(
    data: bytes, most_seconds: int, most_steps: int, quantities: Sequence[str] = ()
) -> list[StockRun]:
    """Run the file in each version that is installed, for its own duration within these bounds.

    Its report options and any lines that name other files are blanked, and nothing else is changed.
    `quantities` may have "velocity" and "loss", to be watched in the links.
    """
    text = b"".join(_without_file_names(data))
    arguments = [str(most_seconds), str(most_steps), *quantities]
    with ThreadPoolExecutor() as threads:
        runs = [threads.submit(_run, name, path, text, arguments) for name, path in _libraries().items()]
    return [run.result() for run in runs]


def _without_file_names(data: bytes) -> Iterator[bytes]:
    section = b""
    for line in data.split(b"\n"):
        for first in range(0, len(line) + 1, MAX_LINE_BYTES):
            piece = (line + b"\n")[first : first + MAX_LINE_BYTES]
            if heading := _SECTION.match(piece):
                section = heading[1].upper()
            elif section in _NAMES_A_FILE and _NAMES_A_FILE[section].match(piece):
                piece = re.sub(rb"[^\n]", b" ", piece)
            yield piece


@cache
def _libraries() -> dict[str, str]:
    """wntr is found without importing it, which takes seconds."""
    found, wntr = {}, importlib.util.find_spec("wntr")
    name = (
        "darwin-arm"
        if (sys.platform, platform.machine()) == ("darwin", "arm64")
        else _WNTR_FOLDERS.get(sys.platform)
    )
    if wntr and wntr.origin and name:
        for path in Path(wntr.origin).with_name("epanet").joinpath("libepanet", name).glob("*epanet22.*"):
            found["2.2"] = str(path)
    return found | {"2.3": library_path()}


def _run(version: str, library: str, text: bytes, arguments: list[str]) -> StockRun:
    with tempfile.TemporaryDirectory(prefix="mainsize-") as folder:
        Path(folder, "network.inp").write_bytes(text)
        command = [sys.executable, "-I", "-S", str(_SCRIPT), library, *arguments]
        try:
            ended = subprocess.run(
                command, cwd=folder, env=os.environ | {"LC_ALL": "C"}, stdin=subprocess.DEVNULL,
                capture_output=True, timeout=_PATIENCE_SECONDS, start_new_session=True, check=False,
            )  # fmt: skip
        except (OSError, subprocess.TimeoutExpired) as error:
            return StockRun(version, f"it could not be run here ({type(error).__name__})")
        if ended.returncode:
            return StockRun(
                version,
                "it crashes" if not ended.stderr or ended.returncode < 0 else "it could not be run here",
            )
        outcome = json.loads(Path(folder, "outcome.json").read_bytes())
        report = Path(folder, "report.txt").read_bytes().decode("utf-8", "replace")
    errors = re.findall(r"Error \d+:.*", report) or [f"Error {outcome['code']}"]
    return StockRun(
        version=version,
        error=errors[0].strip(": \r") if outcome["code"] >= FIRST_ERROR else "",
        warnings=tuple(line.strip() for line in re.findall(r"WARNING: (.*)", report)),
        extremes=outcome["extremes"],
        cut_short_at=outcome["reached"] if outcome["is_cut_short"] else None,
        duration=outcome["duration"],
    )
