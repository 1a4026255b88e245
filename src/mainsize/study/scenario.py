"""Scenarios: a problem with other demands or roughness, as in the paper's table 12."""

import math
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from mainsize.epanet.inp import InpFile, split_inp
from mainsize.epanet.pipe_edits import ROUGHNESS_FIELD, with_fields
from mainsize.errors import InputError
from mainsize.problem.spec import PipeRules, ProblemSpec

_DEMAND_FIELDS = {"JUNCTIONS": 2, "DEMANDS": 1}


@dataclass(frozen=True)
class Span:
    """A value drawn uniformly for each element; the same for all where the ends are equal."""

    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.low:.12g}" if self.low == self.high else f"{self.low:.12g} to {self.high:.12g}"


@dataclass(frozen=True)
class Scenario:
    """What is changed. None leaves the problem as given."""

    demand: Span | None = None
    """A factor on each junction's base demands. A loading's extra demands and fire flows stay as they are."""
    roughness: Span | None = None
    """Of every pipe, in the network's unit, in place of the network's and the catalogue's."""
    draw: int = 1
    """The seed of the values. Every run of a scenario has the same ones."""

    @property
    def is_as_given(self) -> bool:
        """Whether it changes nothing."""
        return self.demand is None and self.roughness is None

    @property
    def name(self) -> str:
        """Such as "demand 0.9, roughness 100 to 130"."""
        spans = (("demand", self.demand), ("roughness", self.roughness))
        return ", ".join(f"{name} {span}" for name, span in spans if span) or "as given"


def parse_scenarios(text: str, draw: int) -> list[Scenario]:
    """Every combination of the values in text such as "demand=0.9,1.1 roughness=100:130"."""
    spans: dict[str, list[Span | None]] = {}
    for term in text.split() or [""]:
        name, _, values = term.partition("=")
        if name not in ("demand", "roughness") or name in spans:
            raise InputError(f'--vary: "{text}" must give demand=, roughness= or both, as in demand=0.9,1.1')
        spans[name] = [_parse_span(name, value) for value in values.split(",")]
    pairs = product(spans.get("demand", [None]), spans.get("roughness", [None]))
    return [
        Scenario(None if demand == Span(1, 1) else demand, roughness, draw) for demand, roughness in pairs
    ]


def _parse_span(name: str, text: str) -> Span:
    low, colon, high = text.partition(":")
    try:
        span = Span(float(low), float(high if colon else low))
    except ValueError:
        raise InputError(f'--vary: {name} "{text}" is not a number, or a range such as 0.9:1.1') from None
    if not 0 < span.low <= span.high < math.inf:
        raise InputError(f'--vary: {name} "{text}" must be above 0, and a range must rise')
    return span


def apply_scenario(spec: ProblemSpec, scenario: Scenario) -> ProblemSpec:
    """The problem with its network file rewritten, so that each design.inp holds the scenario's values."""
    if scenario.is_as_given:
        return spec
    file = split_inp(spec.network, spec.network_name, spec.encoding)
    demand_random, roughness_random = np.random.default_rng(scenario.draw).spawn(2)
    changed: dict[int, bytes] = {}
    if scenario.demand:
        changed |= _scale_demands(file, scenario.demand, demand_random)
    if scenario.roughness:
        changed |= _set_roughness(file, scenario.roughness, roughness_random)
        groups = tuple(replace(group, rules=_without_roughness(group.rules)) for group in spec.groups)
        spec = replace(spec, rules=_without_roughness(spec.rules), groups=groups)
    lines = (changed.get(number, line) for number, line in enumerate(file.lines))
    return replace(spec, network=file.encoding.restore(b"".join(lines)))


def _scale_demands(file: InpFile, span: Span, random: np.random.Generator) -> dict[int, bytes]:
    factors = {words[0]: random.uniform(span.low, span.high) for _, _, words in file.section("JUNCTIONS")}
    return {
        line: with_fields(file.lines[line], {field: b"%.10g" % (float(words[field]) * factors[words[0]])})
        for section, field in _DEMAND_FIELDS.items()
        for line, _, words in file.section(section)
        if len(words) > field and words[0] in factors
    }


def _set_roughness(file: InpFile, span: Span, random: np.random.Generator) -> dict[int, bytes]:
    changed = {}
    for pipe in file.section("PIPES"):
        if len(pipe.words) < ROUGHNESS_FIELD:
            raise InputError(
                f"{file.place(pipe)}: to vary its roughness, give this pipe a length and diameter"
            )
        roughness = b"%.10g" % random.uniform(span.low, span.high)
        changed[pipe.line] = with_fields(file.lines[pipe.line], {ROUGHNESS_FIELD: roughness})
    return changed


def _without_roughness(rules: PipeRules) -> PipeRules:
    rules = replace(rules, roughness=None)
    if rules.catalog is None:
        return rules
    sizes = tuple(replace(size, roughness=None) for size in rules.catalog.sizes)
    return replace(rules, catalog=replace(rules.catalog, sizes=sizes))
