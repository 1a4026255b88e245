"""Tables of the devices, which are all the links but the plain pipes, and of the tanks and controls.

A device is a pump, a valve, an emitter, or a pipe that a check valve, a control or a tank can shut. Each has
a status and a setting in every lane. Flows and losses here run as the network's link does.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mainsize.arrays import Bools, Floats, Ints
from mainsize.epanet.equipment import HORSEPOWER
from mainsize.epanet.network import LinkKind, Network
from mainsize.epanet.power_pumps import KILOWATTS_IN_A_HORSEPOWER
from mainsize.epanet.rules import Command
from mainsize.epanet.schedule import SimpleControl, Trigger
from mainsize.epanet.state import Status
from mainsize.hydraulics.batch.curves import NO_POINTS, Curves
from mainsize.hydraulics.batch.friction import MINOR_LOSS
from mainsize.hydraulics.batch.lanes import empty_rows
from mainsize.hydraulics.batch.layout import Structure
from mainsize.hydraulics.sparsity import Signs, signs_of

CHECK_VALVE, PIPE, PUMP, PRV, PSV, PBV, FCV, TCV, GPV = map(int, list(LinkKind)[:9])
EMITTER = len(LinkKind)
CANNOT_LIFT, SHUT_BY_TANK, CLOSED, OPEN, ACTIVE, _, SHORT_OF_FLOW, _ = map(float, Status)
NO_SETTING = -np.inf
"""That of a valve which is held open or closed."""
AT_TIME, AT_CLOCK_TIME, ON_LEVEL, ON_PRESSURE = range(4)

_TRIGGERS = {
    Trigger.ELAPSED_TIME: AT_TIME,
    Trigger.CLOCK_TIME: AT_CLOCK_TIME,
    Trigger.TANK_LEVEL: ON_LEVEL,
    Trigger.PRESSURE: ON_PRESSURE,
}
_SHUTOFF_RATIO = 1.33334  # to the head of a pump curve's only point
_TYPICAL_HEAD = 50.0  # m, across an emitter or a pump of constant power
_FAR_LEVEL = 1e4  # m, to which a cylinder's straight volume curve is drawn


class Tanks(NamedTuple):
    """An entry for each tank."""

    node: Ints
    volume_at: Curves
    """By head."""
    head_at: Curves
    least_volume: Floats
    most_volume: Floats
    overflows: Bools


class Controls(NamedTuple):
    """An entry for each simple control."""

    trigger: Ints
    subject: Ints
    """The tank or the junction that it watches."""
    threshold: Floats
    """A time, a tank's volume or a junction's head."""
    is_below: Bools
    device: Ints
    status: Floats
    setting: Floats
    start_clock: int


class Regulators(NamedTuple):
    """An entry for each valve that can hold a pressure."""

    device: Ints
    source: Ints
    """The root of the tree in which lies the junction that it holds."""
    path: Signs
    """The pipes from there to that junction, with +1 for one that runs that way."""
    on_path: Floats
    """(regulators, regulators) the sign of the second's pipe in the first's path, or 0."""


class Devices(NamedTuple):
    """An entry for each device."""

    kind: Ints
    pipe: Ints
    start: Ints
    end: Ints
    end_tanks: Ints
    """(devices, 2) the tanks at its start and its end, or -1."""
    loss_per_coefficient: Floats
    """h / q^2 for each unit of a valve's loss coefficient."""
    open_loss: Floats
    """h / q^2 of a valve that is fully open."""
    law: Floats
    """(devices, 3) h0, r and n, for a loss of r q^n - h0. A pump with a `curve` has only h0, its top."""
    curve: Curves
    efficiency: Curves
    typical_flow: Floats
    pumps: Ints
    """Which of the devices they are."""
    kilowatts: float
    """For each m4/s of lift times flow, at an efficiency of 1%."""
    usual_efficiency: float
    watched: Ints
    """Positions in `Layout.junction`, ascending: those whose heads decide a status, and their ancestors."""
    tanks: Tanks
    controls: Controls
    regulators: Regulators


class DeviceState(NamedTuple):
    """One thread's working arrays. All but the last have shape (rows, LANES)."""

    status: Floats
    setting: Floats
    is_out: Floats
    """1 if the design or the loading closes it, whatever else happens."""
    flow: Floats
    linearised_at: Floats
    """A flow; NaN for the typical one."""
    loss: Floats
    slope: Floats
    throttle: Floats
    """The loss that an active regulator needs."""
    throttle_step: Floats
    volume: Floats
    """A row a tank."""
    inflow: Floats
    reach: Floats
    """How near a tank's volume must be to a control's to set it off."""
    lowest_head: Floats
    time: Floats
    """One row, as are the next two."""
    quiet_steps: Floats
    """Steps since a status changed."""
    is_doubtful: Floats
    """1 if a control on a pressure would have acted on heads that were not yet settled."""
    vector: Floats
    """A row a loop."""
    responses: Floats
    """A square matrix over the regulators, row after row."""
    misses: Floats
    """A row a regulator."""
    active: Ints
    """(regulators,) room to list those that are active in some lane."""


