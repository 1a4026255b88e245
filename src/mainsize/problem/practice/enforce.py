"""Making the rules of good practice limits of a problem's loadings, for the search to meet."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from mainsize.arrays import Floats
from mainsize.errors import InputError
from mainsize.problem.loading import Loading, element_ids
from mainsize.problem.practice.conduct import Conduct, Measure
from mainsize.problem.practice.rules import stated_pressures
from mainsize.problem.practice.yardstick import Yardstick, breaks
from mainsize.problem.trial_figures import TrialFigures
from mainsize.text.messages import quoted


class Aims:
    """The bounds that a search must meet. Each mention in `out_of_reach` eases one by a step."""

    def __init__(self, yardstick: Yardstick, out_of_reach: Sequence[str]) -> None:
        self._yardstick = yardstick
        self._out_of_reach = out_of_reach
        known = set(map(_name_of, yardstick.measures))
        for name in out_of_reach:
            if name not in known:
                raise InputError(f"out_of_reach: good practice has no limit {quoted(name)} here")

    def held_in(self, loadings: Sequence[Loading]) -> tuple[Loading, ...]:
        """Return the loadings with a limit on velocity in the ordinary ones, and then the trials."""
        yardstick = self._yardstick
        names = {loading.stated for loading in yardstick.ordinary}
        velocities = {name: self._bound(Measure("max_velocity", name)) for name in names}
        held = [replace(each, sound_velocity=velocities.get(each.stated)) for each in loadings]
        if yardstick.can_be_tried:
            velocity = self._bound(Measure("max_velocity", yardstick.trial.stated))
            held.append(replace(self._held_trial(yardstick.trial), sound_velocity=velocity))
        if yardstick.week and yardstick.tries_week:
            held.append(self._held_trial(yardstick.week))
        return tuple(held)

    def to_ease(self, closest: Conduct | None) -> list[str]:
        """Return the names to ease next: those that the closest design breaks, or else all that can be."""
        measures = [each for each in self._yardstick.measures if self._can_be_eased(each)]
        broken = [each for each in measures if closest and breaks(closest, each, self._bound(each)).any()]
        return list(map(_name_of, broken or measures))

    def _steps(self, measure: Measure, more: int) -> list[Floats]:
        wanted = 1 + self._out_of_reach.count(_name_of(measure)) + more
        return list(islice(self._yardstick.aims(measure), wanted))

    def _bound(self, measure: Measure) -> Floats:
        if measure not in self._yardstick.measures:
            return np.full(len(element_ids(self._yardstick.network, measure.limit)), -measure.sign * np.inf)
        return self._steps(measure, 0)[-1]

    def _can_be_eased(self, measure: Measure) -> bool:
        return len(self._steps(measure, 1)) > len(self._steps(measure, 0))

    def _held_trial(self, trial: Loading) -> Loading:
        pressure = self._bound(Measure("min_pressure", trial.stated))
        is_stated = np.isfinite(stated_pressures(self._yardstick.network, trial))
        none = np.full(len(pressure), -np.inf)
        figures = TrialFigures._make(
            self._bound(Measure(limit, trial.stated)) for limit in TrialFigures._fields
        )
        limits = replace(
            trial.limits,
            min_pressure=np.where(is_stated, pressure, none),
            max_pressure=self._bound(Measure("max_pressure", trial.stated)),
            min_head=none,
        )
        return replace(
            trial,
            limits=limits,
            floor=np.where(is_stated, none, pressure),
            trial_bounds=figures if trial.duration else None,
        )


def _name_of(measure: Measure) -> str:
    return f"{measure.limit} in {measure.loading}"
