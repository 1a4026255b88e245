"""The optimizer's gRPC service."""

import threading
from collections.abc import Iterator
from contextlib import suppress

import grpc
from prometheus_client import Gauge

from mainsize.errors import InputError
from mainsize.methods.warm_up import warm_up
from mainsize.search.threads import ThreadTeam
from mainsize_services.optimizer.dispatch import Dispatcher
from mainsize_services.optimizer.pool import Pool
from mainsize_services.optimizer.search_run import SearchResources, SearchRun
from mainsize_services.optimizer.shortcut import OwnCores, Shortcut
from mainsize_services.optimizer.turns import Turns
from mainsize_services.runtime.channels import connect_to_service
from mainsize_services.runtime.guard import Refusal
from mainsize_services.runtime.problems import ProblemCache
from mainsize_services.runtime.server import Service, StreamSlots
from mainsize_services.runtime.settings import ServiceSettings
from mainsize_services.wire.v1 import optimizer_pb2_grpc
from mainsize_services.wire.v1.optimizer_pb2 import RunSearchRequest, RunSearchResponse

_NAMES = ("mainsize.v1.OptimizerService",)
_SEARCHES = Gauge("mainsize_searches_running", "Searches that this optimizer holds.")


def start(settings: ServiceSettings, server: grpc.Server) -> Service:
    """Add an optimizer that uses the evaluators to a server."""
    dispatcher, team = Dispatcher(settings), ThreadTeam(settings.cores)
    optimizer = _Optimizer(settings, Shortcut(dispatcher, team, settings.shortcut_seconds), team, server)
    dispatcher.bus.open()

    def drain() -> None:
        optimizer.drain()
        dispatcher.bus.close()

    return Service(_NAMES, lambda: dispatcher.bus.trouble, drain)


def start_without_broker(settings: ServiceSettings, server: grpc.Server) -> Service:
    """Add an optimizer that solves its own designs to a server."""
    team = ThreadTeam(settings.cores)
    optimizer = _Optimizer(settings, OwnCores(team), team, server)
    return Service(_NAMES, drain=optimizer.drain)


class _Optimizer(optimizer_pb2_grpc.OptimizerServiceServicer):
    def __init__(self, settings: ServiceSettings, pool: Pool, team: ThreadTeam, server: grpc.Server) -> None:
        problems = ProblemCache(connect_to_service(settings.orchestrator, settings), settings.cache_pipes)
        turns = Turns(team.cores)
        self._resources = SearchResources(
            problems, pool, team, turns, settings.checkpoint_seconds, threading.Event()
        )
        self._slots, self._drain_seconds = StreamSlots(), settings.drain_seconds
        warm_up()
        optimizer_pb2_grpc.add_OptimizerServiceServicer_to_server(self, server)

    def drain(self) -> None:
        """Have every search hand back a checkpoint."""
        self._resources.draining.set()
        self._slots.wait_until_free(self._drain_seconds)

    def RunSearch(
        self, request_iterator: Iterator[RunSearchRequest], context: grpc.ServicerContext
    ) -> Iterator[RunSearchResponse]:
        first = next(request_iterator, RunSearchRequest())
        if not first.HasField("start"):
            raise InputError("the first command must be `start`")
        if self._resources.draining.is_set():
            raise Refusal(grpc.StatusCode.UNAVAILABLE, "the optimizer is shutting down")
        run = SearchRun(first.start, self._resources)
        context.add_callback(run.hang_up)
        with self._slots.hold(), _SEARCHES.track_inprogress():
            threading.Thread(target=_obey, args=(request_iterator, run), name="commands", daemon=True).start()
            try:
                yield from run.events()
            finally:
                run.hang_up()


def _obey(requests: Iterator[RunSearchRequest], run: SearchRun) -> None:
    with suppress(grpc.RpcError):
        if any(request.HasField("stop") for request in requests):
            run.stop()
