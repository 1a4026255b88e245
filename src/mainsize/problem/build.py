"""From what the user stated to a checked problem in SI."""

import threading
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from mainsize.epanet.coordinates import crs_warning
from mainsize.epanet.file_notes import model_warnings
from mainsize.epanet.inp import split_inp
from mainsize.epanet.model import Model, read_model
from mainsize.problem.build_limits import NO_WORSE, surge_of
from mainsize.problem.build_loadings import BuiltLoadings, build_loadings, without_unreached
from mainsize.problem.choices import Choices
from mainsize.problem.decisions import list_decisions
from mainsize.problem.demand_shares import warn_of_demands
from mainsize.problem.design_space import name_twins, tabulate, with_candidates
from mainsize.problem.digest import scoped_digest, spec_digest
from mainsize.problem.energy import with_energy
from mainsize.problem.highest import Rest, find_rest, quiet_loadings, warn_of_rest
from mainsize.problem.loading import Loading
from mainsize.problem.matching import match_design
from mainsize.problem.model import Problem
from mainsize.problem.practice.enforce import Aims
from mainsize.problem.practice.yardstick import Yardstick
from mainsize.problem.precheck import unservable_junctions
from mainsize.problem.reference import highest_pressures, with_floors
from mainsize.problem.rule_warnings import warn_of_rules
from mainsize.problem.selection import Warn
from mainsize.problem.shortfalls import Shortfalls
from mainsize.problem.spec import ProblemSpec
from mainsize.problem.spec_size import check_size
from mainsize.problem.subnetwork import restrict_model, restrict_problem
from mainsize.text.notes import Note, NoteKind, distinct, split_warnings

_KEPT_PROBLEMS = 4
_MOST_NOTES = 30


@dataclass(frozen=True, eq=False)
class _Whole:
    problem: Problem
    source: Model
    """The user's file."""
    searched: Model
    """That file with every pipe that might be built."""
    yardstick: Yardstick


_recent: OrderedDict[str, _Whole] = OrderedDict()
_recent_lock = threading.Lock()


def build_problem(spec: ProblemSpec, scope: tuple[str, ...] = ()) -> Problem:
    """Check a spec, wherever it came from, and build its problem; with a `scope`, on those nodes alone."""
    scope = tuple(scope)
    check_size(spec, scope)
    digest = _digest_of(spec)
    whole = _whole(spec, digest)
    if not scope:
        return whole.problem
    network = restrict_model(whole.searched, scope).network
    return restrict_problem(whole.problem, network, scope, scoped_digest(digest, scope))


@contextmanager
def transient_problem(spec: ProblemSpec) -> Iterator[Problem]:
    """Build a problem for one use. It is not kept afterwards, unless it already was."""
    with _recent_lock:
        kept = set(_recent)
    problem = build_problem(spec)
    try:
        yield problem
    finally:
        if problem.digest not in kept:
            with _recent_lock:
                _recent.pop(problem.digest, None)


def source_model(problem: Problem) -> Model:
    """The user's own network, with no candidate pipes added."""
    return _in_scope(_whole_of(problem).source, problem)


def searched_model(problem: Problem) -> Model:
    """The model whose network is `problem.network`."""
    return _in_scope(_whole_of(problem).searched, problem)


def yardstick_of(problem: Problem) -> Yardstick:
    """What good practice asks of a whole problem, whether or not it is enforced."""
    return _whole_of(problem).yardstick


def _in_scope(model: Model, problem: Problem) -> Model:
    return restrict_model(model, problem.scope) if problem.scope else model


def _whole_of(problem: Problem) -> _Whole:
    return _whole(problem.spec, _digest_of(problem.spec) if problem.scope else problem.digest)


def _digest_of(spec: ProblemSpec) -> str:
    """The spec's digest, reused if known: hashing a large network takes longer than cutting a part out."""
    with _recent_lock:
        known = [digest for digest, whole in _recent.items() if whole.problem.spec is spec]
    return known[0] if known else spec_digest(spec)


def _whole(spec: ProblemSpec, digest: str) -> _Whole:
    """Build the whole problem, or take it from the cache. Every subnetwork and design file starts from it."""
    with _recent_lock:
        if digest in _recent:
            _recent.move_to_end(digest)
            return _recent[digest]
    whole = _build_whole(spec, digest)
    with _recent_lock:
        _recent[digest] = whole
        while len(_recent) > _KEPT_PROBLEMS:
            _recent.popitem(last=False)
    return whole


