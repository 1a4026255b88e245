"""Reading a network through EPANET itself."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import count, groupby
from operator import itemgetter

import numpy as np

from mainsize import caps
from mainsize.arrays import Floats
from mainsize.epanet.controls import Mentions, read_controls
from mainsize.epanet.demands import read_demands
from mainsize.epanet.equipment import read_equipment
from mainsize.epanet.inp import InpFile, is_keyword, split_inp
from mainsize.epanet.network import Control, HeadLossLaw, LinkKind, Network, NodeKind
from mainsize.epanet.operation import Operation, read_operation
from mainsize.epanet.power_pumps import toolkit_horsepower
from mainsize.epanet.refusal import explain_refusal
from mainsize.epanet.sanitize import safe_text
from mainsize.epanet.schedule import read_schedule
from mainsize.epanet.toolkit import Count, Link, Node, Option, Project, ToolkitError
from mainsize.errors import InputError
from mainsize.text.quantities import file_number, network_units
from mainsize.text.units import FOOT, Units

_LEVELS = (Node.INITIAL_LEVEL, Node.MIN_LEVEL, Node.MAX_LEVEL)
_WATER_VISCOSITY = 1.1e-5 * FOOT**2  # m2/s: EPANET's value, to which a file's VISCOSITY is relative


@dataclass(frozen=True, eq=False)
class Model:
    """A network together with its file, its controls and its time settings. Problems are built on it."""

    file: InpFile
    network: Network
    operation: Operation
    controls: list[Mentions]

    @cached_property
    def operated_links(self) -> frozenset[str]:
        """The ids of the links that a control or rule can open or close."""
        return frozenset(self.file.text_of(link) for rule in self.controls for link in rule.operated_links)

    def tags(self, of: bytes) -> dict[str, list[str]]:
        """The ids that carry each tag, `of` b"NODE" or b"LINK"."""
        tagged = defaultdict(list)
        for _, _, words in self.file.section("TAGS"):
            if len(words) > 2 and is_keyword(words[0], of):
                tagged[self.file.text_of(words[2])].append(self.file.text_of(words[1]))
        return tagged


def read_network(data: bytes, name: str, encoding: str = "") -> Network:
    """Read an .inp file. `name` is for messages, and `encoding` is its code page if it has one."""
    return read_model(split_inp(data, name, encoding)).network


def read_model(file: InpFile) -> Model:
    """Open a file in EPANET, and take from it all that a problem needs."""
    text = safe_text(file)
    try:
        project = Project(text)
    except ToolkitError as error:
        raise InputError(explain_refusal(file, error)) from error
    with project:
        controls = read_controls(file)
        network = _describe(project, file, text, controls)
        operation = read_operation(project, network)
    if file.section("RULES") and operation.rule_step <= 0:
        raise InputError(f"{file.name}: the rule time step is under a second; set RULE TIMESTEP in [TIMES]")
    return Model(file, network, operation, controls)


def _describe(project: Project, file: InpFile, text: bytes, controls: list[Mentions]) -> Network:
    nodes, links = range(1, project.node_count + 1), range(1, project.link_count + 1)
    node_index = dict(zip(project.ids("getnodeid", len(nodes)), count()))
    link_index = dict(zip(project.ids("getlinkid", len(links)), count()))
    junction_count = project.node_count - project.integer("getcount", Count.SOURCES)
    law = HeadLossLaw(round(project.number("getoption", Option.HEAD_LOSS_LAW)))
    units = network_units(
        project.integer("getflowunits"),
        round(project.number("getoption", Option.PRESSURE_UNITS)),
        project.number("getoption", Option.SPECIFIC_GRAVITY),
        is_darcy_weisbach=law == HeadLossLaw.DARCY_WEISBACH,
    )
    node_kind = np.pad(project.of_each("getnodetype", nodes[junction_count:])[:, 0], (junction_count, 0))
    link_kind = project.of_each("getlinktype", links)[:, 0]
    ends = project.of_each("getlinknodes", links, outputs=2) - 1
    pumps, tanks = np.flatnonzero(link_kind == LinkKind.PUMP), np.flatnonzero(node_kind == NodeKind.TANK)
    equipment = read_equipment(
        project,
        units,
        sources=np.arange(junction_count, project.node_count),
        tanks=tanks,
        pumps=pumps,
        general_valves=np.flatnonzero(link_kind == LinkKind.GPV),
        horsepower=toolkit_horsepower(file),
    )
    levels = np.array([project.node_values(what)[tanks] for what in _LEVELS]) * units.length.factor
    least, most = equipment.tank_volumes
    demands = read_demands(project, junction_count, units.flow.factor)
    return Network(
        text=text,
        units=units,
        law=law,
        viscosity=project.number("getoption", Option.VISCOSITY) * _WATER_VISCOSITY,
        node_ids=_names(file, node_index),
        node_kind=node_kind,
        elevation=_as_in_file(project.node_values(Node.ELEVATION)) * units.length.factor,
        has_demand=np.bincount(demands.junction, minlength=junction_count) > 0,
        demands=demands,
        has_emitter=equipment.emitters > 0,
        tank_levels=levels,
        tank_areas=np.maximum(most - least, 1e-9) / np.maximum(levels[2] - levels[1], 1e-9),
        coordinates=_coordinates(file, node_index),
        link_ids=_names(file, link_index),
        link_kind=link_kind,
        start=ends[:, 0].copy(),
        end=ends[:, 1].copy(),
        length=_as_in_file(project.link_values(Link.LENGTH)) * units.length.factor,
        diameter=_as_in_file(project.link_values(Link.DIAMETER)) * units.diameter.factor,
        roughness=_as_in_file(project.link_values(Link.ROUGHNESS)) * units.roughness.factor,
        minor_loss=np.where(link_kind == LinkKind.PUMP, 0, _as_in_file(project.link_values(Link.MINOR_LOSS))),
        is_open=project.link_values(Link.INITIAL_STATUS) != 0,
        pump_curves=tuple(_pump_curve(project, pump, units) for pump in pumps.tolist()),
        vertices=_vertices(file, link_index),
        controls=tuple(
            Control(
                nodes=tuple(sorted({node_index[node] for node in rule.nodes})),
                links=tuple(sorted({link_index[link] for link in rule.watched_links + rule.operated_links})),
            )
            for rule in controls
        ),
        schedule=read_schedule(project, file, set(tanks.tolist())),
        has_emitters=bool(equipment.has_leakage or equipment.emitters.any()),
        equipment=equipment,
    )


def _names(file: InpFile, index: dict[bytes, int]) -> tuple[str, ...]:
    names = tuple(file.texts_of(index))
    if len(set(names)) < len(names):
        raise InputError(f"{file.name}: two ids read the same in {file.encoding.codec}; save it as UTF-8")
    return names


def _as_in_file(values: Floats) -> Floats:
    """Remove the noise of EPANET's conversion to feet and back."""
    distinct, inverse = np.unique(values, return_inverse=True)
    return np.array([float(file_number(value)) for value in distinct.tolist()])[inverse]


