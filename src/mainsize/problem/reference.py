"""Limits that follow from solving a reference design: vacuums that are there anyway, and pressure ratings."""

from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from mainsize.arrays import Designs, Floats
from mainsize.epanet.network import Network
from mainsize.epanet.simulation import Simulation
from mainsize.epanet.start import Conditions
from mainsize.epanet.supply import supplied_nodes
from mainsize.problem.choices import Choices
from mainsize.problem.highest import Rest
from mainsize.problem.loading import ROUNDING, Loading, by_statement
from mainsize.problem.pipe_options import Action
from mainsize.problem.selection import Warn
from mainsize.text.messages import listing
from mainsize.text.quantities import in_units

_FULL_VACUUM = -10.0  # m: water boils at about this pressure
_ROOM = 1.0  # m that a junction must have above a floor, for that floor to be worth holding


def with_floors(
    loadings: tuple[Loading, ...], source: Network, searched: Network, choices: Choices, warn: Warn
) -> tuple[Loading, ...]:
    """Lower the floor of zero pressure at the junctions that are below it anyway.

    Such a junction draws no water, and is below zero in the model as it stands. If wider new pipes would lift
    it, it may get little worse; and if its vacuum is deeper than water can bear, the file's sizes cannot be
    real, so it must be lifted. Or it has a negative limit of its own, and is below zero in every one of
    the choices' probes.
    """
    floored, noted = list(loadings), np.zeros(source.junction_count, bool)
    for indices in by_statement(loadings):
        first = loadings[indices[0]]
        stated = np.maximum(first.limits.min_pressure, first.limits.min_head - source.elevation[: len(noted)])
        floor = first.floor.copy()
        is_dry = ~(source.is_customer | (stated >= 0))
        span = first.during or first
        usual = [
            Conditions(
                demand_multiplier=first.demand_multiplier,
                time=span.time,
                duration=span.duration,
                tank_fill=span.tank_fill,
            )
        ]
        if is_dry.any() and (is_dry := is_dry & ((found := _pressures(source, usual)[0]) < 0)).any():
            best = np.maximum(found, _best_pressures(searched, usual, choices, _sparing_old_pipes(choices)))
            is_possible = found > _FULL_VACUUM + _ROOM
            is_dry &= is_possible | (best < 0)
            unavoidable = np.where(best > _FULL_VACUUM + _ROOM, _FULL_VACUUM, -np.inf)
            floor[is_dry] = np.where(best < 0, unavoidable, found - _ROOM)[is_dry]
            _note_vacuums(source, found, np.flatnonzero(is_dry & ~noted).tolist(), warn)
            noted |= is_dry
        if (is_excused := np.isfinite(stated) & (stated < floor)).any():
            own = [loadings[index] for index in indices]
            is_excused &= _best_pressures(searched, own, choices, choices.probes) < floor
            floor[is_excused] = stated[is_excused]
        for index in indices:
            floored[index] = replace(loadings[index], floor=floor)
    return tuple(floored)


def highest_pressures(
    loadings: tuple[Loading, ...], network: Network, choices: Choices, rest: Rest
) -> Floats:
    """(links,) m: what each link's rating must withstand, at rest or in any loading.

    Where a flow can give more pressure than rest does, the choices' probes are solved. A fire only lowers
    pressures, so one of its hydrants stands for all.
    """
    in_pipes = rest.heads.in_pipes(network)
    if not rest.heads.is_upper_bound:
        hydrant_of = {loading.stated: loading.hydrant for loading in loadings}
        tried = [
            each for each in loadings if each.hydrant == hydrant_of[each.stated] and not each.is_other_hour
        ]
        by_probe = [_pressures(network, tried, choices, probe)[1] for probe in choices.probes]
        highest = np.zeros(len(network.node_ids))
        highest[: network.junction_count] = np.max(by_probe, axis=0)
        in_pipes = np.max([in_pipes, highest[network.start], highest[network.end]], axis=0)
    return np.asarray(in_pipes.clip(min=0) - ROUNDING)


def _best_pressures(
    network: Network, cases: Sequence[Conditions], choices: Choices, designs: Designs
) -> Floats:
    """(junctions,) m: each junction's lowest pressure, in whichever of the designs is best for it."""
    return np.asarray(np.max([_pressures(network, cases, choices, design)[0] for design in designs], axis=0))


def _pressures(
    network: Network,
    cases: Iterable[Conditions],
    choices: Choices | None = None,
    design: Designs | None = None,
) -> tuple[Floats, Floats]:
    """(junctions,) m: the lowest and highest pressure, over the instants at which each is supplied."""
    junctions = network.junction_count
    lowest, highest = np.full(junctions, np.inf), np.full(junctions, -np.inf)
    with closing(Simulation(network)) as simulation:
        if choices is not None and design is not None:
            # Only now, so that most problems are read and refused without waiting for numba to load.
            from mainsize.problem.design_setter import DesignSetter

            DesignSetter(simulation, choices).put(design)
        for conditions in cases:
            with simulation.under(conditions):
                for _ in (instant for instant in simulation.instants() if instant.is_balanced):
                    state = simulation.state()
                    pressure = np.where(
                        supplied_nodes(network, state), state.head - network.elevation, np.nan
                    )
                    lowest = np.fmin(lowest, pressure[:junctions])
                    highest = np.fmax(highest, pressure[:junctions])
    return lowest, highest


def _sparing_old_pipes(choices: Choices) -> Designs:
    """(n, decisions) the probes, changed so that they keep every pipe that may be kept."""
    pipes = choices.pipes
    is_idle = (pipes.action == Action.KEEP) | (pipes.is_twin[:, None] & (pipes.diameter == 0))
    changes = np.zeros(choices.cost.shape, int)
    np.add.at(changes, pipes.decision, ~is_idle)
    return np.where(changes.min(axis=1) == 0, changes.argmin(axis=1), choices.probes).astype(np.uint8)


def _note_vacuums(network: Network, pressure: Floats, junctions: list[int], warn: Warn) -> None:
    unit = network.units.pressure
    if names := [
        f"{network.node_ids[j]} ({in_units(round(pressure[j] / unit.factor, 2) * unit.factor + 0.0, unit)})"
        for j in junctions
    ]:
        warn(
            "already below zero pressure in the model as it stands, with no demand, so not held to zero: "
            + listing("junction", names)
        )
