"""The terminal's lines on the works, the fires, the outages and each period."""

from collections.abc import Iterator, Mapping, Sequence

from mainsize.report.contingencies import MET, NO_WORSE, NOT_SOLVED, ContingencyRecord
from mainsize.report.periods import PeriodRecord
from mainsize.report.record import Verdict
from mainsize.text.clock import as_clock
from mainsize.text.messages import counted, listing, quoted

_MOST_CASES = 3


def describe_service(verdict: Verdict) -> Iterator[str]:
    """A few lines on each of those that the verdict has. The output files have them in full."""
    units = verdict.units
    if not all(demand.demand_share == demand.least_demand_share == 1 for demand in verdict.demands):
        yield from (f"Loading {quoted(each.loading)} has {each.in_words}" for each in verdict.demands)
    if verdict.cut_off:
        yield f"Cut off at some instant: {listing('junction', verdict.cut_off)}"
    if any(each.work != "laid" for each in verdict.works):
        yield "Pipes: " + ", ".join(f"{each.pipes:,} {each.work}" for each in verdict.works)
    yield from _contingencies("Fires", verdict.hydrants, units)
    yield from _contingencies("Outages", verdict.outages, units)
    if verdict.skipped_outages:
        yield f"Not held to {counted(len(verdict.skipped_outages), 'skipped outage')}"
    for period in verdict.periods:
        yield f"Through {quoted(period.loading)}:"
        yield from (f"  {line}" for line in _period(period, units))


def _contingencies(title: str, cases: Sequence[ContingencyRecord], units: Mapping[str, str]) -> Iterator[str]:
    if cases:
        met = sum(case.status == MET for case in cases)
        excused = sum(case.status == NO_WORSE for case in cases)
        more = f", and {excused:,} no worse than today" if excused else ""
        yield f"{title} with enough pressure: {met:,} of {len(cases):,}{more}. The worst:"
        yield from (f"  {_contingency(case, units)}" for case in cases[:_MOST_CASES])


def _contingency(case: ContingencyRecord, units: Mapping[str, str]) -> str:
    names = (case.hydrant and f"hydrant {case.hydrant}", case.outage and f"link {case.outage} out")
    when = f" at {as_clock(round(3600 * case.start))}" if case.start else ""
    facts = []
    if case.residual_pressure is not None:
        facts.append(f"{case.residual_pressure:,.2f} {units['pressure']} residual")
    if case.status == NOT_SOLVED:
        facts.append("EPANET could not balance it")
    elif case.worst_pressure is None:
        facts.append(f"junction {case.worst_junction} is cut off")
    elif case.worst_junction != case.hydrant:
        facts.append(f"{case.worst_pressure:,.2f} {units['pressure']} at junction {case.worst_junction}")
    if case.available_flow is not None and case.required_flow is not None:
        available, required = (float(f"{flow:.4g}") for flow in (case.available_flow, case.required_flow))
        facts.append(f"{available:,g} {units['flow']} available for {required:,g} required")
    return f"{', '.join(filter(None, names))}{when}: {', '.join(facts)}"


def _period(period: PeriodRecord, units: Mapping[str, str]) -> Iterator[str]:
    if lowest := period.lowest:
        pressure, hour, junction = lowest
        time = as_clock(round(3600 * hour))
        yield f"lowest pressure {pressure:,.2f} {units['pressure']}, at junction {junction} at {time}"
    if period.tanks:
        levels = [f"{tank.tank} ({tank.levels[0]:.2f} to {tank.levels[-1]:.2f})" for tank in period.tanks]
        yield f"first and last level ({units['length']}) of {listing('tank', levels)}"
    if period.pumps:
        running = [f"{pump.pump} ({pump.hours_running:.1f} h)" for pump in period.pumps]
        yield f"running time of {listing('pump', running)}"
        before = period.kilowatt_hours_before
        standing = "does not balance" if before is None else f"takes {before:,.0f}"
        yield f"pumping takes {period.kilowatt_hours:,.0f} kWh; the model as it stands {standing}"
