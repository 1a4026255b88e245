"""EPANET's last word on a sized file: tight accuracy, and no tolerance."""

from contextlib import closing
from dataclasses import replace

import numpy as np

from mainsize.problem.model import Problem, SizedModel
from mainsize.text.notes import Note, NoteKind, distinct, notes_of
from mainsize.text.omissions import Omissions
from mainsize.verdict.assessment import Assessment, Contingency, PeriodResult
from mainsize.verdict.contingencies import AvailableFlows, contingency_at, unsolved
from mainsize.verdict.diagnosis import explain_infeasible
from mainsize.verdict.extremes import Extremes
from mainsize.verdict.periods import PeriodRecorder, energy_as_it_stands
from mainsize.verdict.rehearsal import rehearse
from mainsize.verdict.sized_network import SizedNetwork
from mainsize.verdict.symptoms import Symptoms


def assess(problem: Problem, sized: SizedModel, *, brief: bool = False) -> Assessment:
    """Solve the sized file under each of the problem's loadings, and hold it against the limits.

    A brief assessment leaves out what cannot change the verdict, and takes further solves: available flows,
    the energy of the model as it stands, and the rehearsal. If one of those fails in a full assessment, it
    is left out with a note.
    """
    if brief:
        return _solve_loadings(problem, sized, brief=True)
    omissions = Omissions()
    full = None
    with omissions.optional("available flows, and the energy of the model as it stands, are not given"):
        full = _solve_loadings(problem, sized, brief=False)
    assessment = full or _solve_loadings(problem, sized, brief=True)
    notes: list[Note] = []
    with omissions.optional("the reasons why the design fails were not looked for"):
        notes += notes_of(NoteKind.DIAGNOSIS, explain_infeasible(problem, assessment))
    notes += assessment.notes
    with omissions.optional("the file was not run as it stands in EPANET"):
        notes += rehearse(problem, sized, assessment)
    return replace(assessment, notes=(*notes, *omissions.notes))


def _solve_loadings(problem: Problem, sized: SizedModel, *, brief: bool) -> Assessment:
    with closing(SizedNetwork(problem.network, sized.network)) as network:
        return assess_open(problem, sized, network, brief=brief)


def assess_open(problem: Problem, sized: SizedModel, network: SizedNetwork, *, brief: bool) -> Assessment:
    """The solves of `assess`, on a network that is already open with the design in it."""
    examination = _Examination(problem, sized, network, brief)
    for index in range(len(problem.loadings)):
        examination.solve(index)
    return examination.conclude()


def check_design(problem: Problem, sized: SizedModel) -> Assessment:
    """A full assessment that stands alone, so its notes begin with the problem's own warnings."""
    assessment = assess(problem, sized)
    return replace(assessment, notes=distinct((*problem.warnings, *assessment.notes)))


class _Examination:
    """Gathers what the loadings show of one sized file."""

    def __init__(self, problem: Problem, sized: SizedModel, network: SizedNetwork, brief: bool) -> None:
        self._problem, self._sized, self._network, self._brief = problem, sized, network, brief
        pipes = problem.choices.pipes
        self._diameter = network.by_link(sized.network.diameter)
        is_unbuilt = np.zeros(len(self._diameter), bool)
        is_unbuilt[pipes.link] = pipes.diameters(sized.design) == 0
        self._diameter[is_unbuilt] = 0.0
        is_unbuilt[pipes.link[pipes.is_twin]] = False  # nobody misses a twin
        self._extremes = Extremes(problem, sized.design, self._diameter)
        self._symptoms = Symptoms(problem, is_unbuilt)
        self._available = AvailableFlows(problem.network, network)
        self._contingencies: list[Contingency] = []
        self._periods: list[PeriodResult] = []
        self._tank_notes: list[str] = []
        self._energy_cost = 0.0

    def solve(self, index: int) -> None:
        problem, network, loading = self._problem, self._network, self._problem.loadings[index]
        is_contingency, instants = max(loading.hydrant, loading.outage) >= 0, []
        period = PeriodRecorder(problem, index, network) if loading.duration else None
        with network.under(loading):
            for solved in network.instants():
                self._extremes.add(index, solved)
                self._symptoms.add(loading, solved)
                if period:
                    period.add(solved)
                if is_contingency:
                    instants.append(contingency_at(problem.network, loading, solved))
            if network.failed_at is not None:
                unsettled = [
                    self._sized.network.link_ids[link] for link in network.simulation.unsettled_links()
                ]
                self._symptoms.add_unbalanced(loading, network.failed_at, unsettled)
                if is_contingency:
                    self._contingencies.append(unsolved(problem.network, loading))
                return
        if period:
            self._end_period(index, period, is_contingency)
        if is_contingency:
            worst = min(instants, key=lambda instant: instant.margin)
            if not (period or self._brief):
                worst = replace(worst, available_flow=worst.flow * self._available.multiple(loading, solved))
            self._contingencies.append(worst)

    def _end_period(self, index: int, period: PeriodRecorder, is_contingency: bool) -> None:
        loading = self._problem.loadings[index]
        period.hold_tanks(self._extremes)
        self._energy_cost += loading.energy_weight * period.log.bill
        if not is_contingency:
            self._tank_notes += period.notes()
            self._periods.append(
                period.result(None if self._brief else energy_as_it_stands(self._problem, index))
            )

    def conclude(self) -> Assessment:
        network, extremes, symptoms = self._problem.network, self._extremes, self._symptoms
        is_limited = np.isfinite(extremes.tightest.rank)
        head, demand = np.where(is_limited, extremes.tightest.values, extremes.lowest.values)
        flow, velocity, gradient = extremes.fastest.values
        return Assessment(
            capital_cost=self._sized.cost,
            energy_cost=self._energy_cost,
            faults=(*self._sized.faults, *symptoms.faults()),
            breaches=tuple(extremes.breaches()),
            tightest=tuple(extremes.least_margins()),
            notes=notes_of(NoteKind.HYDRAULICS, (*symptoms.notes(), *self._tank_notes)),
            cut_off=tuple(network.node_ids[junction] for junction in np.flatnonzero(symptoms.was_cut_off)),
            contingencies=tuple(sorted(self._contingencies, key=lambda each: each.margin)),
            periods=tuple(self._periods),
            junction_loading=np.where(is_limited, extremes.tightest.loading, extremes.lowest.loading),
            head=head,
            pressure=head - network.elevation[: network.junction_count],
            demand=demand,
            junction_margin=np.where(np.isnan(head), np.nan, extremes.tightest.rank),
            link_loading=extremes.fastest.loading,
            diameter=self._diameter,
            flow=flow,
            velocity=velocity,
            gradient=gradient,
            resilience=extremes.resilience if np.isfinite(extremes.resilience) else None,
        )
