"""A RabbitMQ of a benchmark's own."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from scripts.local_cluster.broker import Broker


@contextmanager
def running_broker() -> Iterator[tuple[Path, Broker]]:
    """A scratch folder, and a broker that is ready."""
    with tempfile.TemporaryDirectory(prefix="mainsize-benchmark-") as name:
        broker = Broker(Path(name))
        try:
            broker.start()
            broker.node.wait_until_ready()
            yield Path(name), broker
        finally:
            broker.stop()
