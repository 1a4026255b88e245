"""Where the released samples are, and the commands that wrote them."""

import json
from dataclasses import asdict
from hashlib import sha256
from pathlib import Path

from mainsize.search.plan import SearchPlan

RELEASED = Path(__file__).resolve().parent / "released"

PROBLEMS = ("two-reservoir", "pumped-town")
OPTIMIZE = ("optimize", "problems/pumped-town/problem.toml", "--out", "result", "--max-evaluations", "300")
STUDY = (
    *("study", "problems/two-reservoir/problem.toml", "--out", "study", "--runs", "2"),
    *("--method", "multistage", "--vary", "demand=0.9:1.1", "--de", "N=10,budget=300"),
)


def job_as_seen(client, job_id):
    """All that a client can learn of a finished job, as JSON holds it."""
    seen = {
        "job": asdict(client.get(job_id)),
        "result": asdict(client.result(job_id)),
        "files": {name: sha256(data).hexdigest() for name, data in client.files(job_id).items()},
    }
    return json.loads(json.dumps(seen, default=str))


def search_plan(problem, strategy):
    """The search that each stored checkpoint belongs to."""
    largest = problem.choices.widest[None]
    return SearchPlan(
        name="stored",
        stage="stored",
        problem=problem,
        strategy=strategy,
        seed=7,
        max_candidates=5_000,
        starts=largest,
        seeding=largest[:0],
        population=8,
        mutation=0.6,
        crossover=0.5,
        steps=20,
    )
