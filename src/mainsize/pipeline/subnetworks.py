"""From a partition to the problems of the first stage, and from their designs back to the whole."""

from dataclasses import dataclass

import numpy as np

from mainsize.arrays import Designs
from mainsize.partition.model import Partition
from mainsize.problem.build import build_problem
from mainsize.problem.model import Problem
from mainsize.search.plan import SearchPlan, SearchReport


@dataclass(frozen=True, eq=False)
class Part:
    """One source's subnetwork, as a problem."""

    source: str
    problem: Problem

    @property
    def stage(self) -> str:
        """The name of its stage."""
        return f"subnetwork {self.source}"


def parts_of(problem: Problem, partition: Partition) -> list[Part]:
    """The subnetworks that have pipes to size; none if there is one source, or the partition is not sound."""
    if partition.reason or len(partition.subnetworks) < 2:
        return []
    parts = [
        Part(s.source, build_problem(problem.spec, s.nodes)) for s in partition.subnetworks if s.junctions
    ]
    return [part for part in parts if part.problem.choices.count]


def join(problem: Problem, plans: list[SearchPlan], reports: list[SearchReport]) -> Designs:
    """The best design of each subnetwork, with the cut-set at its smallest: the paper's approximate optimum.

    A group that spans subnetworks takes the largest of their sizes, and so does a subnetwork that had no time.
    """
    design = np.zeros(problem.choices.count, np.uint8)
    position = {name: index for index, name in enumerate(problem.choices.names)}
    found = {report.name: report.designs[0] for report in reports if len(report.designs)}
    for plan in plans:
        decisions = [position[name] for name in plan.problem.choices.names]
        design[decisions] = np.maximum(design[decisions], found.get(plan.name, plan.problem.choices.largest))
    return design
