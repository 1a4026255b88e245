"""Problems by digest: fetched from the orchestrator, built once, and kept in a bounded cache."""

import math
import threading
from collections import OrderedDict
from dataclasses import dataclass, field
from functools import cached_property

import grpc
from prometheus_client import Counter

from mainsize.errors import InputError
from mainsize.hydraulics.shared import SharedSolver
from mainsize.problem.build import build_problem
from mainsize.problem.digest import built_digest
from mainsize.problem.model import Problem
from mainsize.problem.spec import ProblemSpec
from mainsize_services.runtime.channels import Peer, explain
from mainsize_services.runtime.releases import release_trouble
from mainsize_services.wire.mirror import decode
from mainsize_services.wire.v1.problem_store_pb2 import GetProblemRequest
from mainsize_services.wire.v1.problem_store_pb2_grpc import ProblemStoreServiceStub

_LOOKUPS = Counter("mainsize_problem_cache", "Look-ups of a problem by its digest.", ["result"])
_HITS, _MISSES = _LOOKUPS.labels("hit"), _LOOKUPS.labels("miss")

_FETCH_SECONDS = 30
_OVERHEAD_PIPES = 1_000  # what a problem of any size takes, in pipes' worth of memory


class ProblemUnavailable(Exception):
    """The orchestrator cannot give the problem just now."""


@dataclass(eq=False)
class CachedProblem:
    """A problem, and what evaluators have said of it."""

    problem: Problem
    seconds_each: dict[str, float] = field(default_factory=dict)
    """For one design or case, by the kind of work."""
    grain: int = 1
    """See `Solver`."""
    measured_at: float = -math.inf
    """When they last did, by `time.monotonic`."""

    @cached_property
    def shared(self) -> SharedSolver:
        """Its own, so that the solver goes when the cache lets the problem go."""
        return SharedSolver(self.problem.digest, self.problem)


class ProblemCache:
    """Keeps the most recently used problems, up to a total of pipes. Threads may share it."""

    def __init__(self, orchestrator: Peer, pipes: int) -> None:
        self._stub, self._metadata = ProblemStoreServiceStub(orchestrator.channel), orchestrator.metadata
        self._capacity = pipes
        self._entries: OrderedDict[str, CachedProblem] = OrderedDict()
        self._lock, self._building = threading.Lock(), threading.Lock()

    def get(self, digest: str) -> CachedProblem:
        """Raises `InputError` if there is no such problem, or `ProblemUnavailable` for the time being."""
        if (entry := self._find(digest)) is None:
            with self._building:  # the searches of a round all ask for one problem at once
                if (entry := self._find(digest)) is None:
                    _MISSES.inc()
                    entry = self._keep(CachedProblem(self._fetch(digest)))
        return entry

    def _find(self, digest: str) -> CachedProblem | None:
        with self._lock:
            if (entry := self._entries.get(digest)) is not None:
                self._entries.move_to_end(digest)
                _HITS.inc()
            return entry

    def _keep(self, entry: CachedProblem) -> CachedProblem:
        with self._lock:
            self._entries[entry.problem.digest] = entry
            while len(self._entries) > 1 and sum(map(_weight, self._entries.values())) > self._capacity:
                self._entries.popitem(last=False)
        return entry

    def _fetch(self, digest: str) -> Problem:
        request = GetProblemRequest(digest=digest)
        try:
            stored = self._stub.GetProblem(request, timeout=_FETCH_SECONDS, metadata=self._metadata).problem
        except grpc.RpcError as error:
            if error.code() is grpc.StatusCode.NOT_FOUND:
                raise InputError(error.details()) from None
            cause = release_trouble(error, "orchestrator") or explain(error)
            raise ProblemUnavailable(f"the orchestrator does not give the problem ({cause})") from None
        problem = build_problem(decode(stored.spec, ProblemSpec), tuple(stored.scope))
        if problem.digest != digest:
            raise ProblemUnavailable("the services read the problem differently: they must be of one release")
        return problem


def require_built_alike(problem: Problem, digest: str) -> None:
    """Refuse work on a problem whose sender built it otherwise. `digest` is the sender's `built_digest`."""
    if built_digest(problem) != digest:
        raise ProblemUnavailable(
            "it builds the problem differently from the service that sent the work: "
            "give them the same libraries and the same type of CPU"
        )


def _weight(entry: CachedProblem) -> int:
    return len(entry.problem.network.link_ids) + _OVERHEAD_PIPES
