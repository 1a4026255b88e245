"""A small network, and a way to state problems on it as a user would: in files."""

import textwrap

import numpy as np

from mainsize.problem.build import build_problem
from mainsize.reading.problem_file import read_spec
from mainsize.verdict.read_design import read_design
from mainsize.verdict.verify import assess

NETWORK = """\
[TITLE]
A loop with a spur
[JUNCTIONS]
;ID  Elev  Demand
 A   10    5
 B   12    8      ; the school
 C   14    6
 007 11    0
[RESERVOIRS]
 R   60
[PIPES]
 1   R  A    100  200  120  0  Open
 2   A  B    200  150  120  0  Open  ; high street
 3   A  C    300  150  120  0  Open
 N4  B  C    400  100  120  0  Open
 N5  C  007  500  100  120  0  Open
[TAGS]
 LINK N4 new
 LINK N5 new
 NODE B hydrant
 NODE 007 hydrant
[OPTIONS]
 UNITS LPS
[COORDINATES]
 A 1.5 2
[VERTICES]
 2 3 4
[END]
"""
CATALOG = "diameter,cost\n100,10\n150,20\n200,35\n"
LIMITS = "[limits]\nmin_pressure = 20\n"


def with_lines(lines, network=NETWORK):
    """The network with more sections at its end."""
    return network.replace("[END]", f"{textwrap.dedent(lines).strip()}\n[END]")


def write_problem(folder, body="", *, network=NETWORK, catalog=CATALOG, limits=LIMITS, top="", files=None):
    """Write a problem's files, and return the problem file."""
    text = f'network = "town.inp"\ncatalog = "pipes.csv"\n{top}\n{limits}\n{textwrap.dedent(body)}'
    for name, content in {"town.inp": network, "pipes.csv": catalog, "p.toml": text, **(files or {})}.items():
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / "p.toml"


def load(folder, body="", **parts):
    return build_problem(read_spec(write_problem(folder, body, **parts)))


def design_with(problem, **options):
    """The largest design, but for the options given by decision name; `p2` stands for pipe 2."""
    design = problem.choices.widest
    for name, option in options.items():
        design[problem.choices.names.index(name.removeprefix("p"))] = option
    return design


def millimetres(metres):
    return np.round(np.asarray(metres) * 1000, 6).tolist()


def verdict_on(problem):
    """The verdict on the problem's own network, without the rehearsal, which starts processes."""
    return assess(problem, read_design(problem, problem.spec.network, "town.inp"), brief=True)
