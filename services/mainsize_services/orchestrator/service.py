"""The orchestrator, put together."""

import logging
import time

import grpc
from prometheus_client import Gauge

from mainsize.methods.warm_up import warm_up
from mainsize_services.orchestrator.api import Api
from mainsize_services.orchestrator.database import Database, DatabaseUnavailable
from mainsize_services.orchestrator.remote import Peers
from mainsize_services.orchestrator.scheduler import Scheduler
from mainsize_services.orchestrator.store import JobStore
from mainsize_services.orchestrator.tokens import Tokens
from mainsize_services.orchestrator.upkeep import Upkeep, UpkeepSettings
from mainsize_services.runtime.channels import connect_to_service
from mainsize_services.runtime.guard import accept_named_tokens
from mainsize_services.runtime.server import Service
from mainsize_services.runtime.settings import ServiceSettings
from mainsize_services.wire.v1 import orchestrator_pb2_grpc, problem_store_pb2_grpc
from mainsize_services.wire.v1.problem_store_pb2 import GetProblemRequest, GetProblemResponse

_log = logging.getLogger(__name__)
_JOBS = Gauge("mainsize_jobs", "Jobs in the store.", ["state"])

_RETRY_SECONDS = 1


def start(
    settings: ServiceSettings, server: grpc.Server, internal_server: grpc.Server | None = None
) -> Service:
    """Add the API to a server, and begin running jobs. `internal_server` serves problems, if given."""
    store = JobStore(Database(settings.database_url.get_secret_value()))
    tokens, upkeep = Tokens(store.database), Upkeep(store, UpkeepSettings.load())
    _migrate(store.database)
    accept_named_tokens(tokens.find_user)
    peers = Peers(
        connect_to_service(settings.partitioner, settings), connect_to_service(settings.optimizer, settings)
    )
    api, scheduler = Api(store, tokens, peers.partitioner, settings), Scheduler(store, peers, settings)
    orchestrator_pb2_grpc.add_OrchestratorServiceServicer_to_server(api, server)
    problem_store_pb2_grpc.add_ProblemStoreServiceServicer_to_server(
        _ProblemStore(store), internal_server or server
    )
    warm_up()
    upkeep.start()
    scheduler.start()

    def trouble() -> str:
        try:
            for state, count in store.count_by_state().items():
                _JOBS.labels(state).set(count)
        except DatabaseUnavailable as error:
            return str(error)
        return store.database.write_trouble

    def drain() -> None:
        api.drain()
        upkeep.stop()
        scheduler.drain()

    return Service(("mainsize.v1.OrchestratorService",), trouble, drain)


def _migrate(database: Database) -> None:
    last_cause = ""
    while True:
        try:
            return database.migrate()
        except DatabaseUnavailable as error:
            if (cause := str(getattr(error.__cause__, "orig", error))) != last_cause:
                _log.warning("waiting for the database: %s", cause)
            last_cause = cause
            time.sleep(_RETRY_SECONDS)


class _ProblemStore(problem_store_pb2_grpc.ProblemStoreServiceServicer):
    def __init__(self, store: JobStore) -> None:
        self._store = store

    def GetProblem(self, request: GetProblemRequest, context: grpc.ServicerContext) -> GetProblemResponse:
        return GetProblemResponse(problem=self._store.problem(request.digest))
