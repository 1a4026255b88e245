"""From decisions to the network that is searched and the tables of `Choices`."""

import numpy as np

from mainsize.epanet.inp import MAX_ID_BYTES, split_inp
from mainsize.epanet.model import Model, read_model
from mainsize.epanet.network import Network
from mainsize.epanet.pipe_edits import PipeEdit, edit_pipes
from mainsize.problem.choices import Choices
from mainsize.problem.decisions import Decision
from mainsize.problem.options import Cell
from mainsize.problem.pipe_options import LAID, PipeOptions
from mainsize.problem.selection import Warn
from mainsize.text.messages import listing

_TWIN_SUFFIX = "_par"


def name_twins(decisions: list[Decision], model: Model) -> dict[str, str]:
    """For each pipe that may be doubled, an id for its twin that EPANET accepts and no link has."""
    taken, twins = set(model.network.link_ids), {}
    codec = model.file.encoding.narrow_codec
    clashes = 1
    for pipe in (pipe for decision in decisions if decision.has_twins for pipe in decision.pipes):
        stem, suffix = pipe.replace(" ", "_").encode(codec), _TWIN_SUFFIX
        while (twin := stem[: MAX_ID_BYTES - len(suffix)].decode(codec, "ignore") + suffix) in taken:
            clashes += 1
            suffix = f"{_TWIN_SUFFIX}{clashes}"
        taken.add(twin)
        twins[pipe] = twin
    return twins


def with_candidates(model: Model, decisions: list[Decision], twins: dict[str, str], warn: Warn) -> Model:
    """The model with every pipe that might be built present and open."""
    network = model.network

    def opened(pipe: str, twin: str = "") -> PipeEdit:
        link = network.link_index[pipe]
        return PipeEdit(
            pipe, network.length[link], network.diameter[link], network.roughness[link], True, twin
        )

    unbuilt: list[str] = []
    idle: list[str] = []
    for decision in decisions:
        for pipe in decision.pipes:
            if not network.is_open[network.link_index[pipe]] and pipe not in model.operated_links:
                (unbuilt if decision.may_omit else idle).append(pipe)
    if unbuilt:
        warn(f"closed in {model.file.name}, so taken as not yet built: {listing('pipe', unbuilt)}")
    if idle:
        warn(
            f"closed in {model.file.name}, so sized and priced but carrying nothing: {listing('pipe', idle)}"
        )
    edits = [opened(pipe) for pipe in unbuilt] + [opened(pipe, twin) for pipe, twin in twins.items()]
    if not edits:
        return model
    edited = edit_pipes(model.file, network, edits)
    return read_model(split_inp(edited, model.file.name, model.file.encoding.codec))


def tabulate(decisions: list[Decision], twins: dict[str, str], network: Network) -> Choices:
    """The decisions as arrays over the links of the network that is searched."""
    width = max(len(decision.options) for decision in decisions)
    index = network.link_index
    # Thousands of slots share a few rows of cells, so each distinct row is tabulated once.
    row_of: dict[tuple[int, int, bool], int] = {}
    rows: list[list[Cell]] = []
    slots = []
    for number, decision in enumerate(decisions):
        for member, pipe in enumerate(decision.pipes):
            for is_twin in (False, True) if decision.pipes[0] in twins else (False,):
                key = (id(decision.options), member, is_twin)
                if key not in row_of:
                    row_of[key] = len(rows)
                    cells = [(o.twins if is_twin else o.pipes)[member] for o in decision.options]
                    rows.append(cells + cells[-1:] * (width - len(cells)))
                link, beside = (index[twins[pipe]], index[pipe]) if is_twin else (index[pipe], -1)
                slots.append((link, number, beside, row_of[key]))
    links, owners, besides, row = np.array(slots, dtype=np.int64).T.copy()
    diameter, roughness, price, action, rating, nominal = np.moveaxis(
        np.array([[c[:6] for c in r] for r in rows]), 2, 0
    )
    labels = [tuple(cell.label for cell in cells) for cells in rows]
    lists = {id(decision.options): decision.options for decision in decisions}
    capacities = [[option.capacity for option in options] for options in lists.values()]
    number_of = {key: number for number, key in enumerate(lists)}
    shape = [number_of[id(decision.options)] for decision in decisions]
    pipes = PipeOptions(
        capacity=np.array([own + own[-1:] * (width - len(own)) for own in capacities])[shape],
        link=links,
        decision=owners,
        beside=besides,
        diameter=diameter[row],
        nominal=nominal[row],
        roughness=roughness[row],
        price=price[row] * network.length[links, None],
        action=action.astype(np.int64)[row],
        labels=tuple(labels[own] for own in row.tolist()),
        rating=rating[row],
        tapers=np.isin(action, LAID)[row] & np.array([each.tapers for each in decisions])[owners, None],
    )
    names = tuple(decision.name for decision in decisions)
    option_count = np.array([len(own) for own in capacities], dtype=np.int64)[shape]
    return Choices.of_pipes(names, option_count, pipes)
