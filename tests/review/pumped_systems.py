"""Small pumped systems drawn at random, and their cheapest sound designs by enumeration in EPANET 2.2.

The rules are restated here from the manual, and share no code with the review.
"""

import ctypes
import itertools
from functools import cache

import numpy as np

from mainsize.problem.spec import LoadingSpec
from tests.epanet.stock import Toolkit, opened
from tests.networks import price_of, problem_from

SIZES = (50, 80, 100, 150, 250)
MIN_PRESSURE = 20
DAY = 86_400
_DEPTH = 5
_PIPES = {"RISE": "OUT A", "AB": "A B", "AC": "A C", "BC": "B C", "TANK": "C T"}
_DURATION, _DIAMETER, _FLOW, _VELOCITY, _HEAD = 0, 0, 8, 9, 10


def pumped_system(seed):
    """A pump that fills a tank through a loop of three customers, under level controls."""
    random = np.random.default_rng(seed)
    demands = random.uniform(1.5, 6, 3)
    flow = demands.sum() * random.uniform(1.7, 2.6)
    pump = f"POWER {flow * 0.49:.2f}" if seed % 3 == 0 else "HEAD K"
    lengths = random.integers(200, 1200, len(_PIPES))
    pipes = [
        f"{name} {ends} {length} 150 130"
        for (name, ends), length in zip(_PIPES.items(), lengths, strict=True)
    ]
    customers = [
        f"{name} {random.uniform(5, 18):.1f} {demand:.2f} DAY"
        for name, demand in zip("ABC", demands, strict=True)
    ]
    return "\n".join(
        [
            *("[JUNCTIONS]", *customers, "OUT 0 0", "[RESERVOIRS]", "R 2"),
            *("[TANKS]", f"T 45 3 0 {_DEPTH} {random.uniform(7, 13):.1f} 0", "[PIPES]", *pipes),
            *("[PUMPS]", f"U R OUT {pump}", "[CURVES]", f"K {flow:.1f} 52"),
            *("[PATTERNS]", "DAY 0.4 0.5 1.5 1.2 1 1.1 1.6 0.7", "[TIMES]", "PATTERN TIMESTEP 3:00"),
            *("[CONTROLS]", "LINK U CLOSED IF NODE T ABOVE 4.6", "LINK U OPEN IF NODE T BELOW 2"),
            *("[OPTIONS]", "UNITS LPS", "ACCURACY 0.00001", "[END]", ""),
        ]
    )


@cache
def pumped_problem(seed, good_practice=True):
    """The user states only the first instant, at which the tank is endless."""
    return problem_from(
        pumped_system(seed),
        sizes=SIZES,
        min_pressure=MIN_PRESSURE,
        limits={"junctions": "demand"},
        loadings=(LoadingSpec("midnight"),),
        good_practice=good_practice,
    )


class PlainTrials:
    """Runs the designs of one open system for a week."""

    def __init__(self, call):
        self._epanet = Toolkit(call)
        self._epanet.set_time(_DURATION, 7 * DAY)
        self._elevations = {name: self._node(name, 0) for name in ("A", "B", "C", "T", "OUT")}
        self.lengths = [self._link(name, 1) for name in _PIPES]
        call("openH")
        self._standing = self._figures([150] * len(_PIPES))

    def broken_rules(self, diameters):
        was, now = self._standing, self._figures(diameters)
        holds = {
            "lasts": now["pressure"] >= MIN_PRESSURE
            and now["lowest"] >= 0.01 * _DEPTH
            and now["mean"] >= min(3, was["mean"]) - 0.1 * _DEPTH,
            "high_pressure": (now["highest"] <= np.maximum(100, 1.1 * was["highest"])).all(),
            "turnover": now["swing"] >= min(0.2 * _DEPTH, was["swing"] / 2),
            "pump_duty": not (now["flow"] < was["flow"] / 2 or now["lift"] > 1.5 * was["lift"]),
            "starts": now["starts"] <= max(24, 2 * was["starts"]),
            "velocity": (now["velocities"] <= np.maximum(3, was["velocities"])).all(),
        }
        broken = {rule for rule, is_met in holds.items() if not is_met}
        return broken if now["lasts a week"] else broken | {"week"}

    def is_sound(self, diameters):
        """Most designs soon lose their pressure, and then need not be run to the end."""
        for _ in self._instants(diameters):
            if any(self._node(name, _HEAD) - self._elevations[name] < MIN_PRESSURE for name in "ABC"):
                return False
        return not self.broken_rules(diameters)

    def _instants(self, diameters):
        epanet = self._epanet
        for name, diameter in zip(_PIPES, diameters, strict=True):
            epanet.call("setlinkvalue", epanet.links[name], _DIAMETER, ctypes.c_double(diameter))
        epanet.call("initH", 10)
        yield epanet.number("runH", kind=ctypes.c_long)
        while epanet.number("nextH", kind=ctypes.c_long):
            yield epanet.number("runH", kind=ctypes.c_long)

    def _figures(self, diameters):
        rows = []
        for time in self._instants(diameters):
            a, b, c, level, outlet = (self._node(name, _HEAD) - low for name, low in self._elevations.items())
            speeds = [self._link(name, _VELOCITY) for name in _PIPES]
            rows.append([time, a, b, c, level, self._link("U", _FLOW), outlet - 2, *speeds])
        week = np.array(rows)
        times, *_, levels, flows, lifts = week[week[:, 0] <= 3 * DAY, :7].T
        pressures, velocities = week[: len(times), 1:4], week[: len(times), 7:]
        spans = np.diff(times, append=times[-1])
        running = spans * (flows > 0)
        return {
            "pressure": pressures.min(),
            "highest": pressures.max(axis=0),
            "lasts a week": week[:, 1:4].min() >= MIN_PRESSURE and week[:, 4].min() >= 0.01 * _DEPTH,
            "lowest": levels.min(),
            "mean": np.average(levels, weights=spans * (times >= 2 * DAY)),
            "swing": np.ptp(levels[times >= 2 * DAY]),
            "flow": np.average(flows, weights=running) if running.any() else np.nan,
            "lift": np.average(lifts, weights=running) if running.any() else np.nan,
            "starts": np.count_nonzero(np.diff((flows > 0).astype(int)) > 0) / 3,
            "velocities": velocities.max(axis=0),
        }

    def _node(self, name, what):
        return self._epanet.number("getnodevalue", self._epanet.nodes[name], what)

    def _link(self, name, what):
        return self._epanet.number("getlinkvalue", self._epanet.links[name], what)


@cache
def least_sound_cost(seed):
    """The cost of the first sound design, cheapest first; None if the system is not sound as it stands."""
    with opened(pumped_system(seed).encode(), "2.2") as call:
        trials = PlainTrials(call)
        if trials.broken_rules([150] * len(_PIPES)):
            return None
        designs = list(itertools.product(SIZES, repeat=len(_PIPES)))
        costs = np.vectorize(price_of)(designs) @ trials.lengths
        return next(costs[at] for at in np.argsort(costs) if trials.is_sound(designs[at]))
