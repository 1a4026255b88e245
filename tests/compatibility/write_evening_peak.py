"""Write what a release of version 0.1.0 makes of the problem `evening-peak`.

    export PYTHONPATH=../release/src:../release/services
    .venv/bin/python -m tests.compatibility.write_evening_peak COMMIT

These are a job store with an `sde` job that was stopped for an upgrade, and an evaluator's reply to a batch.
"""

import json
import os
import signal
import sqlite3
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pika

import mainsize
from mainsize_services.client import Client, Method, Settings
from mainsize_services.runtime.bus import BATCHES
from mainsize_services.wire.mirror import encode_designs
from mainsize_services.wire.v1.bus_pb2 import Batch, BatchReply
from mainsize_services.wire.v1.optimizer_pb2 import SearchReport
from scripts.local_cluster.broker import Broker
from scripts.local_cluster.services import Cluster
from tests.compatibility.samples import EVENING_PEAK, RELEASED

CHECKOUT = Path(mainsize.__file__).resolve().parents[2]
SETTINGS = Settings(Method.SDE, max_evaluations=30_000, second_stage=mainsize.StageSettings(population=30))


def checkpointed_candidates(store):
    rows = store.execute("SELECT report FROM searches WHERE checkpoint IS NOT NULL").fetchall()
    return sum(SearchReport.FromString(report).candidates for (report,) in rows)


def write_reply(broker, problem, path):
    """Design n has size n in every pipe."""
    designs = np.arange(9, dtype=np.uint8)[:, None].repeat(problem.choices.count, axis=1)
    batch = Batch(problem_digest=problem.digest, designs=encode_designs(designs))
    with pika.Connection(pika.URLParameters(broker.url)) as connection:
        channel = connection.channel()
        replies = channel.queue_declare("", exclusive=True).method.queue
        channel.basic_publish("", BATCHES, batch.SerializeToString(), pika.BasicProperties(reply_to=replies))
        while (body := channel.basic_get(replies, auto_ack=True)[2]) is None:
            time.sleep(0.01)
    violations = list(BatchReply.FromString(body).scores.violations)
    path.write_text(
        json.dumps({"queue": BATCHES, "designs": designs.tolist(), "violations": violations}) + "\n"
    )


def write_samples(scratch, broker, folder):
    problem = mainsize.load_problem(EVENING_PEAK)
    with (
        Cluster(scratch, amqp_url=broker.url, checkpoint_seconds=0.01, shortcut_seconds=0) as cluster,
        Client(cluster.address) as client,
        closing(sqlite3.connect(scratch / "jobs.db", timeout=60)) as store,
    ):
        job = client.submit(problem, SETTINGS)
        while checkpointed_candidates(store) < 3_000:
            assert not client.get(job.id).state.is_final, "the job ended too soon: run this again"
            time.sleep(0.01)
        cluster.orchestrators[0].stop(signal.SIGTERM)
        assert checkpointed_candidates(store), "the job ended too soon: run this again"
        store.execute("VACUUM INTO ?", [str(folder / "evening-peak.db")])
        write_reply(broker, problem, folder / "evening-peak-reply.json")


def main():
    os.environ["PYTHONPATH"] = f"{CHECKOUT / 'src'}{os.pathsep}{CHECKOUT / 'services'}"
    with tempfile.TemporaryDirectory() as scratch:
        broker = Broker(Path(scratch))
        try:
            broker.start()
            broker.node.wait_until_ready()
            write_samples(Path(scratch), broker, RELEASED / sys.argv[1])
        finally:
            broker.stop()


if __name__ == "__main__":
    main()
