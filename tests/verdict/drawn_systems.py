"""Small water systems drawn at random, and their files, written without Mainsize."""

import math
import random
from dataclasses import dataclass, field, replace

PRICES = {80: 16, 100: 22, 150: 40, 200: 60, 300: 110}
CLASSES = {6: 1.0, 10: 1.2, 25: 1.7}
"""For each rating in bar, the factor on a price."""


@dataclass(frozen=True)
class Case:
    """A stated loading or, once it has at most one hydrant and one outage, a hydraulic case."""

    name: str
    min_pressure: float
    multiplier: float = 1.0
    hour: float = 0
    hours: float = 0
    closed: tuple = ()
    hydrants: tuple = ()
    fire_flow: float = 0.0
    outages: tuple = ()
    refills: bool = False
    opened: tuple = ()
    tank_fill: float | None = None
    during: str = ""

    def period(self, system):
        """The case during which this one begins, if any."""
        return next((case for case in system.cases if case.name == self.during), None)

    def expanded(self, system, twins):
        """A case for each hydrant, outage and starting hour. `twins` has the parallel pipes that are laid."""
        links = [*self.outages, *(twins[link] for link in self.outages if link in twins)]
        fires = [replace(self, hydrants=(at,)) for at in self.hydrants] or [self]
        cases = [
            replace(fire, closed=(*self.closed, link), outages=(link,)) for fire in fires for link in links
        ]
        if period := self.period(system):
            hours = [period.hour + hour for hour in range(math.ceil(period.hours))]
            return [replace(case, hour=hour) for case in cases or fires for hour in hours]
        return cases or fires


@dataclass
class System:
    """Metres, millimetres and litres a second."""

    start_hour: int
    max_velocity: float | None
    may_omit: bool
    max_pressure: float | None = None
    is_rated: bool = False
    may_double: bool = False
    junctions: dict = field(default_factory=dict)
    """(elevation, demand, pattern)"""
    reservoirs: dict = field(default_factory=dict)
    tanks: dict = field(default_factory=dict)
    """(elevation, initial level, highest level, diameter)"""
    pipes: dict = field(default_factory=dict)
    """(start, end, length, status)"""
    pumps: dict = field(default_factory=dict)
    """(start, end, flow, head, pattern)"""
    valves: dict = field(default_factory=dict)
    """(start, end, kind, setting)"""
    emitters: dict = field(default_factory=dict)
    patterns: dict = field(default_factory=dict)
    controls: list = field(default_factory=list)
    rules: list = field(default_factory=list)
    cases: list = field(default_factory=list)

    def is_customer(self, name):
        return self.junctions[name][1] > 0 or name in self.emitters


def draw_system(seed):
    """A few junctions, with any of pumps, tanks, valves, emitters, patterns, controls and rules."""
    draw = random.Random(seed)
    system = System(draw.choice([0, 0, 6, 21]), draw.choice([None, None, 2.0]), draw.random() < 0.2)
    system.max_pressure = draw.choice([None, None, None, 65, 90])
    system.is_rated = draw.random() < 0.3
    system.may_double = not system.may_omit and draw.random() < 0.15
    system.patterns["use"] = [round(draw.uniform(0.3, 1.8), 2) for _ in range(draw.choice([4, 6, 24]))]
    system.patterns["speed"] = [draw.choice([0, 0.9, 1, 1, 1.1]) for _ in range(4)]
    for number in range(draw.randint(3, 6)):
        demand = draw.choice([0, -1, 2, 4, 6, 9, 12]) if number else 5
        elevation = draw.randint(0, 20) if demand else draw.randint(0, 52)
        system.junctions[f"J{number}"] = elevation, demand, draw.choice(["use", "use", ""])
    _lay_links(system, draw)
    for name in draw.sample([*system.junctions], draw.choice([0, 0, 0, 1, 2])):
        system.emitters[name] = draw.choice([0.1, 0.6])
    system.controls = [_draw_control(system, draw) for _ in range(draw.choice([0, 0, 1, 2]))]
    system.rules = [_draw_rule(system, draw) for _ in range(draw.choice([0, 0, 0, 1, 2, 3]))]
    for number in range(draw.choice([1, 1, 2, 2])):
        system.cases.append(_draw_case(system, draw, f"case{number}"))
    return system


