"""Whole jobs through a cluster, timed from submission until the files are fetched."""

import json
import signal
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from statistics import median

from benchmarks.rounds import ratio, spread, take_turns
from benchmarks.runs import large_networks
from mainsize.examples.town import generate_town
from mainsize.methods.optimize import run_method
from mainsize.problem.build import build_problem
from mainsize.problem.spec import ProblemSpec
from mainsize.report.folder import render_files
from mainsize.run.local import LocalWorkers
from mainsize.run.settings import Method, Settings
from mainsize_services.client import Client
from scripts.local_cluster.services import Cluster, Service

MEMORY_JOBS = 200

_ROUNDS = 3
_JOBS_AT_ONCE = 10


def scaling(cluster: Cluster, client: Client, scale: float) -> Iterator[list[str]]:
    """One search of a large network, with one evaluator and with two."""
    for name, problem, candidates in large_networks():
        settings = Settings(Method.SDE, max_evaluations=int(scale * candidates))
        jobs: dict[int, list[float]] = {1: [], 2: []}
        trials = (partial(_search, cluster, client, problem.spec, settings, *each) for each in jobs.items())
        one, two = take_turns(_ROUNDS, *trials)
        times = f"{median(one):.1f}", f"{median(two):.1f}"
        ratios = spread(one, two), f"{ratio(*jobs.values()):.2f}"
        yield [name, f"{settings.max_evaluations:,}", *times, *ratios]


def _search(
    cluster: Cluster,
    client: Client,
    spec: ProblemSpec,
    settings: Settings,
    evaluators: int,
    jobs: list[float],
) -> float:
    """The seconds of a job's search. Those of the whole job are added to `jobs`."""
    _use_evaluators(cluster, evaluators)
    warming = client.submit(spec, settings)  # until every evaluator has built the problem
    before = [_solved(evaluator) for evaluator in cluster.evaluators[:evaluators]]
    while not client.get(warming.id).state.is_final:
        if all(_solved(each) > then for each, then in zip(cluster.evaluators, before, strict=False)):
            client.cancel(warming.id)
        time.sleep(0.1)
    seconds, record = _run_remotely(client, spec, settings)
    jobs.append(seconds)
    return record["stages"][-1]["seconds"]


def _solved(evaluator: Service) -> float:
    return evaluator.metric("mainsize_evaluator_designs_total")


def against_local(
    cluster: Cluster, client: Client, balerma: ProblemSpec, scale: float
) -> Iterator[list[str]]:
    """Each method, with warm processes on both sides."""
    _use_evaluators(cluster, 2)
    for method, budget in ((Method.HYBRID, None), (Method.MULTISTAGE, None), (Method.SDE, 2_000_000)):
        settings = Settings(method, max_evaluations=budget if scale >= 1 else int(scale * 1e6))
        brief = replace(settings, max_evaluations=5_000)
        _run_locally(balerma, brief)
        _run_remotely(client, balerma, brief)
        before = sum(map(_solved, cluster.evaluators))
        here, local = _run_locally(balerma, settings)
        there, remote = _run_remotely(client, balerma, settings)
        if local["diameters"] != remote["diameters"]:
            raise RuntimeError(f"the cluster's {method} design is not the local one")
        sent = (sum(map(_solved, cluster.evaluators)) - before) / remote["evaluations"]
        times = f"{here:.1f}", f"{there:.1f}", f"{there / here:.2f}"
        yield [f"`{method}`", f"{local['candidates']:,}", *times, f"{sent:.0%}"]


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
        files = render_files(run_method(build_problem(spec), settings, workers))
    return time.perf_counter() - began, json.loads(files["result.json"])
