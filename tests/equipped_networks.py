"""Random networks with pumps, valves, tanks, emitters and controls, laid out as real ones are."""

import numpy as np

from tests.networks import LITRES_A_SECOND, ROUGHNESS

_PRESSURE_UNITS = {"PSI": 1.4216, "METERS": 1.0, "KPA": 9.8, "BAR": 0.098, "FEET": 3.28}


def equipped_network(seed):
    """Up to four looped districts, each joined to an earlier one by a pump, a valve or a check valve."""
    return _Drawing(np.random.default_rng(seed)).text()


class _Drawing:
    def __init__(self, random):
        self.random, self.sections, self.links = random, {}, 0
        self.units, self.law = random.choice(sorted(LITRES_A_SECOND)), random.choice(sorted(ROUGHNESS))
        self.is_us = self.units in ("GPM", "CFS")
        self.pressure_units = random.choice(sorted(_PRESSURE_UNITS))
        self.litre, self.pressure = LITRES_A_SECOND[self.units], _PRESSURE_UNITS[self.pressure_units]
        self.metre, self.bore = (3.28, 8) if self.is_us else (1, 200)

    def add(self, section, *words):
        words = (f"{word:.6g}" if isinstance(word, float) else str(word) for word in words)
        self.sections.setdefault(section, []).append(" ".join(words))

    def chance(self, share):
        return self.random.random() < share

    def link(self, section, *words):
        self.links += 1
        self.add(section, f"L{self.links}", *words)
        return f"L{self.links}"

    def pipe(self, start, end, status="Open"):
        length, roughness = (
            self.random.uniform(50, 900) * self.metre,
            self.random.uniform(*ROUGHNESS[self.law]),
        )
        return self.link(
            "PIPES", start, end, length, self.bore, roughness, self.random.choice([0, 0, 5]), status
        )

    def curve(self, points, x_unit, y_unit):
        name = f"C{len(self.sections.get('CURVES', ()))}"
        for x, y in points:
            self.add("CURVES", name, float(x * x_unit), float(y * y_unit))
        return name

    def pump(self, start, end, lift):
        flow = self.random.uniform(20, 60)
        shapes = (
            [(1, 1)],
            [(0, 1.4), (1, 1), (1.7, 0.3)],
            [(0, 1.5), (0.6, 1.3), (1.2, 0.9), (2, 0.1)],
            None,
        )
        shape = shapes[self.random.integers(len(shapes))]
        words = ["POWER", flow * lift / 200]
        if shape:
            words = ["HEAD", self.curve(shape, flow * self.litre, lift * self.metre)]
        words += [["SPEED", 1.1], ["PATTERN", "SPEEDS"], [], []][self.random.integers(4)]
        pump = self.link("PUMPS", start, end, *words)
        if self.chance(0.5):
            efficiency = self.curve([(0.2, 40), (1, 80), (2, 55)], flow * self.litre, 1)
            self.add("ENERGY", "PUMP", pump, "EFFIC", efficiency)
        return pump

    def valve(self, start, end):
        """On junctions of its own, since EPANET refuses valves that touch."""
        kind, inlet, outlet = (
            self.random.choice(["PRV", "PRV", "PSV", "FCV", "TCV", "PBV", "GPV"]),
            f"I{end}",
            f"O{end}",
        )
        setting = {
            "PRV": self.random.uniform(30, 65) * self.pressure,
            "PSV": self.random.uniform(30, 60) * self.pressure,
            "FCV": self.random.uniform(2, 30) * self.litre,
            "TCV": self.random.uniform(1, 300),
            "PBV": self.random.uniform(1, 9) * self.pressure,
            "GPV": self.curve([(0, 0), (10, 1), (50, 12)], self.litre, self.metre),
        }[kind]
        for junction in (inlet, outlet):
            self.add("JUNCTIONS", junction, 5.0 * self.metre, 0)
        self.pipe(start, inlet)
        self.pipe(outlet, end)
        valve = self.link("VALVES", inlet, outlet, self.bore, kind, setting, self.random.choice([0, 3]))
        if self.chance(0.15):
            self.add("STATUS", valve, "OPEN")
        if kind != "GPV" and self.chance(0.3):
            self.add("CONTROLS", "LINK", valve, setting * 0.8, "AT TIME", self.random.uniform(1, 11))
        return valve

    def tank(self, name, junction, head, feeder):
        level, curve = self.random.choice([0.0, 2.0, 3.0, 4.5, 6.0]), "*"
        if self.chance(0.3):
            curve = self.curve([(0, 0), (2, 150), (6, 900)], self.metre, self.metre**3)
        shape = (each * self.metre for each in (head - 3.0, level, 0.0, 6.0, self.random.uniform(6, 16)))
        self.add("TANKS", name, *shape, 0, curve, "YES" if self.chance(0.2) else "NO")
        self.pipe(*self.random.permutation([name, junction]))
        if feeder and self.chance(0.7):
            self.add("CONTROLS", "LINK", feeder, "OPEN IF NODE", name, "BELOW", 2.0 * self.metre)
            self.add("CONTROLS", "LINK", feeder, "CLOSED IF NODE", name, "ABOVE", 5.0 * self.metre)

    def district(self, number):
        random = self.random
        names = [f"J{number}_{i}" for i in range(random.integers(3, 9))]
        for index, name in enumerate(names):
            drawn = random.choice([0, 1, 2.5]) * self.litre if index else self.litre
            self.add(
                "JUNCTIONS",
                name,
                random.uniform(0, 15) * self.metre,
                float(drawn),
                random.choice(["DAY", ""]),
            )
            if index:
                self.pipe(names[random.integers(index)], name)
            if self.chance(0.08):
                self.add("EMITTERS", name, 0.2 * self.litre)
        for _ in range(random.integers(3)):
            status = random.choice(["Open", "Open", "CV", "Closed"])
            pipe = self.pipe(*random.choice(names, 2, replace=False), status)
            if status == "Closed" and self.chance(0.5):
                pressure = random.uniform(35, 60) * self.pressure
                self.add("CONTROLS", "LINK", pipe, "OPEN IF NODE", names[-1], "BELOW", pressure)
            elif status == "Open" and self.chance(0.3):
                self.add("CONTROLS", "LINK", pipe, "CLOSED AT CLOCKTIME", random.integers(1, 12), "AM")
        return names

    def text(self):
        random, districts = self.random, [self.district(0)]
        is_pumped = self.chance(0.6)
        self.add(
            "RESERVOIRS", "R", (10.0 if is_pumped else 70.0) * self.metre, "TIDE" if self.chance(0.3) else ""
        )
        feeder = self.pump("R", "J0_0", 60) if is_pumped else self.pipe("R", "J0_0")
        if is_pumped or self.chance(0.5):
            self.tank("T0", districts[0][-1], 65, feeder)
        for number in range(1, random.integers(1, 5)):
            names = self.district(number)
            for end in names[: 1 + self.chance(0.3)]:
                start, way = random.choice(districts[random.integers(number)]), random.random()
                feeder = (
                    self.pump(start, end, 15)
                    if way < 0.2
                    else self.pipe(start, end, "CV")
                    if way < 0.3
                    else self.valve(start, end)
                )
            if self.chance(0.7):
                self.tank(f"T{number}", names[-1], 72 if way < 0.2 else 50, feeder if way < 0.2 else None)
            districts.append(names)
        self.add("PATTERNS", "DAY", *random.uniform(0.3, 1.8, 7).tolist())
        self.add("PATTERNS", "SPEEDS", 1.0, 0.9, 0.0, 1.05)
        self.add("PATTERNS", "TIDE", 1.0, 1.02, 0.97)
        self.add("ENERGY", "GLOBAL PRICE 0.1\nGLOBAL PATTERN DAY")
        self.add("TIMES", "PATTERN TIMESTEP 2:00\nPATTERN START", random.choice(["0:00", "0:00", "1:30"]))
        self.add("TIMES", "START CLOCKTIME", random.choice(["12 AM", "10 PM"]))
        self.add("OPTIONS", f"UNITS {self.units}\nHEADLOSS {self.law}\nPRESSURE {self.pressure_units}")
        self.add(
            "OPTIONS",
            "EMITTER EXPONENT",
            random.choice([0.5, 0.8]),
            "\nSPECIFIC GRAVITY",
            random.choice([1, 1.03]),
        )
        order = "JUNCTIONS RESERVOIRS TANKS PIPES PUMPS VALVES STATUS EMITTERS CURVES"
        order += " PATTERNS CONTROLS ENERGY TIMES OPTIONS"
        return "".join(
            f"[{name}]\n" + "\n".join(self.sections.get(name, ())) + "\n" for name in order.split()
        )