def _lay_links(system, draw):
    names = [*system.junctions]

    def pipe(start, end, status="Open"):
        system.pipes[f"P{len(system.pipes)}"] = start, end, draw.randint(1, 12) * 100, status

    def pump(start, end, head):
        pattern = draw.choice(["", "", "speed"])
        system.pumps[f"U{len(system.pumps)}"] = start, end, draw.choice([15, 30, 50]), head, pattern

    system.reservoirs["R"] = draw.randint(55, 75)
    pipe("R", "J0")
    if draw.random() < 0.5:
        system.reservoirs["W"], system.junctions["inlet"] = draw.randint(5, 20), (draw.randint(0, 6), 0, "")
        pipe("W", "inlet")
        pump("inlet", draw.choice(names), draw.randint(40, 70))
    if draw.random() < 0.5:
        level, diameter = draw.choice([0, 0.1, 2, 2, 3, 4]), draw.choice([3, 8, 15])
        system.tanks["T"] = draw.randint(45, 65), level, 4, diameter
        pipe("T", draw.choice(names))
    for number, name in enumerate(names[1:], 1):
        above, chance = draw.choice(names[:number]), draw.random()
        if chance < 0.15 and not system.valves:
            kind = draw.choice(["PRV", "PRV", "PSV", "FCV", "TCV", "PBV"])
            setting = draw.randint(25, 45) if kind in ("PRV", "PSV") else draw.randint(3, 20)
            system.valves["V"] = above, name, kind, setting
        elif chance > 0.95:
            pump(above, name, draw.randint(5, 20))
        else:
            pipe(above, name)
    for _ in range(draw.randint(1, 3)):
        pipe(*draw.sample(names, 2), draw.choice(["Open"] * 5 + ["CV"] + ["Closed"] * (not system.may_omit)))


def _closable(system):
    return [*(name for name, pipe in system.pipes.items() if pipe[3] != "CV"), *system.pumps, *system.valves]


def _draw_action(system, draw):
    """A link, and a status or a setting for it."""
    link = draw.choice([*_closable(system)[-4:], *system.pumps, *system.valves])
    settings = ["0.9"] if link in system.pumps else ["30"] if link in system.valves else []
    return link, draw.choice(["OPEN", "CLOSED", *settings])


def _draw_control(system, draw):
    side = draw.choice(["BELOW", "ABOVE"])
    triggers = [
        f"AT TIME {draw.randint(1, 12)}",
        f"AT CLOCKTIME {draw.randint(1, 12)}:00",
        f"IF NODE J0 {side} {draw.randint(25, 60)}",
        *(f"IF NODE {tank} {side} {draw.choice([0.5, 1.5, 2.5, 3.5])}" for tank in system.tanks),
    ]
    return "LINK {} {} {}".format(*_draw_action(system, draw), draw.choice(triggers))


def _draw_premise(system, draw):
    side = draw.choice(["BELOW", "ABOVE"])
    on_time = [
        f"SYSTEM CLOCKTIME {draw.choice(['>=', '<'])} {draw.randint(1, 20)}:00",
        f"SYSTEM TIME >= {draw.randint(1, 12)}",
    ]
    on_level = [f"TANK {tank} LEVEL {side} {draw.choice([0.5, 1.5, 2.5, 3.5])}" for tank in system.tanks]
    on_solution = [
        f"JUNCTION J0 PRESSURE {side} {draw.randint(25, 60)}",
        f"LINK {draw.choice(_closable(system))} STATUS IS {draw.choice(['OPEN', 'CLOSED'])}",
        f"LINK {draw.choice([*system.pipes])} FLOW {side} {draw.randint(2, 20)}.37",
        f"SYSTEM DEMAND {side} {draw.randint(10, 40)}.371",
    ]
    return draw.choice([*on_time, *on_time, *on_level, *on_level, *on_solution])


def _draw_rule(system, draw):
    link, state = _draw_action(system, draw)
    lines = [f"IF {_draw_premise(system, draw)}"]
    lines += [
        f"{draw.choice(['AND', 'AND', 'OR'])} {_draw_premise(system, draw)}"
        for _ in range(draw.randint(0, 2))
    ]
    lines.append(f"THEN LINK {link} {'STATUS' if state.isalpha() else 'SETTING'} IS {state}")
    if draw.random() < 0.3:
        lines.append(f"ELSE LINK {link} STATUS IS {'OPEN' if state == 'CLOSED' else 'CLOSED'}")
    return "\n".join(lines)


