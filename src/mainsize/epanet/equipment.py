"""How a network's pumps, valves, emitters and tanks behave, for a solver other than EPANET."""

from dataclasses import dataclass

import numpy as np

from mainsize.arrays import Bools, Floats, Ints
from mainsize.epanet.state import Status
from mainsize.epanet.tariff import Tariff
from mainsize.epanet.toolkit import Link, Node, Option, Project, Time
from mainsize.text.quantities import Kind, to_si
from mainsize.text.units import CUBIC_FOOT, FOOT, Quantity, Units

HORSEPOWER = 8.814 * FOOT * CUBIC_FOOT
"""One horsepower as a lift times a flow of water, m4/s."""

_STEEPEST_EMITTER = 50.0
"""An exponent far above any real emitter's. A larger one could overflow in converting the coefficient."""
_STATUS_BY_CODE = np.array([Status.CLOSED, Status.OPEN, Status.ACTIVE], np.int64)
_STEPS = (Time.HYDRAULIC_STEP, Time.REPORT_STEP, Time.PATTERN_STEP, Time.PATTERN_START)


@dataclass(frozen=True, eq=False)
class Pump:
    """A pump's power, speed pattern and efficiency. Its head curve is in `Network.pump_curves`."""

    power: float
    """Its lift times its flow, m4/s, if it has no curve."""
    speeds: Floats
    """Its pattern; empty for none."""
    efficiency_curve: Floats
    """(points, 2) flows and percentages; no points where the global efficiency holds."""


@dataclass(frozen=True, eq=False)
class Equipment:
    """A network's pumps, valves, emitters and tanks. Values are in SI, except the links' settings."""

    status: Ints
    """(links,) each one's `Status` at the start. A valve is active if it has a setting."""
    setting: Floats
    """(links,) a pump's speed or a valve's setting at the start, in the file's units."""
    pumps: tuple[Pump, ...]
    efficiency: float
    """Percent, of a pump with no efficiency curve."""
    specific_gravity: float
    tariff: Tariff
    valve_curves: dict[int, Floats]
    """For each general purpose valve, (points, 2) flows and head losses."""
    emitters: Floats
    """(junctions,) what each lets out under one metre of head."""
    emitter_exponent: float
    has_leakage: bool
    head_patterns: tuple[Floats, ...]
    """For each source, the multipliers of its head."""
    volume_curves: tuple[Floats, ...]
    """For each tank, (points, 2) levels and volumes; no points for a cylinder."""
    tank_volumes: Floats
    """(2, tanks) the least and the most."""
    overflows: Bools
    """(tanks,) whether each goes on taking water when it is full."""
    steps: tuple[int, int, int, int]
    """Seconds: the hydraulic, report and pattern steps, and the time at which the patterns start."""


def emitter_unit(units: Units, exponent: float) -> float:
    """The m3/s that an emitter with a coefficient of 1 lets out under one metre of head.

    A coefficient is for a psi or a metre, whatever the file's unit of pressure.
    """
    head = to_si(Quantity(1, "psi" if units.length.factor == FOOT else "m"), Kind.PRESSURE, units, "")
    return float(units.flow.factor / head ** min(exponent, _STEEPEST_EMITTER))


def read_equipment(
    project: Project, units: Units, *, sources: Ints, tanks: Ints, pumps: Ints, general_valves: Ints,
    horsepower: float,
) -> Equipment:  # fmt: skip
    """Read the equipment from an open project. One unit of the toolkit's pump power is `horsepower` hp."""
    flow, length = units.flow.factor, units.length.factor
    exponent = project.number("getoption", Option.EMITTER_EXPONENT)

    def of_link(link: int, what: Link) -> float:
        return project.number("getlinkvalue", link + 1, what)

    def pump(link: int) -> Pump:
        pattern = round(of_link(link, Link.PATTERN))
        return Pump(
            power=of_link(link, Link.PUMP_POWER) * horsepower * HORSEPOWER,
            speeds=project.pattern(pattern) if pattern else np.zeros(0),
            efficiency_curve=project.curve(round(of_link(link, Link.EFFICIENCY_CURVE))) * [flow, 1.0],
        )

    patterns, curves = (project.node_values(what).astype(int) for what in (Node.PATTERN, Node.VOLUME_CURVE))
    volumes = [project.node_values(what)[tanks] for what in (Node.MIN_VOLUME, Node.MAX_VOLUME)]
    emitters = project.node_values(Node.EMITTER)[: project.node_count - len(sources)]
    hydraulic, report, pattern, start = (project.seconds("gettimeparam", what) for what in _STEPS)
    return Equipment(
        status=_STATUS_BY_CODE[project.link_values(Link.INITIAL_STATUS).astype(int)],
        setting=project.link_values(Link.INITIAL_SETTING),
        pumps=tuple(map(pump, pumps.tolist())),
        efficiency=project.number("getoption", Option.EFFICIENCY),
        specific_gravity=units.specific_gravity,
        tariff=Tariff(project, pumps),
        valve_curves={
            link: project.curve(round(of_link(link, Link.VALVE_CURVE))) * [flow, length]
            for link in general_valves.tolist()
        },
        emitters=emitters * emitter_unit(units, exponent),
        emitter_exponent=exponent,
        has_leakage=any(project.link_values(what).any() for what in (Link.LEAK_AREA, Link.LEAK_EXPANSION)),
        head_patterns=tuple(map(project.pattern, patterns[sources].tolist())),
        volume_curves=tuple(project.curve(curve) * [length, length**3] for curve in curves[tanks].tolist()),
        tank_volumes=np.array(volumes) * length**3,
        overflows=project.node_values(Node.CAN_OVERFLOW)[tanks] > 0,
        steps=(hydraulic, report, pattern, start),
    )