def _pump_curve(project: Project, pump: int, units: Units) -> Floats:
    curve = round(project.number("getlinkvalue", pump + 1, Link.PUMP_CURVE))
    return np.asarray(project.curve(curve) * [units.flow.factor, units.length.factor])


def _points(file: InpFile, section: str, index: dict[bytes, int]) -> list[tuple[int, tuple[float, float]]]:
    """Like EPANET, pass over a line of the map that makes no sense."""
    points = []
    for _, _, words in file.section(section):
        try:
            element, x, y = index[words[0]], float(words[1]), float(words[2])
        except (LookupError, ValueError):
            continue
        if abs(x) + abs(y) <= caps.MAGNITUDE:
            points.append((element, (x, y)))
    return points


def _coordinates(file: InpFile, node_index: dict[bytes, int]) -> Floats:
    placed = dict(_points(file, "COORDINATES", node_index))
    coordinates = np.full((len(node_index), 2), np.nan)
    coordinates[list(placed)] = np.array(list(placed.values())).reshape(-1, 2)
    return coordinates


def _vertices(file: InpFile, link_index: dict[bytes, int]) -> tuple[tuple[tuple[float, float], ...], ...]:
    bends: list[tuple[tuple[float, float], ...]] = [()] * len(link_index)
    for link, points in groupby(
        sorted(_points(file, "VERTICES", link_index), key=itemgetter(0)), itemgetter(0)
    ):
        bends[link] = tuple(point for _, point in points)
    return tuple(bends)
