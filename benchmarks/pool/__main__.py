"""Measure the evaluator pool, and print Markdown tables."""

import argparse
from contextlib import ExitStack

from benchmarks.broker import running_broker
from benchmarks.pool import jobs, simulation
from benchmarks.table import print_table
from mainsize.problem.build import build_problem
from mainsize.reading.problem_file import read_spec
from mainsize_services.client import Client
from scripts.local_cluster.services import Cluster
from tests.data import benchmark

PARTS = ("simulation", "memory", "scaling", "balerma")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.pool", description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append")
    parser.add_argument("--scale", type=float, default=1.0, help="below 1, a short trial")
    arguments = parser.parse_args()
    parts, scale = arguments.only or PARTS, arguments.scale
    balerma = build_problem(read_spec(benchmark("balerma")))

    with ExitStack() as running:
        folder, broker = running.enter_context(running_broker())
        if "simulation" in parts:
            print_table(
                "One batch and its reply, with no work: the round trip, and each process's CPU time.",
                ["Batch", "Round trip, ms", "Optimizer, ms", "Broker, ms", "Evaluator, ms"],
                simulation.message_cost(broker, balerma, scale),
            )
            print_table(
                "Simulation, with consumers that sleep: the speed-up, by the solver's work in a generation.",
                ["Consumers", "Searches at once", *(f"{work:,} ms" for work in simulation.WORK_MS)],
                simulation.speed_ups(broker, balerma, scale),
            )
        if set(parts) == {"simulation"}:
            return
        cluster = running.enter_context(Cluster(folder, evaluators=2, amqp_url=broker.url))
        client = running.enter_context(Client(cluster.address))
        if "memory" in parts:
            print_table(
                "Resident memory in MiB, over jobs that each size a different town.",
                ["Jobs", "Orchestrator", "Partitioner", "Optimizer", "Evaluator"],
                jobs.memory(cluster, client, scale),
            )
        if "scaling" in parts:
            print_table(
                "The search of an `sde` job, and the whole job from submission until its files are fetched.",
                ["Network", "Candidates", "One evaluator, s", "Two, s", "Ratio", "Whole job"],
                jobs.scaling(cluster, client, scale),
            )
        if "balerma" in parts:
            print_table(
                "Balerma with two evaluators, against the local run. The designs are the same.",
                ["Method", "Candidates", "Local, s", "Cluster, s", "Ratio", "Solved by evaluators"],
                jobs.against_local(cluster, client, balerma.spec, scale),
            )


if __name__ == "__main__":
    main()
