"""Reading an EPANET file as an answer to a problem."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mainsize.arrays import Bools, Floats, Ints
from mainsize.epanet.inp import LINK_SECTIONS, NODE_SECTIONS, InpFile, split_inp
from mainsize.epanet.model import Model, read_model
from mainsize.epanet.model_properties import read_properties
from mainsize.epanet.network import LinkKind
from mainsize.epanet.properties import is_same
from mainsize.epanet.roughness import LAW_NAMES
from mainsize.problem.build import source_model
from mainsize.problem.matching import TOLERANCE, Match, match_design
from mainsize.problem.model import Problem, SizedModel
from mainsize.text.messages import listing
from mainsize.text.quantities import in_units
from mainsize.verdict.classes import with_needed_classes

_CENTIMETRE = 0.01


def read_design(problem: Problem, data: bytes, name: str) -> SizedModel:
    """Price a sized network, and list the ways in which it is not one of the problem's designs."""
    source = source_model(problem)
    is_source = data == problem.spec.network and not problem.scope
    found = source if is_source else read_model(_split_like(source.file, data, name, problem.spec.encoding))
    match = match_design(problem.choices, problem.network, found.network)
    faults = (*_wrong_sizes(problem, match), *_other_changes(problem, source, found, match))
    design = with_needed_classes(problem, found.network, match.design)
    return SizedModel(data, found.network, design, float(problem.choices.cost_of(design)), faults)


def _split_like(source: InpFile, data: bytes, name: str, code_page: str) -> InpFile:
    """design.inp has lost its source's byte-order mark, but ids with the same bytes must read the same."""
    file = split_inp(data, name, code_page)
    if source.encoding.mark and _ids(source) <= _ids(file):
        return replace(file, encoding=source.encoding)
    return file


def _ids(file: InpFile) -> set[bytes]:
    return {words[0] for name in (*NODE_SECTIONS, *LINK_SECTIONS) for _, _, words in file.section(name)}


def _wrong_sizes(problem: Problem, match: Match) -> Iterator[str]:
    network, choices = problem.network, problem.choices
    slots_of_decision = np.bincount(choices.pipes.decision[choices.pipes.beside < 0], minlength=choices.count)
    is_grouped = slots_of_decision[choices.pipes.decision] > 1

    def pipes(wrong: Bools, values: Floats, of_diameter: bool) -> str:
        unit = network.units.diameter if of_diameter else network.units.roughness
        slots = np.flatnonzero(wrong)
        return listing(
            "pipe",
            [f"{network.link_ids[choices.pipes.link[s]]} ({in_units(values[s], unit)})" for s in slots],
        )

    if (wrong := match.wrong_diameter & ~is_grouped).any():
        yield (
            "diameter not in the catalogue, or not allowed for the pipe, and priced at the nearest size: "
            + pipes(wrong, match.diameter, True)
        )
    if (wrong := match.wrong_diameter & is_grouped).any():
        yield f"not the one catalogue size of its group: {pipes(wrong, match.diameter, True)}"
    if (wrong := match.wrong_roughness & ~match.wrong_diameter).any():
        yield f"roughness not that of the size: {pipes(wrong, match.roughness, False)}"


def _other_changes(problem: Problem, source: Model, found: Model, match: Match) -> Iterator[str]:
    before, after = source.network, found.network
    unbuilt = {problem.network.link_ids[link] for link in problem.choices.pipes.link[match.diameter == 0]}
    for what, noun, names in (
        ("missing", "node", [name for name in before.node_ids if name not in after.node_index]),
        ("missing", "link", [name for name in before.link_ids if name not in after.link_index]),
        ("not in the problem", "node", [name for name in after.node_ids if name not in before.node_index]),
        ("not in the problem", "link", [n for n in after.link_ids if n not in problem.network.link_index]),
    ):
        if names:
            yield f"{what}: {listing(noun, names)}"
    if after.law != before.law:
        yield f"the head-loss law is {LAW_NAMES[after.law]}, but the problem's is {LAW_NAMES[before.law]}"
    if not np.isclose(after.viscosity, before.viscosity, rtol=TOLERANCE, atol=0):
        yield "the viscosity differs from the problem's"
    for noun, changes in (
        ("node", _node_changes(source, found)),
        ("link", _link_changes(problem, found, unbuilt)),
    ):
        for what, names in changes:
            if names:
                yield f"{what} differs from the problem's: {listing(noun, names)}"
    if bypasses := _twins_without_minor_loss(problem, found):
        yield (
            f"no minor loss in parallel {listing('pipe', bypasses)}, so water bypasses the fittings of "
            "the pipe that is doubled. Release 0.1 wrote parallel pipes so; give each the minor loss of its "
            "pipe, or size the network again"
        )
    yield from _changes_in_operation(source, found)