def empty_state(devices: Devices, loops: int) -> DeviceState:
    """Working arrays for one thread."""
    count, tanks, valves = len(devices.kind), len(devices.tanks.node), len(devices.regulators.device)
    rows = [count] * 9 + [tanks] * 4 + [1] * 3 + [loops if valves else 0, valves * valves, valves]
    return DeviceState._make([*map(empty_rows, rows), np.zeros(valves, np.int64)])


def tabulate_devices(network: Network, structure: Structure) -> Devices:
    """The tables of a network's devices."""
    equipment, links, emitters = network.equipment, structure.devices, structure.emitters
    own, start, end = links[: len(links) - len(emitters)], structure.start[links], structure.end[links]
    kind = np.append(network.link_kind[own], np.full(len(emitters), EMITTER))
    bore = np.append(np.where(network.diameter[own] > 0, network.diameter[own], 1.0), np.ones(len(emitters)))
    law, typical = np.zeros((len(links), 3)), math.pi / 4 * bore**2
    curves = [equipment.valve_curves.get(link, NO_POINTS) for link in links.tolist()]
    efficiencies, pumps = [NO_POINTS] * len(links), np.flatnonzero(kind == PUMP)
    for device, curve, pump in zip(pumps, network.pump_curves, equipment.pumps, strict=True):
        law[device], curves[device], typical[device] = _pump_law(curve, pump.power)
        efficiencies[device] = pump.efficiency_curve
    coefficient, power = equipment.emitters[emitters], 1 / equipment.emitter_exponent
    law[len(own) :, 1], law[len(own) :, 2] = coefficient**-power, power
    typical[len(own) :] = coefficient * _TYPICAL_HEAD**equipment.emitter_exponent
    tank_at = np.full(len(network.node_ids) + len(emitters), -1)
    tank_at[network.tanks] = np.arange(len(network.tanks))
    tanks = _tanks(network)
    controls = _controls(network, links, tanks, tank_at)
    return Devices(
        kind=kind,
        pipe=structure.place[links],
        start=start,
        end=end,
        end_tanks=np.ascontiguousarray(np.c_[tank_at[start], tank_at[end]]),
        loss_per_coefficient=MINOR_LOSS / bore**4,
        open_loss=MINOR_LOSS / bore**4 * np.append(network.minor_loss[own], np.zeros(len(emitters))),
        law=law,
        curve=Curves.of(curves),
        efficiency=Curves.of(efficiencies),
        typical_flow=typical,
        pumps=pumps,
        kilowatts=100 * equipment.specific_gravity * KILOWATTS_IN_A_HORSEPOWER / HORSEPOWER,
        usual_efficiency=equipment.efficiency,
        watched=_with_ancestors(
            structure, np.r_[start, end, controls.subject[controls.trigger == ON_PRESSURE]]
        ),
        tanks=tanks,
        controls=controls,
        regulators=_regulators(structure, kind, start, end),
    )


def first_statuses(
    network: Network, structure: Structure, commands: Iterable[Command]
) -> tuple[Floats, Floats]:
    """Each device's status and setting, once these commands have changed those of the file."""
    equipment, kinds = network.equipment, network.link_kind
    states: dict[int, tuple[float, float]] = {}
    for link in structure.devices[structure.devices < len(kinds)].tolist():
        status, setting = equipment.status[link], equipment.setting[link]
        is_open = None if status == ACTIVE and kinds[link] != GPV else bool(status != CLOSED)
        states[link] = _obeyed(network, Command(link, is_open, setting))
        if kinds[link] == PUMP:
            states[link] = float(status), setting
    for command in commands:
        if not command.if_closed or states[command.link][0] == CLOSED:
            states[command.link] = _obeyed(network, command)
    table = np.array([*states.values(), *[(OPEN, 0.0)] * len(structure.emitters)]).reshape(-1, 2)
    return table[:, 0].copy(), table[:, 1].copy()


def _obeyed(network: Network, command: Command) -> tuple[float, float]:
    """The status and the setting that it gives. A regulator's setting is the head that it holds."""
    link, is_open, setting, _ = command
    kind, units = network.link_kind[link], network.units
    if kind <= PUMP or kind == GPV:
        speed = setting if is_open is None else float(is_open)
        return OPEN if speed > 0 else CLOSED, speed if kind == PUMP else 0.0
    if is_open is not None:
        return OPEN if is_open else CLOSED, NO_SETTING
    if kind in (PRV, PSV):
        held = network.end[link] if kind == PRV else network.start[link]
        return ACTIVE, network.elevation[held] + setting * units.pressure.factor
    return ACTIVE, setting * {PBV: units.pressure.factor, FCV: units.flow.factor}.get(kind, 1.0)


