"""Small networks for the page, the workbook and GeoJSON."""

from dataclasses import replace
from functools import cache

import mainsize
from mainsize.problem.build import build_problem
from mainsize.problem.spec import LoadingSpec
from tests.networks import problem_from

STAR = """[JUNCTIONS]
A 0 5
B 0 5
[RESERVOIRS]
R 50
[PIPES]
1 R A 100 100 130
2 R B 300 100 130
[COORDINATES]
R 400000 300000
A 400100 300000
B 400000 300250.5
[VERTICES]
2 399950 300100
[OPTIONS]
UNITS LPS
"""

HOSTILE = ("<script>", "</script><img/src=x>", "=1+1", "{=1+1}", "<r><t>&</r>", "__proto__", "007", "{{7*7}}")


@cache
def hostile_result():
    """Each of `HOSTILE` is the id of a junction and of a pipe, and all other text is markup too."""
    lines = ["[JUNCTIONS]", *(f"{name} 0 1" for name in HOSTILE), "[RESERVOIRS]", "<!-- 50", "[PIPES]"]
    lines += [*(f"{name} <!-- {name} 100 400 130" for name in HOSTILE), "[OPTIONS]", "UNITS LPS"]
    loadings = (LoadingSpec("<img src=x>"), LoadingSpec("=2+2", demand_multiplier=2))
    spec = problem_from("\n".join(lines), sizes=(100, 150), currency="<b>EUR</b>", loadings=loadings).spec
    problem = build_problem(replace(spec, network_name="</title><img src=x>"))
    return mainsize.optimize(problem, method="sde", max_evaluations=500, workers=1)
