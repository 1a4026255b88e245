"""Problem files with fires, outages, works and a day of pumping, small enough to work out by hand."""

import math

CATALOG = "diameter,cost\n100,10\n150,20\n200,30\n"

# Two equal mains feed A, and B hangs from A.
MAINS = """[JUNCTIONS]
A 0 0
B 0 10
[RESERVOIRS]
R 50
[PIPES]
north R A 1000 150 100
south R A 1000 150 100
spur A B 500 100 100
[COORDINATES]
R 400000 300000
A 401000 300000
B 401000 300500
[OPTIONS]
UNITS LPS
"""

FIRES_AND_OUTAGES = """[[loading]]
name = "fire"
fire_flow = 10
hydrants = ["A", "B"]
[[loading]]
name = "burst"
outages = ["*"]
"""

# The pump runs until 6:00, and the tank then gives 10 L/s alone.
PUMPED = """[JUNCTIONS]
A 0 0
B 0 10
[RESERVOIRS]
R 0
[TANKS]
T 40 5 1 9 20 0
[PIPES]
rising A T 100 200 130
main T B 100 200 130
[PUMPS]
P R A HEAD C
[CURVES]
C 20 45
[CONTROLS]
LINK P CLOSED AT TIME 6
[ENERGY]
GLOBAL EFFICIENCY 80
[TIMES]
DURATION 24
[OPTIONS]
UNITS LPS
"""

DAY = '[[loading]]\nname = "day"\nduration = "24 h"\n'
ENERGY = '[energy]\nloading = "day"\nprice = 0.1\nyears = 10\ndiscount_rate = 0\n'

# Each branch can be served in one way only, or is served already.
BRANCHES = """[JUNCTIONS]
A 0 1
B 0 20
C 0 20
D 0 10
E 0 1
[RESERVOIRS]
R 50
[PIPES]
a R A 1000 100 100
b R B 1000 100 100
c R C 1000 100 100
d R D 1000 100 60
e R E 1000 100 100
[OPTIONS]
UNITS LPS
"""
WORKS = "".join(
    f'[[group]]\nname = "{pipe}"\npipes = ["{pipe}"]\nactions = {actions}\n{more}'
    for pipe, actions, more in (
        ("a", ["keep", "parallel"], ""),
        ("b", ["keep", "replace"], ""),
        ("c", ["keep", "parallel"], ""),
        ("d", ["keep", "reline"], 'relining = "relining.csv"\n'),
        ("e", ["build"], ""),
    )
)


def write_problem(folder, network, rest="", *, top="", catalog=CATALOG, min_pressure=20):
    """Write a problem file with all that it names, and return it. `rest` begins inside [limits]."""
    folder.mkdir(exist_ok=True)
    head = (
        f'network = "network.inp"\ncatalog = "catalog.csv"\n{top}\n[limits]\nmin_pressure = {min_pressure}\n'
    )
    for name, text in (
        ("network.inp", network),
        ("catalog.csv", catalog),
        ("relining.csv", "diameter,cost,roughness\n100,4,140\n"),
        ("problem.toml", head + rest),
    ):
        (folder / name).write_text(text, encoding="utf-8")
    return folder / "problem.toml"


def head_loss(litres_a_second, length, millimetres, roughness=100):
    """By Hazen and Williams, in metres."""
    flow, diameter = litres_a_second / 1000, millimetres / 1000
    return 10.667 * length * flow**1.852 / (roughness**1.852 * diameter**4.871)


def pressure_at_b(flow, mains=2):
    """In `MAINS`, when B alone draws water."""
    return 50 - head_loss(flow / mains, 1000, 150) - head_loss(flow, 500, 100)


def most_at_b(mains=2):
    """The flow that leaves B with 20 m."""
    return (30 / (50 - pressure_at_b(1, mains))) ** (1 / 1.852)


TANK_FALL_AN_HOUR = 0.010 * 3600 / (math.pi * 10**2)
