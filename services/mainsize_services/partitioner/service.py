"""The partitioner's gRPC service."""

import logging

import grpc

from mainsize.caps import MEBIBYTE
from mainsize.hydraulics.shared import forget_solvers
from mainsize.partition.cut import partition_network
from mainsize.problem.build import transient_problem
from mainsize.problem.spec import ProblemSpec
from mainsize_services.runtime.channels import WORK_BEGUN
from mainsize_services.runtime.semaphore import WeightedSemaphore
from mainsize_services.runtime.server import Service
from mainsize_services.runtime.settings import ServiceSettings
from mainsize_services.wire.mirror import decode, encode
from mainsize_services.wire.v1 import partitioner_pb2_grpc, run_pb2
from mainsize_services.wire.v1.partitioner_pb2 import DecomposeRequest, DecomposeResponse

_log = logging.getLogger(__name__)


def start(settings: ServiceSettings, server: grpc.Server) -> Service:
    """Add the partitioner to a server."""
    partitioner_pb2_grpc.add_PartitionerServiceServicer_to_server(_Partitioner(settings), server)
    return Service(("mainsize.v1.PartitionerService",))


class _Partitioner(partitioner_pb2_grpc.PartitionerServiceServicer):
    """Partitions networks in bounded memory: it takes few large ones at once, and caches none."""

    def __init__(self, settings: ServiceSettings) -> None:
        self._memory = WeightedSemaphore(settings.build_mb * MEBIBYTE)
        # In one process with the orchestrator, its solvers are the very ones that the job needs next.
        self._has_own_process = settings.partitioner != settings.orchestrator

    def Decompose(self, request: DecomposeRequest, context: grpc.ServicerContext) -> DecomposeResponse:
        with self._memory.hold(request.ByteSize()):
            if not context.is_active():
                return DecomposeResponse()
            context.send_initial_metadata((WORK_BEGUN,))  # the caller counts those that die on its problem
            try:
                return _decompose(request)
            finally:
                if self._has_own_process:
                    forget_solvers()


def _decompose(request: DecomposeRequest) -> DecomposeResponse:
    cut_set = tuple(request.cut_set.pipes) if request.HasField("cut_set") else None
    with transient_problem(decode(request.problem, ProblemSpec)) as problem:
        partition = partition_network(problem, cut_set)
    _log.info("partitioned into %d subnetworks", len(partition.subnetworks))
    return DecomposeResponse(partition=encode(partition, run_pb2.Partition))
