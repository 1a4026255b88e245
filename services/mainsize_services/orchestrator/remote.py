"""The engine's `Workers`, played by the partitioner and the optimizers."""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import partial
from typing import Any

import grpc

from mainsize.errors import InputError
from mainsize.partition.model import Partition
from mainsize.problem.model import Problem
from mainsize.run.workers import Watch
from mainsize.search.plan import SearchPlan, SearchReport, Stop
from mainsize_services.orchestrator.job_control import Abandoned, JobControl
from mainsize_services.orchestrator.search_stream import SearchStream
from mainsize_services.orchestrator.stored_searches import StoredSearches
from mainsize_services.runtime.channels import WORK_BEGUN, Peer, explain
from mainsize_services.runtime.guard import Refusal
from mainsize_services.runtime.releases import release_trouble
from mainsize_services.wire.mirror import decode, encode
from mainsize_services.wire.v1.partitioner_pb2 import DecomposeRequest
from mainsize_services.wire.v1.partitioner_pb2_grpc import PartitionerServiceStub

_PARTITION_SECONDS = 3_600  # for one that hangs: pings find one that has died
_MOST_PARTITIONERS_LOST = 4  # after so many die on one network, it is taken to be the cause
_MOST_SEARCHES_AT_ONCE = 64
_POLL_SECONDS = 0.02
_LAST_REPORT_SECONDS = 1.0


@dataclass(frozen=True)
class Peers:
    """The services that the orchestrator calls."""

    partitioner: Peer
    optimizers: Peer


class _PartitionerLost(Refusal):
    """A partitioner began the work, and went away."""


def decompose(
    partitioner: Peer,
    problem: Problem,
    cut_set: tuple[str, ...] | None,
    job_id: str = "",
    is_wanted: Callable[[], bool] = lambda: True,
) -> Partition:
    """One call to the partitioner. A refusal that is UNAVAILABLE is worth trying again."""
    request = encode(None, DecomposeRequest, problem=problem.spec, cut_set=cut_set, job_id=job_id)
    call: Any = PartitionerServiceStub(partitioner.channel).Decompose.future(
        request, timeout=_PARTITION_SECONDS, metadata=partitioner.metadata
    )
    while is_wanted():
        try:
            return decode(call.result(_POLL_SECONDS).partition, Partition)
        except grpc.FutureTimeoutError:
            continue
        except grpc.RpcError as error:
            raise _failure_of(error, has_begun=WORK_BEGUN in (call.initial_metadata() or ())) from None
    call.cancel()
    raise Abandoned


def _failure_of(error: grpc.RpcError, has_begun: bool) -> Exception:
    codes = grpc.StatusCode
    match error.code():
        case codes.INVALID_ARGUMENT:
            return InputError(error.details())
        case codes.INTERNAL | codes.RESOURCE_EXHAUSTED:
            return Refusal(error.code(), f"the partitioner failed: {error.details()}")
        case codes.DEADLINE_EXCEEDED:
            return Refusal(error.code(), f"the partitioner did not finish in {_PARTITION_SECONDS:,} seconds")
        case _ if has_begun:
            return _PartitionerLost(codes.UNAVAILABLE, f"the partitioner went away ({explain(error)})")
        case _:
            cause = release_trouble(error, "partitioner") or explain(error)
            return Refusal(codes.UNAVAILABLE, f"no partitioner takes the call ({cause})")


class RemoteWorkers:
    """Implements `Workers` for one job. Replayed, it gives back finished searches and resumes the others."""

    def __init__(self, control: JobControl, peers: Peers, searches: StoredSearches) -> None:
        self._control = control
        self._peers = peers
        self._searches = searches
        self._stored_problems = {control.lease.problem_digest}

    def partition(self, problem: Problem, cut_set: tuple[str, ...] | None) -> Partition:
        """See `Workers`."""
        control, losses = self._control, 0

        def is_wanted() -> bool:
            return not (control.cancelled or control.abandoned.is_set())

        while True:
            try:
                partition = decompose(
                    self._peers.partitioner, problem, cut_set, control.lease.job_id, is_wanted
                )
            except Refusal as refusal:
                if refusal.code is not grpc.StatusCode.UNAVAILABLE:
                    raise
                losses += isinstance(refusal, _PartitionerLost)
                if losses >= _MOST_PARTITIONERS_LOST:
                    raise Refusal(
                        grpc.StatusCode.ABORTED,
                        f"{losses} partitioners died on this network: check their memory limit",
                    ) from None
                control.note_obstacle(self, str(refusal))
                control.pause()
            else:
                control.note_obstacle(self, "")
                return partition

    def search_all(self, plans: Sequence[SearchPlan], watch: Watch, stop: Stop) -> list[SearchReport]:
        """See `Workers`."""
        control = self._control
        plans = [self._searches.restarted(plan) for plan in plans]
        stored = self._searches.load(plans)
        streams = [
            SearchStream(
                plan, position, stored[position], control, watch, partial(self._searches.store, plan)
            )
            for position, plan in enumerate(plans)
        ]
        for stream, plan in zip(streams, plans, strict=True):
            if stream.report is not None:
                watch(stream.report)
            if not stream.is_over and plan.problem.digest not in self._stored_problems:
                control.patiently(partial(control.lease.keep_problem, plan.problem))
                self._stored_problems.add(plan.problem.digest)
        if not stop():
            self._run([stream for stream in streams if not stream.is_over], stop)
        if control.abandoned.is_set():
            raise Abandoned
        return [stream.report for stream in streams if stream.report is not None]

    def _run(self, streams: list[SearchStream], stop: Stop) -> None:
        with ThreadPoolExecutor(_MOST_SEARCHES_AT_ONCE, "follow") as threads:
            futures = [threads.submit(stream.run, self._peers.optimizers) for stream in streams]
            hang_up_at = math.inf
            while wait(futures, _POLL_SECONDS, FIRST_EXCEPTION).not_done:
                if (
                    self._control.abandoned.is_set()
                    or any(map(_has_failed, futures))
                    or time.monotonic() > hang_up_at
                ):
                    _tell_all(streams, SearchStream.cancel)
                    wait(futures, _POLL_SECONDS)
                elif hang_up_at == math.inf and stop():
                    _tell_all(streams, SearchStream.stop)
                    hang_up_at = time.monotonic() + _LAST_REPORT_SECONDS
        for future in futures:
            future.result()


def _has_failed(future: Future[None]) -> bool:
    return future.done() and future.exception() is not None


def _tell_all(streams: list[SearchStream], command: Callable[[SearchStream], None]) -> None:
    for stream in streams:
        command(stream)
