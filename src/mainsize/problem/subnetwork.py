"""Restricting a problem to some of its nodes."""

from dataclasses import replace
from operator import attrgetter

import numpy as np

from mainsize.arrays import Floats, Ints
from mainsize.epanet.inp import LINK_SECTIONS, NODE_SECTIONS, InpFile, Statement, as_written
from mainsize.epanet.model import Model, read_model
from mainsize.epanet.network import Network
from mainsize.epanet.schedule import Trigger
from mainsize.epanet.statements import BLANK
from mainsize.errors import InputError
from mainsize.problem.choices import Choices
from mainsize.problem.loading import LIMIT_NAMES, Limits, Loading, is_on_pipes
from mainsize.problem.model import Problem
from mainsize.problem.paths import cut_off_by_each
from mainsize.text.messages import nearest, quoted

_ABOUT_A_NODE = frozenset({*NODE_SECTIONS, "DEMANDS", "EMITTERS", "COORDINATES"})
_ABOUT_A_LINK = frozenset({*LINK_SECTIONS, "LEAKAGE", "STATUS", "VERTICES"})
_SAME_LEVEL = 1e-9  # in the file's unit of length: the rounding of a level taken to SI and back


def restrict_model(model: Model, scope: tuple[str, ...]) -> Model:
    """These nodes, the links among them, and the controls and rules that bear on those at an instant."""
    file = model.file
    for name in scope:
        if name not in model.network.node_index:
            hint = nearest(name, model.network.node_ids)
            raise InputError(f"{file.name} has no node {quoted(name)} for a subnetwork{hint}")
    names = set(scope)
    nodes = {file.node_words[name] for name in scope}
    links = {
        words[0]
        for section in LINK_SECTIONS
        for _, _, words in file.section(section)
        if words[1] in nodes and words[2] in nodes
    }
    control_lines = {
        statement.line
        for rule in model.controls
        if nodes.issuperset(rule.nodes) and links.issuperset(rule.watched_links + rule.operated_links)
        for statement in rule.statements
    }

    statuses = _statuses_from_outside(model, names, links)
    kept = []
    for section, statements in file.sections.items():
        if section in _ABOUT_A_NODE:
            kept += [each for each in statements if each.words[0] in nodes]
        elif section in _ABOUT_A_LINK:
            has_ranges = section == "STATUS"
            kept += [
                each for each in statements if each.words[0] in links or (has_ranges and len(each.words) > 2)
            ]
        elif section in ("CONTROLS", "RULES"):
            kept += [
                statuses.get(each.line, each)
                for each in statements
                if each.line in control_lines or each.line in statuses
            ]
        elif section != "TAGS":
            kept += statements
    kept.sort(key=attrgetter("line"))
    return read_model(_file_of(kept, file))


def _statuses_from_outside(model: Model, nodes: set[str], links: set[bytes]) -> dict[int, Statement]:
    """By line, the controls on these links that another tank's initial level sets off, timed at 0."""
    network, lines, statuses = model.network, model.file.section("CONTROLS"), {}
    levels = dict(
        zip(network.tanks.tolist(), network.tank_levels[0] / network.units.length.factor, strict=True)
    )
    for control in network.schedule.controls:
        line = lines[control.number - 1]
        if (
            control.trigger is Trigger.TANK_LEVEL
            and network.node_ids[control.node] not in nodes
            and line.words[1] in links
        ):
            above = levels.get(control.node, np.nan) - control.value
            # A reservoir has no level, and its NaN sets off any control, as a reservoir does in EPANET.
            is_idle = above > _SAME_LEVEL if control.is_below else above < -_SAME_LEVEL
            if not is_idle:
                statuses[line.line] = line._replace(words=[*line.words[:3], b"AT", b"TIME", b"0"])
    return statuses


def _file_of(statements: list[Statement], whole: InpFile) -> InpFile:
    lines, renumbered, section = [], [], ""
    for statement in statements:
        if statement.section != section:
            section = statement.section
            lines.append(f"[{section}]\n".encode())
        renumbered.append(Statement(len(lines), section, statement.words))
        line = b" ".join(statement.words)
        lines.append((b" ".join(map(as_written, statement.words)) if BLANK in line else line) + b"\n")
    return InpFile(f"a subnetwork of {whole.name}", whole.encoding, lines, renumbered)


