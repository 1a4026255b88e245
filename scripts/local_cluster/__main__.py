"""`make cluster`: a broker and the four services, until Ctrl-C."""

import argparse
import signal
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from mainsize.search.threads import usable_cores
from scripts.local_cluster.broker import Broker
from scripts.local_cluster.services import Cluster


def main() -> None:
    parser = argparse.ArgumentParser(prog="make cluster", description=__doc__)
    parser.add_argument("--evaluators", type=int, default=usable_cores())
    parser.add_argument("--listen", default="127.0.0.1:50051")
    parser.add_argument(
        "--folder", type=Path, default=Path("out/cluster"), help="for the logs and the job store"
    )
    arguments = parser.parse_args()
    folder = arguments.folder.resolve()
    folder.mkdir(parents=True, exist_ok=True)
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: sys.exit(0))

    with suppress(KeyboardInterrupt), ExitStack() as running:
        print("Starting. The first start after installing compiles the solver.", flush=True)
        broker = Broker(Path(running.enter_context(tempfile.TemporaryDirectory(prefix="mainsize-broker-"))))
        running.callback(broker.stop)
        broker.start()
        broker.node.wait_until_ready()
        cluster = Cluster(
            folder, evaluators=arguments.evaluators, listen=arguments.listen, amqp_url=broker.url
        )
        running.enter_context(cluster)
        running.callback(cluster.orchestrators[0].stop, signal.SIGTERM)  # so that it hands back its jobs
        for service in cluster.services:
            print(f"  {service.log.stem:16} http://{service.metrics_address}/metrics")
        print(f"Logs and jobs are in {folder}. Ctrl-C stops the cluster. Try:")
        print(f"  mainsize optimize PROBLEM.toml --out DIR --server {cluster.address}", flush=True)
        _keep_running(cluster)


def _keep_running(cluster: Cluster) -> None:
    while True:
        time.sleep(1)
        for service in cluster.services:
            if not service.is_running:
                print(f"{service.log.stem} has exited; starting it again", flush=True)
                service.start()


if __name__ == "__main__":
    main()