def _build_whole(spec: ProblemSpec, digest: str) -> _Whole:
    source = read_model(split_inp(spec.network, spec.network_name or "the network", spec.encoding))
    warnings = [*model_warnings(source), *filter(None, [crs_warning(spec.crs, source.network)])]
    decisions = list_decisions(spec, source, warnings.append)
    twins = name_twins(decisions, source)
    searched = with_candidates(source, decisions, twins, warnings.append)
    choices = tabulate(decisions, twins, searched.network)
    has_ratings = bool(np.isfinite(choices.pipes.rating).any())
    surge = surge_of(spec, searched.network, has_ratings, warnings.append)
    built = build_loadings(spec, searched, choices, warnings.append)
    loadings, rest = _complete_loadings(spec, built, source, searched, choices, warnings.append)
    yardstick = Yardstick(spec, source.network, searched.network, choices, loadings, built.general_limits)
    ids = searched.network.link_ids
    has_live_ratings = False
    pressures = {}
    if rest and has_ratings:
        has_live_ratings = not rest.heads.is_upper_bound
        highest = highest_pressures(loadings, searched.network, choices, rest) + surge
        pressures = dict(zip(ids, highest.tolist(), strict=True))
    least_bores = {}
    if spec.good_practice:
        loadings = Aims(yardstick, spec.out_of_reach).held_in(loadings)
        least_bores = {ids[main.link]: main.least_bore for main in yardstick.standby_mains}
    if pressures or least_bores:
        decisions = list_decisions(
            spec, source, warnings.append, pressures, keeps_classes=has_live_ratings, least_bores=least_bores
        )
        choices = tabulate(decisions, twins, searched.network)
    as_it_stands = match_design(choices, searched.network, source.network)
    problem = Problem(
        spec=spec,
        scope=(),
        digest=digest,
        network=searched.network,
        choices=choices,
        loadings=loadings,
        existing=as_it_stands.design if as_it_stands.is_exact else None,
        nearest=as_it_stands.design,
        warnings=_as_notes([*unservable_junctions(searched, loadings), *warnings]),
        skipped_outages=built.skipped_outages,
        rest=rest,
        surge=surge,
        has_live_ratings=has_live_ratings,
    )
    return _Whole(problem, source, searched, yardstick)


def _complete_loadings(
    spec: ProblemSpec, built: BuiltLoadings, source: Model, searched: Model, choices: Choices, warn: Warn
) -> tuple[tuple[Loading, ...], Rest | None]:
    """Add what the stated loadings leave unsaid: vacuums, energy, the highest pressures, and shortfalls."""
    network = searched.network
    warn_of_demands(network, built.loadings, warn)
    warn_of_rules(network, built.loadings, warn)
    loadings = without_unreached(with_floors(built.loadings, source.network, network, choices, warn))
    if spec.energy:
        loadings = with_energy(loadings, spec.energy, network, warn)
    has_ratings = bool(np.isfinite(choices.pipes.rating).any())
    accepts_shortfalls = spec.limits.existing_shortfalls == NO_WORSE
    rest = find_rest(loadings, network, built.general_limits, has_ratings, accepts_shortfalls)
    if rest:
        loadings += quiet_loadings(loadings, network, rest)
    if accepts_shortfalls or any(loading.accepts_shortfalls for loading in loadings):
        loadings, rest = Shortfalls(source.network, network, choices.pipes, warn).ease(loadings, rest)
    if rest:
        warn_of_rest(network, rest, has_ratings, warn)
    return loadings, rest


def _as_notes(texts: list[str]) -> tuple[Note, ...]:
    """Make a note of each text. Every warning is kept, and of the other notes only the first few."""
    notes = distinct(text if isinstance(text, Note) else Note(NoteKind.INPUT, text) for text in texts)
    warnings, others = split_warnings(notes)
    if len(others) > _MOST_NOTES:
        others[_MOST_NOTES:] = [Note(NoteKind.INPUT, f"and {len(others) - _MOST_NOTES:,} more warnings")]
    return (*warnings, *others)
