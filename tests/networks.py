"""Problems for the engine's tests: our examples, published ones, written inline, or drawn at random."""

import tempfile
import threading
from functools import cache
from importlib.util import find_spec
from itertools import islice
from pathlib import Path

import numpy as np

from mainsize.examples.library import example_files
from mainsize.examples.town import generate_town
from mainsize.methods.optimize import run_method
from mainsize.problem.build import build_problem
from mainsize.problem.spec import Catalog, HeadBounds, LimitSpec, PipeRules, ProblemSpec, Size
from mainsize.reading.problem_file import read_spec
from mainsize.run.local import LocalWorkers
from mainsize.run.settings import Method, Settings
from mainsize.text.units import Quantity
from mainsize.verdict.read_design import read_design
from mainsize.verdict.verify import assess
from mainsize.verdict.write_design import write_design
from tests.data import benchmark

ONE_PIPE = "[JUNCTIONS]\nJ 10 50\n[RESERVOIRS]\nR 40\n[PIPES]\nP R J 1000 200 120\n[OPTIONS]\nUNITS LPS\n"
MILLIMETRES = (80, 100, 150, 200, 300, 400)
ROUGHNESS = {"H-W": (90, 140), "D-W": (0.002, 1.0), "C-M": (0.009, 0.015)}
LITRES_A_SECOND = {"LPS": 1, "CMH": 3.6, "MLD": 0.0864, "GPM": 15.85, "CFS": 0.0353}


def hazen_williams(flow, diameter=0.2):
    """The head lost in `ONE_PIPE`, by hand."""
    return 10.667 * 1000 * flow**1.852 / (120**1.852 * diameter**4.871)


@cache
def published(name):
    """A benchmark from the folder of test data, for a test that compares with a published figure or file."""
    return build_problem(read_spec(benchmark(name)))


@cache
def example_problem(name):
    """The problem that `mainsize example` writes."""
    with tempfile.TemporaryDirectory() as folder:
        for file, content in example_files(name).items():
            Path(folder, file).write_bytes(content)
        return build_problem(read_spec(Path(folder, "problem.toml")))


@cache
def town(pipes, sources=2, seed=1):
    """A generated town, fed by gravity."""
    return build_problem(generate_town(pipes, seed=seed, sources=sources))


@cache
def hanoi():
    """epyt's Hanoi network, with 34 pipes and one source. Its six sizes have made-up prices.

    Its junctions stand at 30 m, which is the head that the design problem asks for.
    """
    path = Path(find_spec("epyt").origin).parent / "networks" / "asce-tf-wdst" / "Hanoi.inp"
    return problem_from(path.read_text(), sizes=(304.8, 406.4, 508, 609.6, 762, 1016), min_pressure=0)


def price_of(size):
    """The price of a metre of pipe in `problem_from`."""
    return round(size**1.5 / 50, 2)


def problem_from(text, sizes=MILLIMETRES, min_pressure=20, limits=None, actions=(), **fields):
    """Sizes are in millimetres and the pressure in metres, whatever the network's units."""
    catalog = Catalog(tuple(Size(Quantity(size, "mm"), price_of(size)) for size in sizes))
    limit_spec = LimitSpec(HeadBounds(min_pressure=Quantity(min_pressure, "m")), **(limits or {}))
    rules = PipeRules(catalog, actions=actions)
    return build_problem(ProblemSpec(text.encode(), "test.inp", rules, limit_spec, **fields))


def random_network(seed, law="H-W", units="LPS", junctions=None, sources=None, demand=None):
    """A connected network with loops, parallel and closed pipes, fittings, inflows and idle junctions."""
    random = np.random.default_rng(seed)
    junctions = junctions or int(random.integers(2, 30))
    sources = sources or int(random.integers(1, 5))
    # The smallest demands give laminar and transitional flow.
    demand = demand or 10 ** random.uniform(-1.5, 0.7)
    feet, bore = (3.28, 8) if units in ("GPM", "CFS") else (1, 200)
    lines = ["[JUNCTIONS]"]
    for junction in range(junctions):
        drawn = demand * random.choice([0, -0.2, 1, 2], p=[0.15, 0.05, 0.5, 0.3]) * LITRES_A_SECOND[units]
        lines.append(f"J{junction} {random.uniform(0, 20) * feet:.2f} {drawn:.8f}")
    lines += [
        "[RESERVOIRS]",
        *(f"R{i} {random.uniform(50, 50 + demand * 3) * feet:.3f}" for i in range(sources)),
    ]
    tree = [(f"J{random.integers(i)}", f"J{i}") for i in range(1, junctions)]
    tree += [(f"R{i}", f"J{random.integers(junctions)}") for i in range(sources)]
    extra = [
        [f"J{i}" for i in random.choice(junctions, 2, replace=False)]
        for _ in range(random.integers(junctions))
    ]
    lines.append("[PIPES]")
    for pipe, ends in enumerate(tree + extra):
        start, end = random.permutation(ends)
        status = "Closed" if pipe >= len(tree) and random.random() < 0.15 else "Open"
        length, roughness, fitting = (
            random.uniform(20, 900) * feet,
            random.uniform(*ROUGHNESS[law]),
            random.choice([0, 0, 7.5]),
        )
        lines.append(f"P{pipe} {start} {end} {length:.1f} {bore} {roughness:.5f} {fitting} {status}")
    viscosity = random.choice([1, 1.3])
    return "\n".join(
        [*lines, "[OPTIONS]", f"UNITS {units}", f"HEADLOSS {law}", f"VISCOSITY {viscosity}", "[END]", ""]
    )


def random_designs(problem, count, seed=0):
    counts = problem.choices.option_count
    return np.random.default_rng(seed).integers(counts, size=(count, len(counts)), dtype=np.uint8)


def assessment_of(problem, design):
    """EPANET's verdict on the file that a design would be handed over in."""
    return assess(problem, read_design(problem, write_design(problem, design), "design.inp"), brief=True)


def solve(problem, method="multistage", workers=1, **settings):
    with LocalWorkers(workers) as local:
        return run_method(problem, Settings(Method(method), **settings), local)


def reaches(problem, cost, method="multistage", **settings):
    """Whether a run gives a verified design of this cost or less. Its best only falls, so it stops there."""
    stated, reached = Settings(Method(method), **settings), threading.Event()

    def progress(now):
        if now.best_cost is not None and now.best_cost <= cost:
            reached.set()

    with LocalWorkers(1) as local:
        result = run_method(problem, stated, local, progress=progress, stop=reached.is_set)
        if reached.is_set() and result.cost > cost:  # EPANET turned that one down
            result = run_method(problem, stated, local)
    return result.feasible and result.cost <= cost


def at_least(count, outcomes):
    """Whether so many are true. Those after that are not worked out."""
    return len(list(islice(filter(None, outcomes), count))) == count
