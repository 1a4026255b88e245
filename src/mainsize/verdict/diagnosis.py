"""Why no feasible design was found."""

from mainsize.problem.build import searched_model
from mainsize.problem.model import Problem
from mainsize.problem.precheck import DEMAND_SETTING, unservable_junctions
from mainsize.problem.spec import HeadBounds
from mainsize.text.messages import listing
from mainsize.verdict.assessment import Assessment


def explain_infeasible(problem: Problem, assessment: Assessment) -> tuple[str, ...]:
    """What is known of why a design fails, beyond its list of broken limits."""
    if assessment.feasible:
        return ()
    reasons = unservable_junctions(searched_model(problem), problem.loadings)
    network = problem.network
    drawing = {junction for loading in problem.loadings for junction, _ in loading.extra_demand}
    tables = (problem.spec.limits, *(loading.limits for loading in problem.spec.loadings))
    own_limits = {(row.node, limit) for t in tables for row in t.nodes for limit in _stated(row.bounds)}
    short = {
        breach.element: network.node_index[breach.element]
        for breach in assessment.breaches
        if breach.limit in ("min_pressure", "min_head")
        and breach.bound
        and (breach.element, breach.limit) not in own_limits
    }
    dry = [name for name, at in short.items() if not network.is_customer[at] and at not in drawing]
    if dry and not any(DEMAND_SETTING in reason for reason in reasons):
        share = "only where" if len(dry) == len(short) else "also where"
        reasons.append(
            f"pressure falls short {share} there is no demand, at {listing('junction', dry)}; pump inlets "
            f"and reservoir outlets can never meet a service pressure, so {DEMAND_SETTING}"
        )
    return tuple(reasons)


def _stated(bounds: HeadBounds) -> list[str]:
    return [limit for limit in ("min_pressure", "min_head") if getattr(bounds, limit) is not None]
