"""Whole jobs through a cluster, timed from submission until the files are fetched."""

import json
import signal
import time
from collections.abc import Iterator
from dataclasses import replace

from mainsize.examples.town import generate_town
from mainsize.pipeline.local import LocalWorkers
from mainsize.pipeline.run import run
from mainsize.pipeline.settings import Method, Settings, StageSettings
from mainsize.problem.build import build_problem
from mainsize.problem.spec import ProblemSpec
from mainsize.report.folder import render_files
from mainsize_services.client import Client
from scripts.local_cluster.services import Cluster

TOWN_PIPES = 3_000
MEMORY_JOBS = 200

_SCALING_SECONDS = 20  # with one evaluator
_JOBS_AT_ONCE = 10


def scaling(cluster: Cluster, client: Client, scale: float) -> Iterator[list[str]]:
    """One search of a large town, with one evaluator and with two."""
    town = generate_town(TOWN_PIPES, seed=1)
    trial = Settings(Method.SDE, max_evaluations=5_000, second_stage=StageSettings(population=500))
    _use_evaluators(cluster, 2)
    _run_remotely(client, town, trial)  # both evaluators build the problem
    _use_evaluators(cluster, 1)
    stage = _run_remotely(client, town, trial)[1]["stages"][-1]
    settings = replace(
        trial, max_evaluations=int(scale * _SCALING_SECONDS * stage["candidates"] / stage["seconds"])
    )
    alone = None
    for count in (1, 2):
        _use_evaluators(cluster, count)
        _run_remotely(client, town, trial)
        seconds, record = _run_remotely(client, town, settings)
        search = record["stages"][-1]["seconds"]
        alone = alone or (search, seconds)
        ratios = f"{alone[0] / search:.2f}", f"{alone[1] / seconds:.2f}"
        yield [
            str(count),
            f"{record['candidates']:,}",
            f"{search:.1f}",
            ratios[0],
            f"{seconds:.1f}",
            ratios[1],
        ]


def against_local(
    cluster: Cluster, client: Client, balerma: ProblemSpec, scale: float
) -> Iterator[list[str]]:
    """Each method with its defaults, with warm processes on both sides."""
    _use_evaluators(cluster, 2)
    for method in (Method.HYBRID, Method.MULTISTAGE):
        settings = Settings(method, max_evaluations=None if scale >= 1 else int(scale * 1e6))
        brief = replace(settings, max_evaluations=5_000)
        _run_locally(balerma, brief)
        _run_remotely(client, balerma, brief)
        (here, local), (there, remote) = (
            _run_locally(balerma, settings),
            _run_remotely(client, balerma, settings),
        )
        if local["diameters"] != remote["diameters"]:
            raise RuntimeError(f"the cluster's {method} design is not the local one")
        yield [method, f"{local['candidates']:,}", f"{here:.1f}", f"{there:.1f}", f"{there / here:.2f}"]


def memory(cluster: Cluster, client: Client, scale: float) -> Iterator[list[str]]:
    """Each job has a town of its own, so that every cache fills."""
    _use_evaluators(cluster, 2)
    services = [*cluster.orchestrators, cluster.partitioner, *cluster.optimizers, cluster.evaluators[0]]
    methods = [Method.HYBRID, Method.SDE, *[Method.MULTISTAGE] * (_JOBS_AT_ONCE - 2)]
    for first in range(0, int(scale * MEMORY_JOBS), _JOBS_AT_ONCE):
        done = first + _JOBS_AT_ONCE
        submitted = [
            client.submit(generate_town(40, seed=seed), Settings(method, max_evaluations=1_000))
            for seed, method in enumerate(methods, first)
        ]
        for job in submitted:
            if error := client.wait(job.id).error:
                raise RuntimeError(error)
        if done % 50 == 0 or not first:
            resident = [service.metric("process_resident_memory_bytes") for service in services]
            yield [str(done), *(f"{size / 2**20:.0f}" for size in resident)]


def _use_evaluators(cluster: Cluster, count: int) -> None:
    for evaluator in cluster.evaluators[count:]:
        evaluator.stop(signal.SIGTERM)
    cluster.start(*cluster.evaluators[:count])
    while cluster.optimizers[0].metric("mainsize_evaluators") != count:
        time.sleep(0.1)


def _run_remotely(client: Client, spec: ProblemSpec, settings: Settings) -> tuple[float, dict]:
    began = time.perf_counter()
    files = client.files(client.wait(client.submit(spec, settings).id).id)
    return time.perf_counter() - began, json.loads(files["result.json"])


def _run_locally(spec: ProblemSpec, settings: Settings) -> tuple[float, dict]:
    began = time.perf_counter()
    with LocalWorkers() as workers:
        files = render_files(run(build_problem(spec), settings, workers))
    return time.perf_counter() - began, json.loads(files["result.json"])
