"""From a partition to the problems of the first stage, and from their designs back to the whole."""

from dataclasses import dataclass

import numpy as np

from mainsize.arrays import Designs
from mainsize.partition.model import Partition
from mainsize.problem.build import build_problem
from mainsize.problem.model import Problem
from mainsize.search.plan import SearchPlan, SearchReport
from mainsize.search.record import Scored, best_designs


@dataclass(frozen=True, eq=False)
class Subproblem:
    """One source's subnetwork, as a problem."""

    source: str
    problem: Problem

    @property
    def stage(self) -> str:
        """The name of its stage."""
        return f"subnetwork {self.source}"


class FirstStage:
    """The subnetworks, and the best design found for each."""

    def __init__(self, problem: Problem, partition: Partition) -> None:
        self._position = {name: index for index, name in enumerate(problem.choices.names)}
        self._cheapest = problem.choices.cost.argmin(axis=1).astype(np.uint8)
        self._best: dict[str, Scored] = {}
        subnetworks = partition.subnetworks if len(partition.subnetworks) > 1 and not partition.reason else ()
        parts = [
            Subproblem(s.source, build_problem(problem.spec, s.nodes))
            for s in subnetworks
            if s.junctions and not s.reason
        ]
        self.parts = [part for part in parts if part.problem.choices.count]
        """Those with pipes to size; none if there is one source, or the partition is not sound."""
        network, choices = problem.network, problem.choices
        is_unsound = np.zeros(len(network.node_ids), bool)
        is_unsound[[network.node_index[node] for s in subnetworks if s.reason for node in s.nodes]] = True
        self._left_to_the_whole = choices.pipes.decision[
            (is_unsound[network.start] | is_unsound[network.end])[choices.pipes.link]
        ]
        decisions = sum(part.problem.choices.count for part in self.parts)
        self.is_separable = bool(self.parts) and not partition.cut_set and decisions == problem.choices.count
        """Whether they share no pipe and no decision, so that their optima make up that of the whole."""

    def update(self, plans: list[SearchPlan], reports: list[SearchReport]) -> bool:
        """Take in the results of the subnetwork searches among these. Returns whether any improved."""
        stage_of = {plan.name: plan.stage for plan in plans if plan.problem.scope}
        is_improved = False
        for report in reports:
            if report.name in stage_of and len(report.designs):
                stage, found = stage_of[report.name], best_designs(report)[0]
                if stage not in self._best or found.rank < self._best[stage].rank:
                    self._best[stage], is_improved = found, True
        return is_improved

    def best_of(self, part: Subproblem) -> Designs | None:
        """The best design found for a subnetwork, or None before its first result."""
        return self._best[part.stage].design if part.stage in self._best else None

    def joined(self, otherwise: Designs) -> Designs:
        """The subnetworks' best designs, with the cut-set at its cheapest: the paper's approximate optimum.

        A group that spans subnetworks takes the largest of their sizes. One that has no result, or cannot
        stand alone, takes its sizes from `otherwise`, a design of the whole.
        """
        design = np.full(len(otherwise), -1)
        design[self._left_to_the_whole] = otherwise[self._left_to_the_whole]
        for part in self.parts:
            decisions = [self._position[name] for name in part.problem.choices.names]
            best = self.best_of(part)
            design[decisions] = np.maximum(design[decisions], otherwise[decisions] if best is None else best)
        return np.where(design < 0, self._cheapest, design).astype(np.uint8)
