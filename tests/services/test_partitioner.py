"""What a partitioner holds in memory."""

import gc
import time
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from types import SimpleNamespace

from mainsize.partition.cut import partition_network
from mainsize_services.orchestrator.remote import decompose
from mainsize_services.partitioner import service
from mainsize_services.runtime.channels import connect_to_service
from mainsize_services.runtime.server import open_server
from mainsize_services.runtime.settings import ServiceSettings


def test_large_problems_are_built_one_at_a_time_and_none_is_kept(two_reservoir, monkeypatch):
    specs, alive = [], []

    def watched(problem, cut_set):
        specs.append(weakref.ref(problem.spec))
        time.sleep(0.1)  # for another to come in, if it may
        alive.append(sum(spec() is not None for spec in specs))
        return partition_network(problem, cut_set)

    monkeypatch.setattr(service, "partition_network", watched)
    settings = ServiceSettings(listen="127.0.0.1:0", build_mb=1)
    server, address = open_server("partitioner", settings)
    service.start(settings, server)
    server.start()
    large = replace(two_reservoir.spec, network=b"; padding\n" * 60_000 + two_reservoir.spec.network)
    problems = [SimpleNamespace(spec=replace(large, currency=label)) for label in "abc"]
    peer = connect_to_service(address, settings)
    gc.disable()  # the memory must go at once
    try:
        with closing(peer.channel), ThreadPoolExecutor(3) as threads:
            cut_sets = set(threads.map(lambda problem: decompose(peer, problem, None).cut_set, problems))
    finally:
        gc.enable()
        server.stop(None).wait()
    assert cut_sets == {("2", "3")}
    assert alive == [1, 1, 1]
