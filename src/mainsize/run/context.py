"""What a method partitions and searches through."""

import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mainsize.arrays import Designs
from mainsize.hydraulics.shared import shared_solver
from mainsize.partition.model import Partition
from mainsize.problem.model import Problem
from mainsize.run.accounts import Accounts
from mainsize.run.leaderboard import Leaderboard
from mainsize.run.progress import ProgressReporter
from mainsize.run.settings import Settings
from mainsize.run.termination import Termination
from mainsize.run.workers import Workers
from mainsize.search.plan import Deadline, SearchPlan, SearchReport, Stop
from mainsize.search.record import Scored, best_designs

WHOLE_NETWORK = "whole network"


@dataclass(eq=False)
class RunState:
    """What lasts from the beginning of a run to its end, whichever problem it is working on."""

    stated: Problem
    """The problem as the user stated it."""
    settings: Settings
    workers: Workers
    termination: Termination
    accounts: Accounts
    progress: ProgressReporter
    partition: Partition | None = None
    """The last that was made, if the method makes any."""
    has_searched: bool = False
    """Whether any search has proposed a design within the time limit."""


class RunContext:
    """A run at work on one problem: it hands searches to the workers, and keeps their best designs.

    A run that eases its limits goes on in a new context, with the same `RunState`. There the names of the
    stages and searches end in `suffix`, so that they stay unique. A context begins with the `known` designs
    and the plain ones.
    """

    def __init__(
        self, state: RunState, problem: Problem, suffix: str = "", known: Sequence[Designs] = ()
    ) -> None:
        self.state = state
        self.problem = problem
        self.settings = state.settings
        self.termination = state.termination
        self.solver = shared_solver(problem).solver
        self.first_stage_design: Designs | None = None
        """The best designs of the subnetworks, joined. It is None unless they have been searched."""
        self._suffix = suffix
        # A design under eased limits does not answer the user's question, unless only good practice is eased.
        self._is_users_question = replace(problem.spec, out_of_reach=()) == replace(
            state.stated.spec, out_of_reach=()
        )
        self._leaderboard = Leaderboard()
        self.consider(*known, *plain_designs(problem))

    @property
    def best(self) -> list[Scored]:
        """The best designs of the whole network so far, best first."""
        return self._leaderboard.entries

    @property
    def is_feasible(self) -> bool:
        """Whether a design that meets every limit is known."""
        return self._leaderboard.has_feasible

    @property
    def has_real_design(self) -> bool:
        """Whether the best design is feasible, and is not merely one of the choices' probes."""
        is_probe = (self.problem.choices.probes == self.best[0].design).all(axis=1).any()
        return self.is_feasible and not is_probe

    @property
    def is_over(self) -> bool:
        """Whether no further search should begin."""
        return self.termination.is_over

    @property
    def candidates_left(self) -> int:
        """How many more designs the searches may propose."""
        return self.termination.allowance.left

    def restated(self, problem: Problem, suffix: str) -> "RunContext":
        """A context for the same network and choices under other limits, beginning at the best design."""
        return RunContext(self.state, problem, self._suffix + suffix, known=[self.best[0].design])

    def seed_for(self, *purpose: int) -> int:
        """A seed that follows from the run's own, and is independent of those for other purposes."""
        sequence = np.random.SeedSequence([self.settings.seed, *purpose])
        return int(sequence.generate_state(1, np.uint64)[0] >> 1)

    def decompose(self) -> Partition:
        """Partition the network, and count that work as a stage of its own."""
        began = time.perf_counter()
        partition = self.state.workers.partition(self.problem, self.settings.cut_set)
        seconds = time.perf_counter() - began
        self.state.accounts.open_stage(f"partition{self._suffix}", "partition", seconds=seconds)
        self.state.partition = partition
        return partition

    def consider(self, *designs: Designs) -> None:
        """Score designs of the whole network that no search proposed, and keep them if they are good."""
        distinct = np.array(list({design.tobytes(): design for design in designs}.values()))
        violations, energy_costs, _ = self.solver.score(distinct)
        costs = (
            float(self.problem.choices.cost_of(design) + energy_cost)
            for design, energy_cost in zip(distinct, energy_costs, strict=True)
        )
        self._leaderboard.enter(map(Scored, distinct, violations.tolist(), costs))

    def search(self, plans: Sequence[SearchPlan], time_share: float = 1.0) -> list[SearchReport]:
        """Run searches side by side, for at most a share of the remaining time, and return their reports."""
        termination = self.termination
        gave_up = threading.Event()

        def must_stop() -> bool:
            if termination.gives_up():
                gave_up.set()
            return gave_up.is_set() or termination.is_interrupted()

        reports = self._search(plans, Deadline(termination.clock.moment_after(time_share), must_stop))
        self.state.has_searched |= any(report.candidates for report in reports)
        return reports

    def search_whatever_the_time(self, plans: Sequence[SearchPlan]) -> list[SearchReport]:
        """Run searches to their end, unless the user stops the run, and return their reports."""
        return self._search(plans, self.termination.is_interrupted)

    def _search(self, given: Sequence[SearchPlan], stop: Stop) -> list[SearchReport]:
        suffix = self._suffix
        plans = [replace(plan, name=plan.name + suffix, stage=plan.stage + suffix) for plan in given]
        for plan in plans:
            self._open_account(plan)
        of_whole_network = {plan.name for plan in plans if not plan.problem.scope}

        def watch(report: SearchReport) -> None:
            self.state.accounts.record(report)
            if report.name in of_whole_network:
                self._leaderboard.enter(best_designs(report))
            self._tell_progress()

        reports = self.state.workers.search_all(plans, watch, stop)
        for report in reports:
            watch(report)
        self.termination.charge(plans, reports)
        return [replace(report, name=report.name.removesuffix(suffix)) for report in reports]

    def _open_account(self, plan: SearchPlan) -> None:
        accounts = self.state.accounts
        if plan.stage not in accounts:
            if plan.problem.scope:
                accounts.open_stage(plan.stage, "subnetwork", shared_solver(plan.problem).seconds_per_solve)
            else:
                accounts.open_stage(plan.stage, "whole")
        accounts.expect(plan.stage, plan.name)

    def _tell_progress(self) -> None:
        is_answer = self.is_feasible and self._is_users_question
        self.state.progress.tell(self.best[0].cost if is_answer else None)


def plain_designs(problem: Problem) -> list[Designs]:
    """The designs that take no search: the one nearest to the model as it stands, and the probes."""
    return [problem.nearest, *problem.choices.probes]
