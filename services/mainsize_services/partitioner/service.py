"""The partitioner's gRPC service."""

import logging

import grpc

from mainsize.caps import MEBIBYTE
from mainsize.partition.cut import partition_network
from mainsize.problem.build import transient_problem
from mainsize.problem.spec import ProblemSpec
from mainsize_services.runtime.allowance import Allowance
from mainsize_services.runtime.channels import WORK_BEGUN
from mainsize_services.runtime.server import Service
from mainsize_services.runtime.settings import ServiceSettings
from mainsize_services.wire.mirror import decode, encode
from mainsize_services.wire.v1 import partitioner_pb2_grpc, run_pb2
from mainsize_services.wire.v1.partitioner_pb2 import DecomposeRequest, DecomposeResponse

_log = logging.getLogger(__name__)


def start(settings: ServiceSettings, server: grpc.Server) -> Service:
    """Add the partitioner to a server."""
    partitioner = _Partitioner(Allowance(settings.build_mb * MEBIBYTE))
    partitioner_pb2_grpc.add_PartitionerServiceServicer_to_server(partitioner, server)
    return Service(("mainsize.v1.PartitionerService",))


class _Partitioner(partitioner_pb2_grpc.PartitionerServiceServicer):
    def __init__(self, memory: Allowance) -> None:
        self._memory = memory

    def Decompose(self, request: DecomposeRequest, context: grpc.ServicerContext) -> DecomposeResponse:
        cut_set = tuple(request.cut_set.pipes) if request.HasField("cut_set") else None
        with self._memory.hold(request.ByteSize()):
            if not context.is_active():
                return DecomposeResponse()
            # The caller counts the partitioners that die on its problem.
            context.send_initial_metadata((WORK_BEGUN,))
            with transient_problem(decode(request.problem, ProblemSpec)) as problem:
                partition = partition_network(problem, cut_set)
        _log.info("partitioned into %d subnetworks", len(partition.subnetworks))
        return DecomposeResponse(partition=encode(partition, run_pb2.Partition))
