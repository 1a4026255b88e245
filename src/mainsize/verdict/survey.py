"""EPANET's verdict on many designs in turn, from one open model, with the growth that each can bear."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mainsize.arrays import Designs, Singles
from mainsize.epanet.sized_network import SizedNetwork
from mainsize.problem.design_setter import DesignSetter
from mainsize.problem.model import Problem, SizedModel
from mainsize.verdict.assessment import BrokenRule, Margin
from mainsize.verdict.contingencies import demand_multiple
from mainsize.verdict.review import with_review
from mainsize.verdict.single_outages import SingleOutages
from mainsize.verdict.verify import assess_open


@dataclass(frozen=True, eq=False)
class FrontPoint:
    """A design that EPANET found to meet every limit."""

    problem: Problem
    design: Designs
    capital_cost: float
    energy_cost: float
    resilience: float
    demand_growth: float | None
    """The share by which every demand could grow before a junction falls below its lowest pressure or head.

    Fires and outages are left out. None if EPANET could not find it.
    """
    tightest: tuple[Margin, ...]
    """This and `junction_margin` are as in an `Assessment`."""
    junction_margin: Singles
    outages_withstood: int
    """Of `outages_tried` single outages of pipes and pumps, those in which the minimum pressures hold."""
    outages_tried: int
    contingency_margin: float | None
    """m that the worst of the problem's own fires and outages has to spare; None if it has none."""
    review: tuple[BrokenRule, ...]

    @property
    def cost(self) -> float:
        """The cost of the pipes, and of pumping if the problem prices it."""
        return self.capital_cost + self.energy_cost

    @property
    def diameters(self) -> dict[str, float]:
        """Each sized pipe's diameter by id, in the network's own unit; 0 where it is not built."""
        return diameters_of(self.problem, self.design)


def diameters_of(problem: Problem, design: Designs) -> dict[str, float]:
    """Each sized pipe's diameter by id, in the network's own unit; 0 where it is not built."""
    network = problem.network
    pipes = problem.choices.pipes
    sizes = np.round(pipes.diameters(design) / network.units.diameter.factor, 6)
    return dict(zip([network.link_ids[link] for link in pipes.link.tolist()], sizes.tolist(), strict=True))


class Survey:
    """Judges designs by the rules of `assess`, without writing a file, which would take most of the time."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._network = SizedNetwork(problem.network, problem.network)
        self._setter = DesignSetter(self._network.simulation, problem.choices)
        self._ordinary = [each for each in problem.loadings if each.has_resilience and not each.during]
        self._outages = SingleOutages(problem)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._network.close()
        self._outages.close()

    def point(self, design: Designs) -> FrontPoint | None:
        """Verify a design as a point of the front; None if it does not hold."""
        problem, choices = self._problem, self._problem.choices
        self._setter.put(design)
        diameter = problem.network.diameter.copy()
        diameter[choices.pipes.link] = choices.pipes.diameters(design)
        model = replace(problem.network, diameter=diameter)
        sized = SizedModel(b"", model, design, float(choices.cost_of(design)), ())
        verdict = assess_open(problem, sized, self._network, brief=True)
        if verdict.feasible:
            verdict = with_review(problem, design, self._network, verdict)
        if not verdict.feasible or verdict.resilience is None:
            return None
        least_spare = min((each.margin for each in verdict.contingencies), default=math.inf)
        multiples = [demand_multiple(problem.network, self._network, each) for each in self._ordinary]
        return FrontPoint(
            problem=problem,
            design=design,
            capital_cost=verdict.capital_cost,
            energy_cost=verdict.energy_cost,
            resilience=verdict.resilience,
            demand_growth=None if any(map(math.isnan, multiples)) else round(max(min(multiples) - 1, 0.0), 3),
            tightest=verdict.tightest,
            junction_margin=verdict.junction_margin.astype(np.float32),
            outages_withstood=self._outages.withstood_by(design),
            outages_tried=self._outages.count,
            contingency_margin=least_spare if math.isfinite(least_spare) else None,
            review=verdict.review,
        )
