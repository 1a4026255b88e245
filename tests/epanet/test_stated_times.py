"""A loading finds its links as EPANET 2.2's own run leaves them, and keeps closed what it closes."""

import pytest

from tests.epanet.stock import steps
from tests.samples import load, verdict_on, with_lines

STATION = """
[RESERVOIRS]
W 20
[PUMPS]
U W A HEAD lift {pattern}
[CURVES]
lift 15 45
[VALVES]
V A C 150 PRV 45.8
[PATTERNS]
1 0.5 1 1.5 2 1.2
speed 1 0 0.95
[TIMES]
DURATION 30
HYDRAULIC TIMESTEP 0:30
PATTERN START 2:00
START CLOCKTIME 5 AM
[OPTIONS]
ACCURACY 0.000001
"""


def rule(premise, action, more=""):
    return f"[RULES]\nRULE {len(premise + action)}\nIF SYSTEM {premise}\nTHEN {action}\n{more}\n"


OPERATIONS = {
    "timer": "[CONTROLS]\nLINK U CLOSED AT TIME 3\nLINK U 0.95 AT TIME 7.5\nLINK 2 CLOSED AT TIME 13",
    "clock": "[CONTROLS]\nLINK U CLOSED AT CLOCKTIME 5 PM\nLINK U OPEN AT CLOCKTIME 4 AM",
    "valve": "[CONTROLS]\nLINK V CLOSED AT TIME 2\nLINK V 45.9 AT TIME 6\nLINK V OPEN AT TIME 13",
    "rule": rule(
        "CLOCKTIME >= 8 AM\nAND SYSTEM CLOCKTIME < 6 PM",
        "PUMP U STATUS IS CLOSED",
        "ELSE PUMP U STATUS IS OPEN",
    ),
    "rule at an instant": rule("TIME = 7:30", "PIPE 2 STATUS IS CLOSED"),
    "either time": rule("TIME > 20\nOR SYSTEM CLOCKTIME = 9 AM", "PUMP U SETTING IS 0.95"),
    "priority": rule("TIME >= 1", "PUMP U STATUS IS CLOSED", "PRIORITY 1")
    + rule("TIME >= 13", "PUMP U STATUS IS OPEN", "PRIORITY 2"),
    "opening a valve that regulates": "[STATUS]\n3 CLOSED\nN4 CLOSED\n"
    + rule("TIME >= 2", "VALVE V STATUS IS OPEN"),
    "opening a pump that runs": "[STATUS]\nU 0.95\n" + rule("TIME >= 2", "PUMP U STATUS IS OPEN"),
}


@pytest.mark.parametrize("operation", OPERATIONS)
def test_pressures_at_a_stated_time_are_those_of_epanets_own_run(tmp_path, operation):
    network = with_lines(STATION.format(pattern="") + OPERATIONS[operation])
    run = {step.time: step for step in steps(network.encode())}
    for hour in (0, 3, 7.5, 12, 13, 29):
        problem = load(tmp_path, f"[[loading]]\ntime = {hour}", network=network)
        expected = [run[hour * 3600].pressure[name] for name in ("A", "B", "C", "007")]
        assert verdict_on(problem).pressure == pytest.approx(expected, abs=2e-3), hour


@pytest.mark.parametrize(
    ("pattern", "operation"),
    [
        ("PATTERN speed", ""),
        ("", "[CONTROLS]\nLINK U OPEN AT TIME 1"),
        ("", "[CONTROLS]\nLINK U OPEN IF NODE A BELOW 99"),
        ("", rule("TIME >= 1", "PUMP U STATUS IS OPEN")),
    ],
    ids=["pattern", "timer", "pressure", "rule"],
)
def test_a_closed_pump_stays_closed_and_runs_again_in_the_next_loading(tmp_path, pattern, operation):
    network = with_lines(STATION.format(pattern=pattern) + operation)
    body = '[[loading]]\nduration = 4\nclosed = ["U"]\n[[loading]]\nduration = 4'
    closed, usual = verdict_on(load(tmp_path, body, network=network)).periods
    assert set(closed.pumps[0].flows) == {0}
    expected = [step.flow["U"] / 1000 for step in steps(network.encode()) if step.time <= 4 * 3600]
    assert usual.pumps[0].flows == pytest.approx(expected, abs=1e-5)
    assert max(expected) > 0.01
