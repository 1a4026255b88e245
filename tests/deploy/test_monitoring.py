"""The Prometheus files, by promtool. The container test holds the queries against live services."""

import shutil
from pathlib import Path

import pytest
import yaml

from tests.data import missing
from tests.deploy.tools import BIN, DEPLOY, alert_rules, dashboard_queries, run

CASES = Path(__file__).with_name("alert_cases.yml")


@pytest.fixture(scope="module")
def promtool():
    if found := shutil.which("promtool") or shutil.which("promtool", path=BIN):
        return found
    if not shutil.which("apt-get"):
        missing("promtool is not installed")
    run(DEPLOY / "install-promtool", BIN)
    return BIN / "promtool"


def test_the_configuration_and_its_rules_are_valid(promtool):
    said = run(promtool, "check", "config", DEPLOY / "prometheus/prometheus.yml")
    assert f"{len(alert_rules())} rules found" in said


def test_each_alert_fires_on_its_fault_and_not_before(promtool):
    run(promtool, "test", "rules", CASES)
    checks = [
        check for case in yaml.safe_load(CASES.read_text())["tests"] for check in case["alert_rule_test"]
    ]
    for fires in (True, False):
        tried = {check["alertname"] for check in checks if ("exp_alerts" in check) == fires}
        assert tried == {rule["alert"] for rule in alert_rules()}


def test_every_dashboard_query_parses(promtool, tmp_path):
    rules = [{"record": f"panel{number}", "expr": query} for number, query in enumerate(dashboard_queries())]
    (tmp_path / "rules.yml").write_text(yaml.safe_dump({"groups": [{"name": "dashboard", "rules": rules}]}))
    assert f"{len(rules)} rules found" in run(promtool, "check", "rules", tmp_path / "rules.yml")
