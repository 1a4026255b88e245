"""The batch solver, which solves `LANES` designs or loadings at a time, and hands EPANET what it cannot."""

import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from mainsize.arrays import Designs, Floats, Ints
from mainsize.epanet.start import HOUR
from mainsize.epanet.state import State
from mainsize.hydraulics.batch.block import Scratch, Solves, empty_scratch, with_own_demands
from mainsize.hydraulics.batch.branches import tabulate_branches
from mainsize.hydraulics.batch.cases import Group, group_loadings
from mainsize.hydraulics.batch.devices import DeviceState, empty_state, tabulate_devices
from mainsize.hydraulics.batch.friction import PipeTable, stretched, tabulate
from mainsize.hydraulics.batch.lanes import LANES, empty_rows
from mainsize.hydraulics.batch.layout import lay_out
from mainsize.hydraulics.batch.packing import packed
from mainsize.hydraulics.batch.periods import score_periods
from mainsize.hydraulics.batch.resilience import incidence_of
from mainsize.hydraulics.batch.scoring import Criteria, read_lane, score_instants
from mainsize.hydraulics.batch.starts import StartCache, start_width
from mainsize.hydraulics.batch.trials import empty_tallies, trial_violations
from mainsize.hydraulics.designs import checked
from mainsize.hydraulics.epanet import EpanetSolver
from mainsize.hydraulics.margins import Reading, empty_reading, margins_in
from mainsize.hydraulics.rows import RowFinder
from mainsize.hydraulics.sweep import Findings, Rows, Scores, Sweep
from mainsize.kernels import Specialised
from mainsize.problem.model import Problem

_MOST_SOLVES = 100_000  # in one call, which bounds the arrays that list them
_NO_INDICES, _NO_FLOWS = np.zeros(0, np.int64), np.zeros(0)
_NO_LOSSES = np.zeros((0, 0), np.float32)
_NO_STARTS = np.zeros((0, 0))


@dataclass(frozen=True, eq=False)
class _Workspace:
    """One thread's working arrays."""

    shared_demands: Scratch
    own_demands: Scratch
    state: DeviceState
    reading: Reading
    criteria: dict[tuple[Group, bool, bool], Criteria] = field(default_factory=dict)

    def work(self, group: Group) -> Scratch:
        return self.own_demands if group.has_own_demands else self.shared_demands


