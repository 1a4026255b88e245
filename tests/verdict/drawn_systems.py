"""Small water systems drawn at random, and a file for each of their loadings, written without Mainsize."""

import random
from dataclasses import dataclass, field, replace

HOUR = 3600
PRICES = {80: 16, 100: 22, 150: 40, 200: 60, 300: 110}


@dataclass(frozen=True)
class Switch:
    """A control or rule that gives a link a status or setting."""

    link: str
    state: str
    on: str
    """One of "time", "clock", "window" (a rule on the clock), "after" (a rule on time), "level",
    "level rule" and "pressure"."""
    value: float
    until: int = 0
    node: str = ""
    is_below: bool = False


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

    def expanded(self):
        """By the names that the manual gives them."""
        fires = [replace(self, name=f"{self.name} at {at}", hydrants=(at,)) for at in self.hydrants] or [self]
        without = [
            replace(fire, name=f"{fire.name} without {link}", closed=(*self.closed, link), outages=(link,))
            for fire in fires
            for link in self.outages
        ]
        return without or fires


@dataclass
class System:
    """Metres, millimetres and litres a second."""

    start_hour: int
    max_velocity: float | None
    may_omit: bool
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
    switches: list = field(default_factory=list)
    cases: list = field(default_factory=list)


def draw_system(seed):
    """A few junctions, with any of pumps, tanks, valves, emitters, patterns, controls and rules."""
    draw = random.Random(seed)
    system = System(draw.choice([0, 0, 6, 21]), draw.choice([None, None, 2.0]), draw.random() < 0.2)
    system.patterns["use"] = [round(draw.uniform(0.3, 1.8), 2) for _ in range(draw.choice([4, 6, 24]))]
    system.patterns["speed"] = [draw.choice([0, 0.9, 1, 1, 1.1]) for _ in range(4)]
    for number in range(draw.randint(3, 6)):
        demand = draw.choice([0, -1, 2, 4, 6, 9, 12]) if number else 5
        elevation = draw.randint(0, 20) if demand else draw.randint(0, 52)
        system.junctions[f"J{number}"] = elevation, demand, draw.choice(["use", "use", ""])
    _lay_links(system, draw)
    if draw.random() < 0.3:
        system.emitters[draw.choice([*system.junctions])] = draw.choice([0.1, 0.6])
    system.switches = [_draw_switch(system, draw) for _ in range(draw.choice([0, 1, 2, 3]))]
    system.cases = [_draw_case(system, draw, f"case{number}") for number in range(draw.choice([1, 1, 2]))]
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


def _draw_switch(system, draw):
    link = draw.choice([*_closable(system)[-4:], *system.pumps, *system.valves])
    states = ["OPEN", "CLOSED"] + ["0.9"] * (link in system.pumps) + ["30"] * (link in system.valves)
    on = draw.choice(
        ["time", "clock", "window", "after", "pressure"] + ["level", "level rule"] * len(system.tanks)
    )
    state, is_below = draw.choice(states), draw.random() < 0.5
    if on == "pressure":
        return Switch(link, state, on, draw.randint(25, 60), node="J0", is_below=is_below)
    if on.startswith("level"):
        return Switch(link, state, on, draw.choice([0.5, 1.5, 2.5, 3.5]), node="T", is_below=is_below)
    hour = draw.randint(1, 12)
    return Switch(link, state, on, hour, until=hour + draw.randint(1, 9))


def _draw_case(system, draw, name):
    case = Case(
        name, draw.choice([10, 20, 30]), draw.choice([1, 1, 1.5, 0.5]), draw.choice([0, 0, 3, 7, 12, 31])
    )
    if draw.random() < 0.35:
        case = replace(
            case, hours=draw.choice([1.5, 3, 6]), refills=bool(system.tanks) and draw.random() < 0.3
        )
    elif draw.random() < 0.3:
        case = replace(case, hour=case.hour + 0.5)
    if draw.random() < 0.2:
        case = replace(case, closed=(draw.choice(_closable(system)[1:]),))
    if draw.random() < 0.3:
        hydrants = draw.sample([name for name in system.junctions if name != "inlet"], 2)
        case = replace(case, hydrants=tuple(hydrants), fire_flow=draw.choice([8, 20]))
    if draw.random() < 0.25 and name != "case0":
        case = replace(case, outages=tuple(draw.sample(_closable(system), 2)))
    return case


