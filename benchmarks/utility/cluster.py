"""A fire-flow job through a cluster whose services are killed under it."""

import signal
import time
from collections.abc import Iterator
from contextlib import ExitStack

from benchmarks.broker import running_broker
from mainsize.methods.optimize import run_method
from mainsize.problem.build import build_problem
from mainsize.reading.problem_file import read_spec
from mainsize.run.local import LocalWorkers
from mainsize.run.settings import Settings
from mainsize_services.client import Client
from scripts.local_cluster.services import Cluster, Service
from tests.data import utility_problem

_SETTINGS = Settings(max_evaluations=2_000)
_CASES_BETWEEN_KILLS = 4_000


def through_faults() -> Iterator[list[str]]:
    """The cases of a killed process are counted up to just before its death."""
    spec = read_spec(utility_problem("ky3-fire"))
    with LocalWorkers() as workers:
        local = run_method(build_problem(spec), _SETTINGS, workers)
    with ExitStack() as running:
        folder, broker = running.enter_context(running_broker())
        cluster = running.enter_context(Cluster(folder, evaluators=2, amqp_url=broker.url))
        client = running.enter_context(Client(cluster.address))
        job, cases = client.submit(spec, _SETTINGS), {"evaluator": 0.0, "optimizer": 0.0}
        for victim in (cluster.evaluators[0], *cluster.optimizers):
            before = sum(map(_cases, cluster.evaluators))
            while sum(map(_cases, cluster.evaluators)) < before + _CASES_BETWEEN_KILLS:
                if client.get(job.id).state.is_final:
                    raise RuntimeError("the job ended before it could be disturbed")
                time.sleep(0.2)
            cases[_role(victim)] += _cases(victim)
            victim.stop(signal.SIGKILL)
            cluster.start()
        client.wait(job.id)
        remote = client.result(job.id)
        is_same = client.files(job.id)["design.inp"] == local.design_inp
        for service in (*cluster.evaluators, *cluster.optimizers):
            cases[_role(service)] += _cases(service)
    costs = f"{local.cost:,.0f}", f"{remote.verdict.cost:,.0f}"
    share = f"{cases['evaluator'] / sum(cases.values()):.0%}"
    yield [f"{_SETTINGS.max_evaluations:,}", *costs, "yes" if is_same else "no", share]


def _role(service: Service) -> str:
    return str(service.command[-1])


def _cases(service: Service) -> float:
    return service.metric(f"mainsize_{_role(service)}_cases_total")
