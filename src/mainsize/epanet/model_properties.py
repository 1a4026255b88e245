"""All that a model says besides its layout and its pipes, for comparing two files."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from mainsize.epanet.control_properties import controls_by_link
from mainsize.epanet.energy_properties import energy_by_pump
from mainsize.epanet.equipment import emitter_unit
from mainsize.epanet.model import Model
from mainsize.epanet.network import LinkKind, NodeKind
from mainsize.epanet.power_pumps import KILOWATTS_IN_A_HORSEPOWER, power_correction
from mainsize.epanet.properties import Amount, OpenModel, Pattern, Properties, Value
from mainsize.epanet.statements import is_number, option
from mainsize.epanet.toolkit import ACTIVE_VALVE, Link, Node, Option, Project, Time

_PLAIN_OPTIONS = {
    "TRIALS": Option.TRIALS,
    "SPECIFIC GRAVITY": Option.SPECIFIC_GRAVITY,
    "UNBALANCED": Option.UNBALANCED,
    "CHECKFREQ": Option.CHECK_FREQUENCY,
    "MAXCHECK": Option.MAX_CHECK,
    "DAMPLIMIT": Option.DAMP_LIMIT,
}
"""ACCURACY is not among them, since a verdict goes on to tight accuracy whatever the file says."""
_DEFAULT_TOLERANCES = {"HTOL": 5e-4, "QTOL": 1e-4, "RQTOL": 1e-7}
"""EPANET's defaults for the options that the toolkit cannot return."""
_TIMES = {
    "DURATION": Time.DURATION,
    "HYDRAULIC TIMESTEP": Time.HYDRAULIC_STEP,
    "PATTERN TIMESTEP": Time.PATTERN_STEP,
    "PATTERN START": Time.PATTERN_START,
    "START CLOCKTIME": Time.START_CLOCK,
}
_SIXTH_DECIMAL = 6e-7
"""The rounding of a number that is saved to six decimals."""

_Named = Iterator[tuple[str, str, Value]]
"""A property's name, its element's id, and its value."""


def read_properties(model: Model) -> Properties:
    """Every property that bears on the hydraulics or on the cost of pumping."""
    with Project(model.network.text) as project:
        opened = OpenModel(project, model)
        properties: Properties = {(name, "", ""): value for name, value in _options_and_times(opened)}
        for noun, named in (
            ("node", _junctions(opened)),
            ("node", _sources(opened)),
            ("link", _links(opened)),
        ):
            properties |= {(name, noun, element): value for name, element, value in named}
    return properties


def _options_and_times(model: OpenModel) -> Iterator[tuple[str, Value]]:
    project, units = model.project, model.units
    for name, code in _PLAIN_OPTIONS.items():
        yield f"the option {name}", Amount.of(project.number("getoption", code), rounding=_SIXTH_DECIMAL)
    for name, code, unit in (
        ("HEADERROR", Option.HEAD_ERROR, units.length),
        ("FLOWCHANGE", Option.FLOW_CHANGE, units.flow),
    ):
        yield f"the option {name}", Amount.of(project.number("getoption", code), unit.factor)
    for name, default in _DEFAULT_TOLERANCES.items():
        stated = option(model.file.section("OPTIONS"), name.encode())
        yield f"the option {name}", Amount.of(float(stated) if is_number(stated) else default, rounding=0)
    if project.node_values(Node.EMITTER).any():
        yield "the option EMITTER EXPONENT", Amount.of(project.number("getoption", Option.EMITTER_EXPONENT))
        yield "the option BACKFLOW ALLOWED", round(project.number("getoption", Option.EMITTER_BACKFLOW))
    yield "the demand model", _demand_model(model)
    times = _TIMES | ({"RULE TIMESTEP": Time.RULE_STEP} if model.file.section("RULES") else {})
    for name, time in times.items():
        yield f"{name} in [TIMES]", Amount.of_seconds(project.seconds("gettimeparam", time))


def _demand_model(model: OpenModel) -> Value:
    is_pressure_driven, least, required, exponent = model.project.outputs("getdemandmodel", "iddd")
    if not is_pressure_driven:
        return ()
    # wntr saves these pressures to two decimals.
    pressures = (Amount.of(each, model.units.pressure.factor, 6e-3) for each in (least, required))
    return *pressures, Amount.of(exponent)


