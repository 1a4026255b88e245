"""The partitioner's gRPC service."""

import logging

import grpc

from mainsize.partition.cut import partition_network
from mainsize.problem.build import build_problem
from mainsize.problem.spec import ProblemSpec
from mainsize_services.runtime.server import Service
from mainsize_services.runtime.settings import ServiceSettings
from mainsize_services.wire.mirror import decode, encode
from mainsize_services.wire.v1 import partitioner_pb2_grpc, run_pb2
from mainsize_services.wire.v1.partitioner_pb2 import DecomposeRequest, DecomposeResponse

_log = logging.getLogger(__name__)


def start(_settings: ServiceSettings, server: grpc.Server) -> Service:
    """Add the partitioner to a server."""
    partitioner_pb2_grpc.add_PartitionerServiceServicer_to_server(_Partitioner(), server)
    return Service(("mainsize.v1.PartitionerService",))


class _Partitioner(partitioner_pb2_grpc.PartitionerServiceServicer):
    def Decompose(self, request: DecomposeRequest, context: grpc.ServicerContext) -> DecomposeResponse:
        problem = build_problem(decode(request.problem, ProblemSpec))
        cut_set = tuple(request.cut_set.pipes) if request.HasField("cut_set") else None
        partition = partition_network(problem, cut_set)
        _log.info("partitioned into %d subnetworks", len(partition.subnetworks))
        return DecomposeResponse(partition=encode(partition, run_pb2.Partition))
