from scripts.local_cluster.services import Service
from tests.commands import example, mainsize, rows_in, strict_json


def test_a_study_on_a_server_has_the_local_studys_runs(tmp_path):
    problem = example("two-reservoir", tmp_path / "in")
    study = ["study", problem, "--runs", 3, "--method", "multistage", "--vary", "demand=0.9:1.1"]
    study += ["--de", "N=10,budget=200"]
    database = {"MAINSIZE_DATABASE_URL": f"sqlite:///{tmp_path / 'jobs.db'}"}
    server = Service("all", tmp_path / "server.log", database)
    try:
        server.start()
        server.wait_until_ready()
        remote = mainsize(*study, "--out", tmp_path / "remote", "--server", server.address)
        jobs = strict_json(mainsize("jobs", "list", "--json", "--server", server.address).out)
    finally:
        server.stop()
    assert remote.status == 0, remote.err
    assert len(jobs) == 6
    mainsize(*study, "--out", tmp_path / "local")
    remote_runs, local_runs = (
        [
            (row["folder"], row["cost (USD)"], row["candidates"])
            for row in rows_in(tmp_path / name / "runs.csv")
        ]
        for name in ("remote", "local")
    )
    assert remote_runs == local_runs