def _junctions(model: OpenModel) -> _Named:
    project, network, units = model.project, model.network, model.units
    demands: dict[int, dict[Pattern, float]] = defaultdict(lambda: defaultdict(float))
    stated = network.demands
    for junction, base, pattern in zip(
        stated.junction.tolist(), stated.base.tolist(), stated.pattern.tolist(), strict=True
    ):
        demands[junction][model.patterns[pattern]] += base
    multiplier = project.number("getoption", Option.DEMAND_MULTIPLIER)
    # Other programs save demands to four or six decimals.
    rounding = min(1e-4, 1e-6 / units.flow.factor)
    means = {pattern: round(float(pattern.multipliers.mean()), 3) for pattern in model.patterns}
    emitter_factor = emitter_unit(units, network.equipment.emitter_exponent)
    emitters = project.node_values(Node.EMITTER).tolist()
    for junction, name in enumerate(network.node_ids[: network.junction_count]):
        shares = sorted(demands[junction].items(), key=lambda share: (means[share[0]], share[1]))
        demand = tuple(
            (pattern, Amount.of(base * multiplier, units.flow.factor, rounding))
            for pattern, base in shares
            if abs(base) > _SIXTH_DECIMAL
        )
        yield "demand", name, demand
        yield "emitter", name, Amount.of(emitters[junction], emitter_factor, _SIXTH_DECIMAL)


def _sources(model: OpenModel) -> _Named:
    network = model.network
    for node in range(network.junction_count, len(network.node_ids)):
        yield "level, volume or head pattern", network.node_ids[node], _source(model, node)


def _source(model: OpenModel, node: int) -> Value:
    def value(what: int) -> float:
        return model.project.number("getnodevalue", node + 1, what)

    if model.network.node_kind[node] != NodeKind.TANK:
        return model.patterns[round(value(Node.PATTERN))]
    length = model.units.length.factor
    levels = (Amount.of(value(what), length) for what in (Node.INITIAL_LEVEL, Node.MIN_LEVEL, Node.MAX_LEVEL))
    shape = model.curve(value(Node.VOLUME_CURVE), length, length**3) or Amount.of(
        value(Node.TANK_DIAMETER), length
    )
    return *levels, shape, round(value(Node.CAN_OVERFLOW))


def _links(model: OpenModel) -> _Named:
    network = model.network
    # A leak's area and its growth are for 100 units of pipe length.
    per_length = 1 / model.units.length.factor
    leaks = np.c_[model.project.link_values(Link.LEAK_AREA), model.project.link_values(Link.LEAK_EXPANSION)]
    controls, power_factor = controls_by_link(model), 1 / power_correction(model.file)
    if model.units.length.label != "m":
        power_factor *= KILOWATTS_IN_A_HORSEPOWER
    for link, name in enumerate(network.link_ids):
        yield "a control or rule", name, controls.get(name, ())
        if network.is_pipe[link]:
            yield "leakage", name, tuple(Amount.of(each, per_length, _SIXTH_DECIMAL) for each in leaks[link])
        else:
            yield "setting or curve", name, _pump_or_valve(model, link, power_factor)
    for name, energy in energy_by_pump(model):
        yield "energy price or efficiency", name, energy


def _pump_or_valve(model: OpenModel, link: int, power_factor: float) -> Value:
    def value(what: int) -> float:
        return model.project.number("getlinkvalue", link + 1, what)

    kind, flow, length = model.network.link_kind[link], model.units.flow.factor, model.units.length.factor
    if kind == LinkKind.GPV:
        return model.curve(value(Link.VALVE_CURVE), flow, length)
    status = round(value(Link.INITIAL_STATUS))
    setting = model.setting(link, value(Link.INITIAL_SETTING))
    if kind == LinkKind.PUMP:
        lift = model.curve(value(Link.PUMP_CURVE), flow, length) or Amount.of(
            value(Link.PUMP_POWER), power_factor
        )
        return setting, lift, model.patterns[round(value(Link.PATTERN))]
    curve = model.curve(value(Link.POSITIONAL_VALVE_CURVE), 1.0, 1.0) if kind == LinkKind.PCV else ()
    # A valve that is fixed open or closed has no use for its setting, and EPANET 2.2 does not save it.
    return status, setting if status == ACTIVE_VALVE else (), curve