def _pump_law(curve: Floats, power: float) -> tuple[tuple[float, float, float], Floats, float]:
    """Its row of `Devices.law`, its curve if no power law is fitted to that, and its typical flow."""
    if not len(curve):
        return (0.0, -power, -1.0), NO_POINTS, power / _TYPICAL_HEAD
    if len(curve) == 1:
        flow, head = curve[0]
        curve = np.array([[0.0, _SHUTOFF_RATIO * head], [flow, head], [2 * flow, 0.0]])
    (none, flow, most), (shutoff, head, least) = np.resize(curve, (3, 2)).T
    if len(curve) != 3 or none != 0:
        return (shutoff, 0.0, 1.0), curve, (curve[0, 0] + curve[-1, 0]) / 2
    exponent = math.log((shutoff - least) / (shutoff - head)) / math.log(most / flow)
    return (shutoff, (shutoff - head) / flow**exponent, exponent), NO_POINTS, flow


def _tanks(network: Network) -> Tanks:
    equipment = network.equipment
    lowest = network.tank_levels[1]
    least, most = equipment.tank_volumes
    far = np.array([-_FAR_LEVEL, _FAR_LEVEL])
    curves = []
    for tank, curve in enumerate(equipment.volume_curves):
        cylinder = np.c_[lowest[tank] + far, least[tank] + network.tank_areas[tank] * far]
        levels, volumes = (curve if len(curve) else cylinder).T
        curves.append(np.c_[network.elevation[network.tanks[tank]] + levels, volumes])
    inverses = Curves.of([curve[:, ::-1] for curve in curves])
    return Tanks(network.tanks, Curves.of(curves), inverses, least, most, equipment.overflows)


def volumes_at(network: Network, tanks: Tanks, levels: Floats) -> Floats:
    """(tanks,) m3 at these levels. A tank at its lowest or highest level has exactly the volume of that."""
    heads = network.elevation[network.tanks] + levels
    volumes = np.array([_volume_at(tanks, tank, head) for tank, head in enumerate(heads.tolist())], float)
    volumes = np.where(levels <= network.tank_levels[1], tanks.least_volume, volumes)
    return np.where(levels >= network.tank_levels[2], tanks.most_volume, volumes)


def _volume_at(tanks: Tanks, tank: int, head: float) -> float:
    curves = tanks.volume_at
    points = slice(*curves.start[tank : tank + 2])
    return float(np.interp(head, curves.x[points], curves.y[points]))


def without_controls_on(devices: Devices, is_held: Bools) -> Devices:
    """The same devices, with no control on those that a loading holds in service."""
    controls = devices.controls
    is_kept = ~is_held[controls.device]
    arrays = {name: values[is_kept] for name, values in controls._asdict().items() if name != "start_clock"}
    return devices._replace(controls=controls._replace(**arrays))


def _controls(network: Network, links: Ints, tanks: Tanks, tank_at: Ints) -> Controls:
    controls, units = network.schedule.controls, network.units

    def threshold(control: SimpleControl) -> float:
        if control.trigger is Trigger.PRESSURE:
            return float(network.elevation[control.node] + control.value * units.pressure.factor)
        if control.trigger is not Trigger.TANK_LEVEL:
            return round(control.value)
        head = network.elevation[control.node] + control.value * units.length.factor
        return _volume_at(tanks, tank_at[control.node], head)

    trigger = np.array([_TRIGGERS[control.trigger] for control in controls], np.int64)
    node = np.array([control.node for control in controls], np.int64)
    actions = np.array([_obeyed(network, control.command) for control in controls]).reshape(-1, 2)
    return Controls(
        trigger=trigger,
        subject=np.where(trigger == ON_LEVEL, tank_at[node], node),
        threshold=np.array([threshold(control) for control in controls], float),
        is_below=np.array([control.is_below for control in controls], bool),
        device=np.searchsorted(links, [control.command.link for control in controls]),
        status=actions[:, 0].copy(),
        setting=actions[:, 1].copy(),
        start_clock=network.schedule.start_clock,
    )


def _with_ancestors(structure: Structure, nodes: Ints) -> Ints:
    layout, found = structure.layout, set()
    for node in nodes.tolist():
        while node < len(layout.junction) and (position := int(layout.position[node])) not in found:
            found.add(position)
            node = int(layout.parent[position])
    return np.array(sorted(found), np.int64)


def _regulators(structure: Structure, kind: Ints, start: Ints, end: Ints) -> Regulators:
    layout, valves = structure.layout, np.flatnonzero((kind == PRV) | (kind == PSV))
    sources, paths = [], []
    for node in np.where(kind == PRV, end, start)[valves].tolist():
        path = {}
        while node < len(layout.junction):
            position = layout.position[node]
            path[int(layout.feeder[position])] = int(layout.feeder_sign[position])
            node = int(layout.parent[position])
        sources.append(node)
        paths.append(path)
    pipes = structure.place[structure.devices[valves]].tolist()
    on_path = np.array([[path.get(pipe, 0) for pipe in pipes] for path in paths], float)
    return Regulators(
        valves,
        np.array(sources, np.int64),
        signs_of([list(path.items()) for path in paths]),
        on_path.reshape(len(valves), len(valves)),
    )
