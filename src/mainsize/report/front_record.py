"""front.json and front.csv.

front.json is a stored format. A field may be added, with a default; none is renamed or given a new meaning.
"""

import json
import math
from dataclasses import dataclass

import numpy as np

from mainsize.arrays import Designs
from mainsize.errors import InputError
from mainsize.partition.model import Partition
from mainsize.problem.model import Problem
from mainsize.report.record import Inputs, as_json_data, inputs_of, parse_record
from mainsize.report.tables import Cell, Column, Table, limit_unit, make_table
from mainsize.run.result import Ending, Result, Stage
from mainsize.run.settings import Settings
from mainsize.verdict.assessment import BrokenRule
from mainsize.verdict.survey import FrontPoint

FRONT_RECORD, FRONT_TABLE, FRONT_PAGE = "front.json", "front.csv", "front.html"
FORMAT_VERSION = 1

_LAST_DECIMAL = 1e-6  # of a stored diameter or cost


@dataclass(frozen=True)
class PointRecord:
    """A `FrontPoint`, as front.json holds it."""

    cost: float
    capital_cost: float
    energy_cost: float
    resilience: float
    demand_growth: float | None
    options: str
    """Two hexadecimal digits for each decision. A diameter does not tell a kept pipe from a relined one."""
    diameters: dict[str, float]
    """Each sized pipe's diameter by id, in the network's unit. These say what the options meant."""
    outages_withstood: int | None = None
    """This and the fields after it are missing from a file of release 0.1."""
    outages_tried: int | None = None
    contingency_margin: float | None = None
    """In the network's unit of length."""
    review: tuple[BrokenRule, ...] = ()


@dataclass(frozen=True)
class FrontRecord:
    """A front, and the run that traced it."""

    format_version: int
    currency: str
    diameter_unit: str
    inputs: Inputs
    settings: Settings
    ending: Ending
    seconds: float
    solver: str
    solver_reason: str
    partition: Partition | None
    stages: tuple[Stage, ...]
    existing: PointRecord | None
    points: tuple[PointRecord, ...]

    def design(self, problem: Problem, index: int) -> Designs:
        """The design of one point, given the problem that the front was traced for."""
        if problem.digest != self.inputs.problem_sha256:
            name = self.inputs.problem or self.inputs.network
            raise InputError(
                f"{FRONT_RECORD} was traced for another problem, or {name} or a file that it names has "
                "changed since: give the problem as it was then, or trace the front again"
            )
        point = self.points[index]
        place = f"{FRONT_RECORD}, point {index + 1}"
        try:
            numbers = np.frombuffer(bytes.fromhex(point.options), np.uint8)
        except ValueError:
            raise InputError(f"{place}: its options are not a design of this problem") from None
        design = _design_with(problem, point.diameters, numbers)
        if design is None or not _costs(problem, design, point.capital_cost):
            raise InputError(
                f"{place}: this release finds no design with its diameters and its cost. The file has been "
                "changed, or another release offered other options: trace the front again"
            )
        return design


def _design_with(problem: Problem, diameters: dict[str, float], numbers: Designs) -> Designs | None:
    """The design that has these diameters, or None if there is none.

    The release that stored the option numbers may have listed other options. So a number only chooses among
    the options that give the right diameters.
    """
    choices = problem.choices
    pipes = choices.pipes
    ids = [problem.network.link_ids[link] for link in pipes.link.tolist()]
    if set(ids) != set(diameters):
        return None
    offered = pipes.diameter / problem.network.units.diameter.factor
    wanted = np.array([diameters[name] for name in ids])
    fits = np.arange(choices.width) < choices.option_count[:, None]
    np.logical_and.at(fits, pipes.decision, np.abs(offered - wanted[:, None]) < _LAST_DECIMAL)
    if not fits.any(axis=1).all():
        return None
    design: Designs = fits.argmax(axis=1).astype(np.uint8)
    if len(numbers) == choices.count:
        is_stored = np.arange(choices.width) == numbers[:, None]
        design = np.where((fits & is_stored).any(axis=1), numbers, design)
    return design