def restrict_problem(whole: Problem, network: Network, scope: tuple[str, ...], digest: str) -> Problem:
    """The problem on a part of its network. Decisions keep their names and their options."""
    junction_ids = network.node_ids[: network.junction_count]
    junctions = np.array([whole.network.node_index[name] for name in junction_ids], dtype=np.int64)
    links = np.array([whole.network.link_index[name] for name in network.link_ids], dtype=np.int64)
    new_link = _inverse(links, len(whole.network.link_ids))
    choices, decisions = _restrict_choices(whole.choices, new_link)
    return Problem(
        spec=whole.spec,
        scope=scope,
        digest=digest,
        network=network,
        choices=choices,
        loadings=_restrict_loadings(whole, network, junctions, links),
        existing=None if whole.existing is None else whole.existing[decisions],
        nearest=whole.nearest[decisions],
        warnings=(),
        surge=whole.surge,
        has_live_ratings=whole.has_live_ratings,
    )


def _inverse(kept: Ints, count: int) -> Ints:
    """For each old index, the new one, or -1."""
    inverse = np.full(count, -1, dtype=np.int64)
    inverse[kept] = np.arange(len(kept))
    return inverse


def _restrict_choices(choices: Choices, new_link: Ints) -> tuple[Choices, Ints]:
    """The choices for the links that are kept, and the indices that their decisions had."""
    slots = np.flatnonzero(new_link[choices.pipes.link] >= 0)
    decisions = np.unique(choices.pipes.decision[slots])
    option_count = choices.option_count[decisions]
    pipes = choices.pipes.part(slots, decisions, new_link, option_count.max(initial=1))
    names = tuple(choices.names[decision] for decision in decisions.tolist())
    return Choices.of_pipes(names, option_count, pipes), decisions


def _restrict_loadings(whole: Problem, network: Network, junctions: Ints, links: Ints) -> tuple[Loading, ...]:
    """The subnetwork's loadings. Fires and outages outside it look the same from inside, and are merged.

    So is an outage that only another source could make up for, which is left to the whole network's search.
    """
    new_junction = [*_inverse(junctions, whole.network.junction_count).tolist(), -1]
    new_link = [*_inverse(links, len(whole.network.link_ids)).tolist(), -1]
    kept = {name: links if is_on_pipes(name) else junctions for name in LIMIT_NAMES}
    arrays: dict[tuple[Limits, int], tuple[Limits, Floats]] = {}
    distinct: dict[object, Loading] = {}
    sole_feeds = _sole_feeds(network, {new_link[loading.outage] for loading in whole.loadings} - {-1})
    for stated in whole.loadings:
        loading = _in_service(stated) if new_link[stated.outage] in sole_feeds else stated
        own = (loading.limits, id(loading.floor))
        if own not in arrays:
            limits = {name: getattr(loading.limits, name)[elements] for name, elements in kept.items()}
            arrays[own] = Limits(**limits), loading.floor[junctions]
        extra = tuple((new_junction[at], q) for at, q in loading.extra_demand if new_junction[at] >= 0)
        closed = _renumbered(loading.closed, new_link)
        opened = _renumbered(loading.opened, new_link)
        if (key := (loading.stated, loading.time, extra, closed, opened, own)) not in distinct:
            distinct[key] = replace(
                loading,
                limits=arrays[own][0],
                floor=arrays[own][1],
                stated_limits=None,
                sound_velocity=None if loading.sound_velocity is None else loading.sound_velocity[links],
                extra_demand=extra,
                closed=closed,
                opened=opened,
                idle_junctions=_renumbered(loading.idle_junctions, new_junction),
                unreached=_renumbered(loading.unreached, new_junction),
                hydrant=new_junction[loading.hydrant],
                outage=new_link[loading.outage],
                needs_pipe=new_link[loading.needs_pipe],
            )
    periods = {loading.name: loading for loading in distinct.values()}
    return tuple(
        replace(each, during=each.during and periods[each.during.name]) for each in distinct.values()
    )


def _sole_feeds(network: Network, links: set[int]) -> set[int]:
    """Those of the links without which some customer of this network has no source."""
    cut_off = cut_off_by_each(network, np.ones_like(network.is_open), links) if links else {}
    return {link for link, junctions in cut_off.items() if network.is_customer[junctions].any()}


def _in_service(loading: Loading) -> Loading:
    """The loading with its outage taken back."""
    closed = tuple(link for link in loading.closed if link != loading.outage)
    return replace(loading, closed=closed, outage=-1, unreached=(), idle_junctions=())


def _renumbered(elements: tuple[int, ...], new_index: list[int]) -> tuple[int, ...]:
    """The new indices of those elements that are kept."""
    return tuple(new_index[element] for element in elements if new_index[element] >= 0)
