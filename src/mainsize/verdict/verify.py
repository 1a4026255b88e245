"""EPANET's last word on a sized file: tight accuracy, and no tolerance."""

from collections.abc import Iterator
from contextlib import closing, nullcontext
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mainsize.arrays import Floats
from mainsize.epanet.network import Network
from mainsize.epanet.rules import Rule
from mainsize.epanet.sized_network import SizedNetwork, Solved
from mainsize.problem.demand_shares import loading_demands
from mainsize.problem.loading import Loading
from mainsize.problem.model import Problem, SizedModel
from mainsize.problem.rule_warnings import named_rules
from mainsize.text.messages import quoted
from mainsize.text.notes import Note, NoteKind, distinct, notes_of
from mainsize.text.omissions import Omissions
from mainsize.verdict.assessment import Assessment, Contingency, PeriodResult
from mainsize.verdict.contingencies import AvailableFlows, contingency_at, unsolved
from mainsize.verdict.diagnosis import explain_infeasible
from mainsize.verdict.extremes import Extremes
from mainsize.verdict.hours import hours_to_examine
from mainsize.verdict.periods import PeriodRecorder, energy_as_it_stands
from mainsize.verdict.rehearsal import rehearse
from mainsize.verdict.review import with_review
from mainsize.verdict.symptoms import Symptoms


def assess(problem: Problem, sized: SizedModel, *, brief: bool = False) -> Assessment:
    """Solve the sized file under each of the problem's loadings, and hold it against the limits.

    A brief assessment leaves out what cannot change the verdict, and takes further solves: available flows,
    the energy of the model as it stands, the rehearsal, and a review that is not enforced. If one of those
    fails in a full assessment, it is left out with a note.
    """
    is_enforced = problem.spec.good_practice
    if brief:
        assessment = solve_loadings(problem, sized, brief=True)
        return _reviewed(problem, sized, assessment) if is_enforced else assessment
    omissions = Omissions()
    full = None
    with omissions.optional("available flows, and the energy of the model as it stands, are not given"):
        full = solve_loadings(problem, sized, brief=False)
    assessment = stated = full or solve_loadings(problem, sized, brief=True)
    with nullcontext() if is_enforced else omissions.optional("the design was not reviewed"):
        assessment = _reviewed(problem, sized, stated)
    notes: list[Note] = []
    with omissions.optional("the reasons why the design fails were not looked for"):
        notes += notes_of(NoteKind.DIAGNOSIS, explain_infeasible(problem, stated))
    notes += assessment.notes
    with omissions.optional("the file was not run as it stands in EPANET"):
        notes += rehearse(problem, sized, assessment)
    return replace(assessment, notes=(*notes, *omissions.notes))


def _reviewed(problem: Problem, sized: SizedModel, assessment: Assessment) -> Assessment:
    if problem.scope:
        return assessment
    with closing(SizedNetwork(problem.network, sized.network)) as network:
        is_source = sized.data == problem.spec.network
        return with_review(problem, sized.design, network, assessment, is_source=is_source)


def solve_loadings(problem: Problem, sized: SizedModel, *, brief: bool) -> Assessment:
    """Hold a sized file against the limits that the user stated, and against nothing else."""
    with closing(SizedNetwork(problem.network, sized.network)) as network:
        return assess_open(problem, sized, network, brief=brief)


def assess_open(problem: Problem, sized: SizedModel, network: SizedNetwork, *, brief: bool) -> Assessment:
    """The solves of `solve_loadings`, on a network that is already open with the design in it."""
    examination = _Examination(problem, sized, network, brief)
    for index in hours_to_examine(problem, network, examination.diameter):
        examination.solve(index)
    return examination.conclude()


def check_design(problem: Problem, sized: SizedModel) -> Assessment:
    """A full assessment that stands alone, so its notes begin with the problem's own warnings."""
    assessment = assess(problem, sized)
    return replace(assessment, notes=distinct((*problem.warnings, *assessment.notes)))


def _without_false_heads(solved: Solved, loading: Loading, network: Network) -> Solved:
    """The instant without the heads that EPANET gives to junctions that no water can reach.

    It gives one where nothing is drawn, if a pump or a valve that leads away from the junction is open.
    """
    has_no_path = np.isneginf(loading.floor) & (not loading.is_quiet)
    is_dry_outlet = network.has_emitter & has_no_path
    if not (loading.unreached or is_dry_outlet.any()):
        return solved
    head = solved.head.copy()
    head[[*loading.unreached, *np.flatnonzero(is_dry_outlet)]] = np.nan
    return replace(solved, head=head, is_cut_off=solved.is_cut_off | is_dry_outlet)


class _Case(NamedTuple):
    """One instant of a fire or an outage."""

    row: Contingency
    loading: Loading
    head: Floats | None
    """(nodes,) m; None if EPANET could not balance it."""