class BatchSolver:
    """Implements `Solver`.

    EPANET takes each case whose statuses do not settle, and gives the states and rows of periods.
    """

    name = "batch"
    reason = "it models every feature of this network"
    grain = LANES

    def __init__(self, problem: Problem) -> None:
        self.problem, network, loadings = problem, problem.network, problem.loadings
        self._structure = structure = lay_out(problem)
        self._layout = layout = packed(structure.layout)
        self._devices = devices = tabulate_devices(network, structure)
        self._groups = group_loadings(problem, structure, devices)
        self._group_of = np.empty(len(loadings), np.int64)
        for number, group in enumerate(self._groups):
            self._group_of[group.loadings] = number
        self._index_of = {loading.name: index for index, loading in enumerate(loadings) if loading.duration}
        self._start_cache = StartCache()
        self.has_devices = len(structure.devices) > 0 or any(group.is_period for group in self._groups)
        self.handed_back = 0
        """How many cases did not settle, and went to EPANET."""
        self._table, self._incidence = packed(self._tabulate()), incidence_of(network, structure)
        self._branch_losses = {
            group: tabulate_branches(self._table, layout, group.case)
            for group in self._groups
            if not group.has_own_demands
        }
        self._hydrant = np.array([loading.hydrant for loading in loadings])
        self._fire_flow = np.array([loading.fire_flow * (loading.hydrant >= 0) for loading in loadings])
        self._outage = np.append(structure.place, -1)[[loading.outage for loading in loadings]]
        self._is_pipe = np.append(network.is_pipe, np.zeros(len(structure.emitters), bool))[layout.link]
        self._threads = threading.local()
        self._score_instants, self._score_periods, self._read_lane = map(
            Specialised, (score_instants, score_periods, read_lane)
        )

    def score(self, designs: Designs) -> Scores:
        """See `Evaluator`."""
        designs = checked(self.problem.choices, designs)
        total = self._score_in(self._groups[0], designs)
        for group in self._groups[1:]:
            scores = self._score_in(group, designs)
            total[:2] += scores[:2]
            np.minimum(total[2], scores[2], out=total[2])
        return Scores(total[0], total[1], total[2])

    def sweep(self, sweep: Sweep) -> Findings:
        """See `Evaluator`."""
        sweep.check(self.problem)
        designs, scores = checked(self.problem.choices, sweep.designs), Scores.untried(len(sweep.loading))
        table = self._stretched(sweep.stretch)
        rows: dict[int, Rows] = {}
        for group, cases in self._blocks(sweep):
            if group.is_period and sweep.rows_per_loading:
                self._ask_epanet(sweep, cases, scores, rows)
                continue
            design, loading = sweep.design[cases], sweep.loading[cases]
            solved = self._solve(
                table, group, designs, design, loading, sweep.measures_resilience, sweep.stretch
            )
            scores.fill(cases, Scores(*solved))
            for lane in np.flatnonzero(solved[0] < np.inf).tolist() if sweep.rows_per_loading else ():
                reading = self._read(table, group, lane, designs[design[lane]])
                state = self._state_in(reading, lane) if self.has_devices else None
                margins = margins_in(reading, group.bounds)
                index = int(loading[lane])
                levels = self._level_gradient(designs[design[lane]], sweep.stretch, index)
                rows[cases[lane]] = self._finder.rows(sweep, index, reading, margins, state, levels)
        self._hand_back(sweep, scores, rows)
        return Findings(scores, Rows.joined([rows[case] for case in sorted(rows)]))

    def state(self, design: Designs, loading: int) -> State | None:
        """See `Solver`."""
        found = None if self.problem.loadings[loading].duration else self.last_state(design, loading)
        return self._epanet.state(design, loading) if found is None and self.has_devices else found

    def last_state(self, design: Designs, loading: int) -> State | None:
        """One design at the end of one loading, without EPANET's help; None if it does not settle."""
        designs, group = checked(self.problem.choices, design[None]), self._groups[self._group_of[loading]]
        scores = self._solve(self._table, group, designs, np.zeros(1, np.int64), np.array([loading]), False)
        return (
            None
            if np.isnan(scores[0, 0])
            else self._state_in(self._read(self._table, group, 0, designs[0]), 0)
        )

    def close(self) -> None:
        """See `Solver`."""
        if "_epanet" in vars(self):
            self._epanet.close()

    def _level_gradient(self, design: Designs, stretch: Floats, loading: int) -> Floats | None:
        """How the first levels of a loading that begins during a period depend on the links."""
        is_during = self.problem.loadings[loading].during is not None
        return self._epanet.level_gradient(design, stretch, loading) if is_during else None

    @cached_property
    def _finder(self) -> RowFinder:
        return RowFinder(self.problem)

    @cached_property
    def _epanet(self) -> EpanetSolver:
        return EpanetSolver(self.problem, "the batch solver handed it back")

    @property
    def _workspace(self) -> _Workspace:
        if not hasattr(self._threads, "workspace"):
            work = empty_scratch(self._layout, 1 + max(int(group.case.piece.max()) for group in self._groups))
            is_varied = any(group.has_own_demands for group in self._groups)
            self._threads.workspace = _Workspace(
                packed(work),
                packed(with_own_demands(work, self._layout) if is_varied else work),
                packed(empty_state(self._devices, self._structure.loops.count)),
                empty_reading(self.problem),
            )
        workspace: _Workspace = self._threads.workspace
        return workspace

    def _tabulate(self) -> PipeTable:
        """An emitter's entry is that of a link with no length, like a pump's."""
        is_emitter = self._layout.link >= len(self.problem.network.link_ids)
        links = np.where(is_emitter, 0, self._layout.link).astype(np.int64)
        table = tabulate(self.problem, links, self._layout.device >= 0)
        table.values[is_emitter], table.minor_loss[is_emitter] = (0.0, 1.0, 1e-3), 0.0
        return table

    def _stretched(self, stretch: Floats) -> PipeTable:
        if not len(stretch):
            return self._table
        factor = np.ones(len(self._is_pipe))
        factor[self._is_pipe] = stretch[self._layout.link[self._is_pipe]]
        return packed(stretched(self._table, factor))

    def _blocks(self, sweep: Sweep) -> Iterator[tuple[Group, Ints]]:
        """The cases by group; a block at a time if their lanes are to be read."""
        group_of = self._group_of[sweep.loading]
        for number in np.unique(group_of).tolist():
            cases = np.flatnonzero(group_of == number)
            size = LANES if sweep.rows_per_loading else len(cases)
            for first in range(0, len(cases), size):
                yield self._groups[number], cases[first : first + size]

    def _score_in(self, group: Group, designs: Designs) -> Floats:
        """(3, designs) the fields of `Scores`, over the loadings of one group."""
        count = len(group.loadings)
        if count == 1:
            return self._settle(group, designs, np.arange(len(designs)), group.loadings.repeat(len(designs)))
        total, size = np.empty((3, len(designs))), max(_MOST_SOLVES // count, 1)
        for first in range(0, len(designs), size):
            part = designs[first : first + size]
            rows, within = np.divmod(np.arange(len(part) * count), count)
            scores = self._settle(group, part, rows, group.loadings[within]).reshape(3, -1, count)
            total[:2, first : first + size] = scores[:2].sum(axis=2)
            total[2, first : first + size] = scores[2].min(axis=1)
        return total

    def _settle(self, group: Group, designs: Designs, rows: Ints, loadings: Ints) -> Floats:
        """As `_solve`, with EPANET's scores for the cases that did not settle."""
        scores = self._solve(self._table, group, designs, rows, loadings, False)
        if math.isnan(scores[0].sum()):
            self._hand_back(Sweep(designs, rows, loadings), Scores(*scores), {})
        return scores

    def _solve(
        self,
        table: PipeTable,
        group: Group,
        designs: Designs,
        rows: Ints,
        loadings: Ints,
        asks_resilience: bool,
        stretch: Floats = _NO_FLOWS,
        hourly: Floats | None = None,
    ) -> Floats:
        """(3, cases) the fields of `Scores`, with the violation NaN where a case did not settle.

        `table` has been stretched by `stretch`. A period fills `hourly` with its starts, if that is given.
        """
        starts = self._starts(table, designs, rows, int(group.loadings[0]), stretch)
        if len(starts):
            has_no_start = np.isnan(starts).any(axis=1)
            # Such a lane is solved from any start, so that it does not disturb the others.
            starts[has_no_start] = np.r_[
                group.operation.status, group.operation.setting, group.operation.volume
            ]
        if group.has_own_demands:
            own = self._hydrant[loadings], self._fire_flow[loadings], self._outage[loadings]
            solves = Solves(rows, *own, _NO_LOSSES, starts)
        else:
            losses = self._branch_losses[group] if table is self._table else _NO_LOSSES
            solves = Solves(rows, _NO_INDICES, _NO_FLOWS, _NO_INDICES, losses, starts)
        scores = np.empty((3, len(rows)))
        workspace, criteria = self._workspace, self._criteria(group, asks_resilience)
        block = (
            table,
            self._layout,
            group.case,
            group.operation,
            workspace.work(group),
            group.devices,
            workspace.state,
        )
        if group.is_period:
            later = self._criteria(group, asks_resilience, is_first_instant=False)
            hourly = np.empty((len(rows), 0, 0)) if hourly is None else hourly
            first = self.problem.loadings[group.loadings[0]]
            tallies = empty_tallies(self.problem.network, first, len(rows))
            self._score_periods(
                *block, designs, solves, criteria, later, empty_rows(2), scores, hourly, tallies
            )
            if len(tallies):
                scores[0] += trial_violations(self.problem.network, first, tallies)
        else:
            self._score_instants(*block, designs, solves, criteria, scores)
        if len(starts):
            scores[0, has_no_start] = np.nan
        return scores

    def _starts(
        self, table: PipeTable, designs: Designs, rows: Ints, loading: int, stretch: Floats
    ) -> Floats:
        """A start for each of these rows of the designs, if the loading begins during a period.

        It is NaN where the period did not settle before that hour.
        """
        own = self.problem.loadings[loading]
        if own.during is None:
            return _NO_STARTS
        period = self._index_of[own.during.name]
        used, place = np.unique(rows, return_inverse=True)
        run = partial(self._run_for_starts, table, period)
        starts = self._start_cache.starts((period, stretch.tobytes()), designs[used], run)
        return np.asarray(starts[place, (own.time - own.during.time) // HOUR])

    def _run_for_starts(self, table: PipeTable, period: int, designs: Designs) -> Floats:
        """(designs, hours, numbers) the starts of a period."""
        hours = len(self.problem.loadings[period].hours)
        starts = np.full((len(designs), hours, start_width(self._devices)), np.nan)
        group = self._groups[self._group_of[period]]
        rows = np.arange(len(designs))
        self._solve(table, group, designs, rows, np.full(len(designs), period), False, hourly=starts)
        return starts

    def _criteria(self, group: Group, asks_resilience: bool, is_first_instant: bool = True) -> Criteria:
        workspace, key = self._workspace, (group, asks_resilience, is_first_instant)
        if key not in workspace.criteria:
            bounds = group.bounds._replace(checks_taper=group.bounds.checks_taper and is_first_instant)
            measures = bool(bounds.least_resilience > -np.inf or (asks_resilience and group.has_resilience))
            workspace.criteria[key] = packed(
                Criteria(bounds, workspace.reading, group.reads_lanes, self._incidence, measures)
            )
        return workspace.criteria[key]

    def _hand_back(self, sweep: Sweep, scores: Scores, rows: dict[int, Rows]) -> None:
        """Plain pipes have one answer, so there a case that did not settle is only too wild to solve."""
        (unsettled,) = np.isnan(scores.violation).nonzero()
        if self.has_devices and len(unsettled):
            self.handed_back += len(unsettled)
            self._ask_epanet(sweep, unsettled, scores, rows)
        else:
            scores.violation[unsettled] = np.inf

    def _ask_epanet(self, sweep: Sweep, cases: Ints, scores: Scores, rows: dict[int, Rows]) -> None:
        for case in cases.tolist():
            one = slice(case, case + 1)
            findings = self._epanet.sweep(
                replace(sweep, design=sweep.design[one], loading=sweep.loading[one])
            )
            scores.fill(one, findings.scores)
            rows[case] = findings.rows

    def _read(self, table: PipeTable, group: Group, lane: int, design: Designs) -> Reading:
        workspace = self._workspace
        block = table, self._layout, group.case, workspace.work(group), workspace.state
        self._read_lane(*block, lane, design, self._criteria(group, False))
        return workspace.reading

    def _state_in(self, reading: Reading, lane: int) -> State:
        """That of a lane which has just been read."""
        emitters, state, emitted = self._structure.emitters, self._workspace.state, _NO_FLOWS
        if len(emitters):
            emitted = np.zeros(len(reading.demand))
            emitted[emitters] = np.maximum(state.flow[-len(emitters) :, lane], 0.0)
        speed = state.setting[self._devices.pumps, lane]
        return State(
            reading.head.copy(), reading.flow.copy(), reading.status.astype(np.int64), speed, emitted
        )
