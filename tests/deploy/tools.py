"""What the static checks and the container test share."""

import json
import subprocess
import sys
from pathlib import Path

import yaml

from tests.data import ROOT

BIN = Path(sys.executable).parent
DEPLOY = ROOT / "deploy"
ROLES = ("orchestrator", "partitioner", "optimizer", "evaluator", "web")


def run(*command, timeout=600, **options):
    """The output of a command that must succeed."""
    done = subprocess.run(command, capture_output=True, text=True, timeout=timeout, check=False, **options)
    assert done.returncode == 0, (
        f"{' '.join(map(str, command))}\n{done.stdout[-6000:]}\n{done.stderr[-6000:]}"
    )
    return done.stdout


def dashboard_queries():
    dashboard = json.loads((DEPLOY / "grafana/dashboards/mainsize.json").read_text())
    targets = [target for panel in dashboard["panels"] for target in panel["targets"]]
    return [target["expr"].replace("$__rate_interval", "5m") for target in targets]


def alert_rules():
    groups = yaml.safe_load((DEPLOY / "prometheus/alerts.yml").read_text())["groups"]
    return [rule for group in groups for rule in group["rules"]]