def _costs(problem: Problem, design: Designs, capital_cost: float) -> bool:
    """Whether a design has the stored cost, as far as that was rounded."""
    return math.isclose(float(problem.choices.cost_of(design)), capital_cost, abs_tol=_LAST_DECIMAL)


def render_front_record(result: Result) -> bytes:
    """Strict JSON in ASCII, with a line for each point."""
    problem = result.problem
    record = FrontRecord(
        format_version=FORMAT_VERSION,
        currency=problem.spec.currency,
        diameter_unit=problem.network.units.diameter.label,
        inputs=inputs_of(problem),
        settings=result.settings,
        ending=result.ending,
        seconds=result.seconds,
        solver=result.solver,
        solver_reason=result.solver_reason,
        partition=result.partition,
        stages=result.stages,
        existing=None,
        points=(),
    )
    written = {name: _compact(value) for name, value in as_json_data(record).items()}
    written["existing"] = _point(result.existing) if result.existing else "null"
    written["points"] = "[\n" + ",\n".join(map(_point, result.points)) + "\n]"
    return ("{\n" + ",\n".join(f'"{name}": {text}' for name, text in written.items()) + "\n}\n").encode()


def _point(point: FrontPoint) -> str:
    record = PointRecord(
        cost=round(point.cost, 6),
        capital_cost=round(point.capital_cost, 6),
        energy_cost=round(point.energy_cost, 6),
        resilience=round(point.resilience, 6),
        demand_growth=point.demand_growth,
        options=point.design.tobytes().hex(),
        diameters=point.diameters,
        outages_withstood=point.outages_withstood,
        outages_tried=point.outages_tried,
        contingency_margin=contingency_margin(point),
        review=point.review,
    )
    return _compact(vars(record) | {"review": as_json_data(record.review)})


def contingency_margin(point: FrontPoint) -> float | None:
    """What the worst of a point's fires and outages has to spare, in the network's unit of length."""
    margin = point.contingency_margin
    return None if margin is None else round(margin / point.problem.network.units.length.factor, 6)


def _compact(value: object) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False)


def read_front_record(data: bytes) -> FrontRecord:
    """Parse front.json."""
    record = parse_record(FrontRecord, data.decode(json.detect_encoding(data), "replace"), FRONT_RECORD)
    if record.format_version > FORMAT_VERSION:
        raise InputError(f"{FRONT_RECORD}: format_version {record.format_version} needs a newer Mainsize")
    return record


def front_table(result: Result) -> Table:
    """One row for each point, with its least margin against each kind of limit."""
    problem, currency = result.problem, result.problem.spec.currency
    limits = dict.fromkeys(margin.limit for point in result.points for margin in point.tightest)
    units = {limit: limit_unit(problem.network.units, limit) for limit in limits}
    parts = ("capital cost", "energy cost") if problem.spec.energy else ()
    columns = [
        Column("point", decimals=0),
        *(Column(name, currency, 2) for name in ("cost", *parts)),
        Column("resilience", decimals=4),
        Column("demand growth", "%", 1),
        *(Column(f"{limit} margin", unit.label, 3) for limit, unit in units.items()),
        Column("outages withstood", decimals=0),
        Column("outages tried", decimals=0),
        Column("margin in fires and outages", problem.network.units.length.label, 3),
        Column("rules broken"),
    ]
    rows: list[list[Cell]] = []
    for number, point in enumerate(result.points, start=1):
        costs = (point.cost, point.capital_cost, point.energy_cost)[: 1 + len(parts)]
        growth = None if point.demand_growth is None else round(100 * point.demand_growth, 1)
        margins = {each.limit: each.margin / units[each.limit].factor for each in point.tightest}
        in_trouble = [point.outages_withstood, point.outages_tried, contingency_margin(point)]
        rules = " ".join(each.rule for each in point.review)
        rows.append([number, *costs, point.resilience, growth, *map(margins.get, limits), *in_trouble, rules])
    return make_table("Front", columns, rows)