def _twins_without_minor_loss(problem: Problem, found: Model) -> list[str]:
    """The ids of the parallel pipes that have no minor loss, though the pipes that they double have one."""
    searched, network = problem.network, found.network
    pipes = problem.choices.pipes
    twins = pipes.link[pipes.is_twin]
    names = [searched.link_ids[link] for link in twins[searched.minor_loss[twins] > 0]]
    return [n for n in names if n in network.link_index and not network.minor_loss[network.link_index[n]]]


def _changes_in_operation(source: Model, found: Model) -> Iterator[str]:
    if _all_but_pipes(source) == _all_but_pipes(found):
        return
    before, after = read_properties(source), read_properties(found)
    changed = defaultdict(list)
    for (what, noun, name), value in before.items():
        if not is_same(value, after.get((what, noun, name), value)):
            changed[what, noun].append(name)
    for (what, noun), names in changed.items():
        yield f"{what} differs from the problem's" + (f": {listing(noun, names)}" if noun else "")


def _all_but_pipes(model: Model) -> list[tuple[str, list[bytes]]]:
    statements = (*model.file.statements, *model.file.energy)
    return [(section, words) for _, section, words in statements if section != "PIPES"]


class _Pairs:
    """The elements that two networks share, and their indices in each."""

    def __init__(self, names: Sequence[str], other_names: Sequence[str]) -> None:
        other = {name: index for index, name in enumerate(other_names)}
        self.names = names
        self.old: Ints = np.array([i for i, name in enumerate(names) if name in other], dtype=np.int64)
        self.new: Ints = np.array([other[names[i]] for i in self.old], dtype=np.int64)

    def differing(
        self,
        old: Floats | Ints | Bools,
        new: Floats | Ints | Bools,
        within: float = 0,
        among: Bools | None = None,
    ) -> list[str]:
        """The ids whose values differ by more than rounding, or by more than `within` where that is given."""
        same = np.isclose(new[self.new], old[self.old], rtol=0 if within else TOLERANCE, atol=within or 1e-12)
        wrong = ~(same if same.ndim == 1 else same.all(axis=1))
        return [self.names[i] for i in self.old[wrong if among is None else wrong & among[self.old]]]


def _node_changes(source: Model, found: Model) -> Iterator[tuple[str, list[str]]]:
    before, after = source.network, found.network
    nodes = _Pairs(before.node_ids, after.node_ids)
    yield "kind", nodes.differing(before.node_kind, after.node_kind)
    yield "elevation", nodes.differing(before.elevation, after.elevation, within=_CENTIMETRE / 2)


def _link_changes(problem: Problem, found: Model, unbuilt: set[str]) -> Iterator[tuple[str, list[str]]]:
    before, after = problem.network, found.network
    links = _Pairs(before.link_ids, after.link_ids)
    is_fixed = ~np.isin(np.arange(len(before.link_ids)), problem.choices.pipes.link)
    is_built = np.array([name not in unbuilt for name in before.link_ids])
    as_before = np.array([before.node_index.get(name, -1) for name in after.node_ids])
    old_ends, new_ends = np.c_[before.start, before.end], as_before[np.c_[after.start, after.end]]
    for ends, kind in ((old_ends, before.link_kind), (new_ends, after.link_kind)):
        # A plain pipe is the same pipe whichever way it is drawn.
        ends[kind == LinkKind.PIPE] = np.sort(ends[kind == LinkKind.PIPE], axis=1)
    yield "kind", links.differing(before.link_kind, after.link_kind)
    yield "an end node", links.differing(old_ends, new_ends, within=0.5)
    yield "length", links.differing(before.length, after.length, within=_CENTIMETRE)
    reported_apart = set(_twins_without_minor_loss(problem, found))
    minor_losses = links.differing(before.minor_loss, after.minor_loss)
    yield "minor loss", [name for name in minor_losses if name not in reported_apart]
    yield "status", links.differing(before.is_open, after.is_open, among=is_built)
    yield "a fixed diameter", links.differing(before.diameter, after.diameter, among=is_fixed)
    yield "a fixed roughness", links.differing(before.roughness, after.roughness, among=is_fixed)