def problem_files(system):
    """What a user would hand to Mainsize, by name."""
    lines = ['network = "net.inp"', 'catalog = "pipes.csv"', "[limits]", 'junctions = "demand"']
    lines += [f"max_velocity = {system.max_velocity}"] * bool(system.max_velocity)
    for case in system.cases:
        lines += ["[[loading]]", f'name = "{case.name}"', f"min_pressure = {case.min_pressure}"]
        lines += [f"demand_multiplier = {case.multiplier}", f"time = {case.hour}", f"duration = {case.hours}"]
        lines += [
            f"{key} = {[*ids]}" for key in ("closed", "hydrants", "outages") if (ids := getattr(case, key))
        ]
        lines += [f"fire_flow = {case.fire_flow}"] * bool(case.hydrants) + ['tanks = "refill"'] * case.refills
    prices = {0: 0} | PRICES if system.may_omit else PRICES
    return {
        "problem.toml": "\n".join(lines),
        "pipes.csv": "diameter,cost\n" + "".join(f"{size},{cost}\n" for size, cost in prices.items()),
        "net.inp": case_file(system, Case("as it stands", 0), dict.fromkeys(system.pipes, 150)),
    }


def case_file(system, case, diameters):
    """A network whose time 0 is the case's first instant."""
    hour, shut = int(case.hour), {*case.closed, *(pipe for pipe, size in diameters.items() if not size)}
    states = _states_at(system, case.hour) | dict.fromkeys(shut, "CLOSED")
    switches = [each for each in system.switches if each.link not in shut]
    sections = {
        "JUNCTIONS": [(name, junction[0]) for name, junction in system.junctions.items()],
        "RESERVOIRS": system.reservoirs.items(),
        "TANKS": [
            (name, floor, level, 0, top, width, 0)
            for name, (floor, level, top, width) in system.tanks.items()
        ],
        "PIPES": [
            (name, a, b, length, diameters[name] or 100, 120, 0, status)
            for name, (a, b, length, status) in system.pipes.items()
        ],
        "PUMPS": [
            (name, a, b, "HEAD", name, f"PATTERN {pattern}" if pattern and name not in shut else "")
            for name, (a, b, _, _, pattern) in system.pumps.items()
        ],
        "VALVES": [(name, a, b, 150, *rest, 0) for name, (a, b, *rest) in system.valves.items()],
        "CURVES": [(name, *pump[2:4]) for name, pump in system.pumps.items()],
        "PATTERNS": [
            (name, *(row[(hour + i) % len(row)] for i in range(len(row))))
            for name, row in system.patterns.items()
        ],
        "DEMANDS": [
            *(
                (name, demand * case.multiplier, pattern)
                for name, (_, demand, pattern) in system.junctions.items()
            ),
            *((name, case.fire_flow) for name in case.hydrants),
        ],
        "EMITTERS": system.emitters.items(),
        "STATUS": states.items(),
        "CONTROLS": [(line,) for each in switches if (line := _control(each, case.hour))],
        "RULES": [
            (f"RULE {n}\n{text}",) for n, each in enumerate(switches) if (text := _rule(each, case.hour))
        ],
        "TIMES": [
            ("DURATION", case.hours),
            ("START CLOCKTIME", (system.start_hour + case.hour) % 24),
            ("RULE TIMESTEP", "0:06"),
        ],
        "OPTIONS": [("UNITS LPS",), ("ACCURACY 0.00001",), ("TRIALS 200",)],
    }
    return "".join(
        f"[{name}]\n" + "".join(" ".join(map(str, row)) + "\n" for row in rows)
        for name, rows in sections.items()
    )


def _states_at(system, hour):
    """Walk through the rule steps. At each, the first rule on a link acts, and then the controls."""
    states = {name: "CLOSED" for name, pipe in system.pipes.items() if pipe[3] == "Closed"}
    for now in (tenth / 10 for tenth in range(round(10 * hour) + 1)):
        clock = (system.start_hour + now) % 24
        orders = {
            each.link: each.state
            for each in reversed(system.switches if now else [])
            if {"window": each.value <= clock < each.until, "after": now >= each.value}.get(each.on)
        }
        # A rule opens only what is closed.
        states |= {link: new for link, new in orders.items() if new != "OPEN" or states.get(link) == "CLOSED"}
        for each in system.switches:
            if now < hour and {"time": now, "clock": clock}.get(each.on) == each.value:
                states[each.link] = each.state
    return states


def _control(switch, hour):
    when = {
        "time": f"AT TIME {switch.value - hour}" if switch.value >= hour else "",
        "clock": f"AT CLOCKTIME {switch.value}:00",
    } | dict.fromkeys(
        ("level", "pressure"),
        f"IF NODE {switch.node} {'BELOW' if switch.is_below else 'ABOVE'} {switch.value}",
    )
    return when.get(switch.on) and f"LINK {switch.link} {switch.state} {when[switch.on]}"


def _rule(switch, hour):
    premise = {
        "window": f"SYSTEM CLOCKTIME >= {switch.value}:00\nAND SYSTEM CLOCKTIME < {switch.until}:00",
        "after": f"SYSTEM TIME >= {max(switch.value - hour, 0)}",
        "level rule": f"TANK T LEVEL {'BELOW' if switch.is_below else 'ABOVE'} {switch.value}",
    }.get(switch.on)
    action = f"{'STATUS' if switch.state.isalpha() else 'SETTING'} IS {switch.state}"
    return premise and f"IF {premise}\nTHEN LINK {switch.link} {action}"