class _Examination:
    """Gathers what the loadings show of one sized file."""

    def __init__(self, problem: Problem, sized: SizedModel, network: SizedNetwork, brief: bool) -> None:
        self._problem, self._sized, self._network, self._brief = problem, sized, network, brief
        pipes = problem.choices.pipes
        self.diameter = network.by_link(sized.network.diameter)
        """(links,) m, with 0 for a pipe that is not built."""
        is_absent = np.zeros(len(self.diameter), bool)
        is_absent[pipes.link] = pipes.diameters(sized.design) == 0
        self.diameter[is_absent] = 0.0
        self._extremes = Extremes(problem, sized.design, self.diameter)
        self._symptoms = Symptoms(problem, is_absent)
        self._contingencies: dict[tuple[str, int, int], _Case] = {}
        self._periods: list[PeriodResult] = []
        self._tank_notes: list[str] = []
        self._hunting: dict[str, list[Rule]] = {}
        """For each stated loading, the rules that kept switching a link on and off."""
        self._energy_cost = 0.0

    def solve(self, index: int) -> None:
        problem, network, loading = self._problem, self._network, self._problem.loadings[index]
        period = PeriodRecorder(problem, index, network) if loading.duration else None
        with network.under(loading):
            for instant in network.instants():
                solved = _without_false_heads(instant, loading, problem.network)
                self._extremes.add(index, solved)
                self._symptoms.add(loading, solved)
                if period:
                    period.add(solved)
                if loading.is_contingency:
                    self._offer(_Case(contingency_at(problem.network, loading, solved), loading, solved.head))
            if rules := network.simulation.hunting_rules:
                self._hunting.setdefault(loading.stated, []).extend(rules)
            if network.failed_at is not None:
                self._add_failure(loading, network.failed_at)
                return
        if period:
            self._end_period(index, period)

    def _add_failure(self, loading: Loading, time: int) -> None:
        simulation = self._network.simulation
        # A loading cannot begin in a period that has failed, and the period's own fault tells of that.
        if simulation.has_start:
            unsettled = [self._sized.network.link_ids[link] for link in simulation.unsettled_links()]
            self._symptoms.add_unbalanced(loading, time, unsettled)
        if loading.is_contingency:
            self._offer(_Case(unsolved(self._problem.network, loading), loading, None))

    def _offer(self, case: "_Case") -> None:
        """Keep the worst instant of each fire and outage, over its period and its starting hours."""
        key = case.loading.case
        worst = self._contingencies.get(key)
        if worst is None or case.head is None or case.row.margin < worst.row.margin:
            self._contingencies[key] = case

    def _rows(self) -> list[Contingency]:
        """The fires and outages, worst first, each with its available flow unless the verdict is brief."""
        available = AvailableFlows(self._problem.network, self._network)
        rows = {}
        for key, (row, loading, head) in sorted(
            self._contingencies.items(), key=lambda item: item[1].loading.time
        ):
            rows[key] = row
            if head is not None and not (loading.duration or self._brief):
                rows[key] = replace(row, available_flow=row.flow * available.multiple(loading, head))
        return sorted((rows[key] for key in self._contingencies), key=lambda row: row.margin)

    def _hunting_notes(self) -> Iterator[Note]:
        for stated, rules in self._hunting.items():
            text = (
                f"in loading {quoted(stated)}, {named_rules(rules)} would keep switching a link on and off, "
                "so the limits are held in each of those states"
            )
            yield Note(NoteKind.ASSUMPTION, text)

    def _end_period(self, index: int, period: PeriodRecorder) -> None:
        loading = self._problem.loadings[index]
        period.hold_tanks(self._extremes)
        self._energy_cost += loading.energy_weight * period.log.bill
        if not (loading.is_contingency or loading.during):
            self._tank_notes += period.notes()
            self._periods.append(
                period.result(None if self._brief else energy_as_it_stands(self._problem, index))
            )

    def conclude(self) -> Assessment:
        network, extremes, symptoms = self._problem.network, self._extremes, self._symptoms
        extremes.add_rest()
        is_limited = np.isfinite(extremes.tightest.rank)
        head, demand = np.where(is_limited, extremes.tightest.values, extremes.lowest.values)
        flow, velocity, gradient = extremes.fastest.values
        return Assessment(
            capital_cost=self._sized.cost,
            energy_cost=self._energy_cost,
            faults=(*self._sized.faults, *symptoms.faults()),
            breaches=tuple(extremes.breaches()),
            tightest=tuple(extremes.least_margins()),
            notes=(
                *self._hunting_notes(),
                *notes_of(NoteKind.HYDRAULICS, (*symptoms.notes(), *self._tank_notes)),
            ),
            cut_off=tuple(network.node_ids[junction] for junction in np.flatnonzero(symptoms.was_cut_off)),
            contingencies=tuple(self._rows()),
            periods=tuple(self._periods),
            junction_loading=np.where(is_limited, extremes.tightest.loading, extremes.lowest.loading),
            head=head,
            pressure=head - network.elevation[: network.junction_count],
            demand=demand,
            junction_margin=np.where(np.isnan(head), np.nan, extremes.tightest.rank),
            link_loading=extremes.fastest.loading,
            diameter=self.diameter,
            flow=flow,
            velocity=velocity,
            gradient=gradient,
            resilience=extremes.resilience if np.isfinite(extremes.resilience) else None,
            demands=loading_demands(network, self._problem.loadings),
        )
