"""From a partition to the problems of the first stage, and from their designs back to the whole network."""

from dataclasses import dataclass

import numpy as np

from mainsize.arrays import Designs, Ints
from mainsize.partition.model import Partition, Subnetwork
from mainsize.problem.build import build_problem
from mainsize.problem.model import Problem
from mainsize.search.plan import SearchPlan, SearchReport
from mainsize.search.record import Scored, best_designs


@dataclass(frozen=True, eq=False)
class Subproblem:
    """One source's subnetwork, as a problem of its own."""

    source: str
    problem: Problem

    @property
    def stage(self) -> str:
        """The name of the stage under which its searches are counted."""
        return f"subnetwork {self.source}"


class SubnetworkStage:
    """The paper's first stage: the subnetworks that can be sized alone, and the best design of each."""

    def __init__(self, problem: Problem, partition: Partition) -> None:
        choices = problem.choices
        is_usable = len(partition.subnetworks) > 1 and not partition.reason
        subnetworks = partition.subnetworks if is_usable else ()
        sound = [each for each in subnetworks if each.junctions and not each.reason]
        parts = [Subproblem(each.source, build_problem(problem.spec, each.nodes)) for each in sound]
        self.parts = [part for part in parts if part.problem.choices.count]
        """The subnetworks with pipes to size; none if there is one source, or the partition is unsound."""
        has_each_decision_once = sum(part.problem.choices.count for part in self.parts) == choices.count
        self.is_separable = bool(self.parts) and has_each_decision_once and not partition.cut_set
        """Whether the parts share no pipe and no decision, so that their optima make up that of the whole."""
        self._left_to_the_whole = _decisions_touching(problem, [each for each in subnetworks if each.reason])
        self._index_of_decision = {name: index for index, name in enumerate(choices.names)}
        self._cheapest = choices.cost.argmin(axis=1).astype(np.uint8)
        self._best_by_stage: dict[str, Scored] = {}

    def update(self, plans: list[SearchPlan], reports: list[SearchReport]) -> bool:
        """Keep the best results of those searches that were of subnetworks. Return whether any improved."""
        stage_of = {plan.name: plan.stage for plan in plans if plan.problem.scope}
        has_improved = False
        for report in reports:
            if report.name not in stage_of or not len(report.designs):
                continue
            stage = stage_of[report.name]
            found = best_designs(report)[0]
            known = self._best_by_stage.get(stage)
            if known is None or found.rank < known.rank:
                self._best_by_stage[stage] = found
                has_improved = True
        return has_improved

    def best_of(self, part: Subproblem) -> Designs | None:
        """Return the best design found for a subnetwork, or None before its first result."""
        best = self._best_by_stage.get(part.stage)
        return None if best is None else best.design

    def union(self, otherwise: Designs) -> Designs:
        """Join the subnetworks' best designs, with the cut-set at its cheapest, and return the whole design.

        This is the paper's approximate optimum. A group that spans subnetworks takes the largest of their
        sizes. A subnetwork that has no result, or cannot be sized alone, takes its sizes from `otherwise`,
        which is a design of the whole network.
        """
        design = np.full(len(otherwise), -1)
        design[self._left_to_the_whole] = otherwise[self._left_to_the_whole]
        for part in self.parts:
            decisions = [self._index_of_decision[name] for name in part.problem.choices.names]
            best = self.best_of(part)
            options = otherwise[decisions] if best is None else best
            design[decisions] = np.maximum(design[decisions], options)
        return np.where(design < 0, self._cheapest, design).astype(np.uint8)


def _decisions_touching(problem: Problem, subnetworks: list[Subnetwork]) -> Ints:
    """Return the decisions that have a pipe with an end in any of these subnetworks, perhaps with repeats."""
    network = problem.network
    pipes = problem.choices.pipes
    is_inside = np.zeros(len(network.node_ids), bool)
    is_inside[[network.node_index[node] for each in subnetworks for node in each.nodes]] = True
    touches = is_inside[network.start] | is_inside[network.end]
    return pipes.decision[touches[pipes.link]]
