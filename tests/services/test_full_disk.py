"""A server whose files can grow no more."""

import resource

import pytest

from mainsize_services.client import Client, JobState, ServerError
from scripts.local_cluster.services import Service
from tests.services import runs
from tests.services.runs import SHORT, eventually, finished

TROUBLE = "the database cannot be written"
ROOM_FOR_THE_LOG = 2**15


def test_readiness_the_job_the_log_and_a_metric_tell_of_it_and_the_job_goes_on_after(tmp_path, cues, balerma):
    database = {"MAINSIZE_DATABASE_URL": f"sqlite:///{tmp_path}/jobs.db"}
    server = Service("all", tmp_path / "all.log", database, program=cues.program)
    server.start()
    try:
        server.wait_until_ready()
        with Client(server.address, patience=0) as client:
            job = cues.hold(client, balerma)
            _, most = resource.prlimit(server.pid, resource.RLIMIT_FSIZE)
            resource.prlimit(server.pid, resource.RLIMIT_FSIZE, (ROOM_FOR_THE_LOG, most))
            cues.release()

            assert TROUBLE in next(update.waiting for update in client.watch(job.id) if update.waiting)
            eventually(lambda: server.http("/readyz")[0] == 503)
            assert TROUBLE in server.http("/readyz")[1]
            assert server.samples("mainsize_store_writable") == [0]
            with pytest.raises(ServerError, match=TROUBLE):
                client.submit(balerma, SHORT)
            assert any(message.startswith(TROUBLE) for message in runs.logged([server]))

            resource.prlimit(server.pid, resource.RLIMIT_FSIZE, (most, most))
            assert finished(client, job).state is JobState.SUCCEEDED
            server.wait_until_ready()
            assert server.samples("mainsize_store_writable") == [1]
    finally:
        server.stop()