def _draw_case(system, draw, name):
    case = Case(name, draw.choice([10, 20, 30]), draw.choice([1, 1, 1.5, 0.5]))
    periods = [
        each for each in system.cases if each.hours and not (each.hydrants or each.closed or each.opened)
    ]
    if periods and draw.random() < 0.8:
        case = replace(case, during=periods[0].name, hours=draw.choice([0, 0, 1.5]))
    else:
        case = replace(case, hour=draw.choice([0, 0, 3, 7, 7.5, 12, 31]))
        case = replace(case, tank_fill=draw.choice([None, None, None, 0.2, 0.9]) if system.tanks else None)
        if draw.random() < 0.4:
            refills = bool(system.tanks) and draw.random() < 0.3
            case = replace(case, hours=draw.choice([1.5, 3, 6]), refills=refills)
    closed, opened = draw.sample(_closable(system)[1:], 2)
    if draw.random() < 0.15:
        case = replace(case, closed=(closed,))
    if (
        draw.random() < 0.15
        and opened not in system.valves
        and not (system.may_omit and opened in system.pipes)
    ):
        case = replace(case, opened=(opened,))
    if draw.random() < (0.7 if case.during else 0.25):
        hydrants = draw.sample([name for name in system.junctions if name != "inlet"], 2)
        case = replace(case, hydrants=tuple(hydrants), fire_flow=draw.choice([8, 20]))
    if draw.random() < 0.5 and name != "case0":
        beside_devices = {
            node for device in (*system.pumps.values(), *system.valves.values()) for node in device[:2]
        }
        beside = [link for link in _closable(system) if beside_devices & set(system.pipes.get(link, ())[:2])]
        case = replace(case, outages=tuple(dict.fromkeys([*beside[:2], *draw.sample(_closable(system), 2)])))
    return case


def problem_files(system):
    """What a user would hand to Mainsize, by name."""
    lines = ['network = "net.inp"', 'catalog = "pipes.csv"', "[limits]", 'junctions = "demand"']
    lines += _stated(max_velocity=system.max_velocity, max_pressure=system.max_pressure)
    if system.may_double:
        lines += ["[pipes]", 'actions = ["keep", "parallel"]']
    for case in system.cases:
        lines += ["[[loading]]", f'name = "{case.name}"']
        lines += _stated(min_pressure=case.min_pressure, demand_multiplier=case.multiplier, time=case.hour)
        lines += _stated(
            duration=case.hours, during=case.during, tank_fill=case.tank_fill, fire_flow=case.fire_flow
        )
        lines += _stated(
            closed=[*case.closed], open=[*case.opened], hydrants=[*case.hydrants], outages=[*case.outages]
        )
        lines += _stated(tanks=case.refills and "refill")
    return {"problem.toml": "\n".join(lines), "pipes.csv": _catalog(system), "net.inp": _network(system)}


def _stated(**values):
    return [f"{key} = {value!r}" for key, value in values.items() if value]


def _catalog(system):
    rows = ["name,diameter,cost,rating (bar)", *(["none,0,0,"] if system.may_omit else [])]
    for size, price in PRICES.items():
        rated = [f"{size}/{bar},{size},{price * factor:g},{bar}" for bar, factor in CLASSES.items()]
        rows += rated if system.is_rated else [f"{size},{size},{price},"]
    return "\n".join(rows)


def _network(system):
    sections = {
        "JUNCTIONS": [(name, *junction) for name, junction in system.junctions.items()],
        "RESERVOIRS": system.reservoirs.items(),
        "TANKS": [
            (name, floor, level, 0, top, width, 0)
            for name, (floor, level, top, width) in system.tanks.items()
        ],
        "PIPES": [
            (name, a, b, length, 150, 120, 0, status) for name, (a, b, length, status) in system.pipes.items()
        ],
        "PUMPS": [
            (name, a, b, "HEAD", name, pattern and f"PATTERN {pattern}")
            for name, (a, b, _, _, pattern) in system.pumps.items()
        ],
        "VALVES": [(name, a, b, 150, *rest, 0) for name, (a, b, *rest) in system.valves.items()],
        "CURVES": [(name, *pump[2:4]) for name, pump in system.pumps.items()],
        "PATTERNS": [(name, *row) for name, row in system.patterns.items()],
        "EMITTERS": system.emitters.items(),
        "CONTROLS": [(line,) for line in system.controls],
        "RULES": [(f"RULE R{number}\n{text}",) for number, text in enumerate(system.rules)],
        "TIMES": [
            ("START CLOCKTIME", system.start_hour),
            ("HYDRAULIC TIMESTEP 0:30",),
            ("REPORT TIMESTEP 0:30",),
            ("RULE TIMESTEP 0:06",),
        ],
        "OPTIONS": [("UNITS LPS",), ("ACCURACY 0.00001",), ("TRIALS 200",), ("UNBALANCED CONTINUE",)],
    }
    return "".join(
        f"[{name}]\n" + "".join(" ".join(map(str, row)) + "\n" for row in rows)
        for name, rows in sections.items()
    )
