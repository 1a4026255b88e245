"""Where the released samples are, and the commands that wrote them. Every release can import this file."""

import json
import runpy
from dataclasses import asdict
from hashlib import sha256
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
RELEASED = Path(__file__).resolve().parent / "released"

RELEASES = {path.parent.name: path.parent for path in sorted(RELEASED.glob("*/release.json"))}
"""The folder of each released commit's samples, by the commit."""
FIRST_RELEASE = RELEASED / "df7cc89"

PROBLEMS = ("two-reservoir", "pumped-town")
OPTIMIZE = ("optimize", "problems/pumped-town/problem.toml", "--out", "result", "--max-evaluations", "300")
FRONT = ("front", "problems/two-reservoir/problem.toml", "--out", "front", "--max-evaluations", "300")
STUDY = (
    *("study", "problems/two-reservoir/problem.toml", "--out", "study", "--runs", "2"),
    *("--method", "multistage", "--vary", "demand=0.9:1.1", "--de", "N=10,budget=300"),
)
ADMINISTRATOR = "the-token-of-the-sample-job-store"

EVENING_PEAK = Path(__file__).resolve().parent / "evening-peak" / "problem.toml"
"""A problem whose demand varies, as Net3's does. df7cc89 sized it for midnight, and 9259161 for its peak."""

_SHIPPED = (".py", ".proto", ".html", ".js", ".css", ".svg", ".inp", ".csv", ".toml")


def releases_with(name):
    """The commits whose samples include a file. An earlier release had no such thing to write."""
    return [commit for commit, folder in RELEASES.items() if (folder / name).exists()]


def shipped_digest(checkout):
    """SHA-256 of the source that a checkout ships. It needs no git."""
    # By its path, since `mainsize` is another release while the samples are written.
    source_digest = runpy.run_path(str(ROOT / "src" / "mainsize" / "release.py"))["source_digest"]
    folders = ("src/mainsize", "services/mainsize_services", "proto")
    return source_digest([checkout / folder for folder in folders], _SHIPPED)


def job_as_seen(client, job_id):
    """All that a client can learn of a finished job, as JSON holds it."""
    seen = {
        "job": asdict(client.get(job_id)),
        "result": asdict(client.result(job_id)),
        "files": {name: sha256(data).hexdigest() for name, data in client.files(job_id).items()},
    }
    return json.loads(json.dumps(seen, default=str))
