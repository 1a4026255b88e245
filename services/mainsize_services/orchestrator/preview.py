"""What the page shows before there is a job: each file as it is read, and the network as it stands.

The JSON is in the network's own units. Its lists follow the nodes and links of the user's file.
"""

import json
import math
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from mainsize import caps
from mainsize.arrays import Floats
from mainsize.epanet.file_notes import model_warnings
from mainsize.epanet.inp import split_inp
from mainsize.epanet.model import Model, read_model
from mainsize.errors import InputError
from mainsize.problem.build import source_model
from mainsize.problem.demand_shares import loading_demands
from mainsize.problem.model import Problem
from mainsize.reading.catalog import read_catalog
from mainsize.reading.files import UploadedFile, confined_to, read_file
from mainsize.reading.problem_file import read_spec
from mainsize.reading.read_tables import read_ids
from mainsize.reading.toml_section import parse_toml
from mainsize.report.page.drawing import draw
from mainsize.report.page.layers import design_layers, failures
from mainsize.report.page.utility_layers import hydrant_layer, outage_layer
from mainsize.report.record import check_of, to_json
from mainsize.text.notes import distinct
from mainsize.text.units import Unit
from mainsize.verdict.assessment import Assessment, Margin
from mainsize.verdict.read_design import read_design
from mainsize.verdict.verify import assess
from mainsize_services.orchestrator.admission import admit_network
from mainsize_services.runtime.settings import ServiceSettings

_LIMITS_OF_NEW_PIPES = ("rating", "taper")
_MOST_BREACHES = 200  # listed in the answer, which counts them all
_MOST_NESTING = 10  # levels of TOML; far more than a problem file has


def describe_file(file: UploadedFile, encoding: str, limits: ServiceSettings) -> bytes:
    """A network's map, a problem file's values, or what a table can be read as."""
    path = Path(file.name)
    with confined_to([file]):
        match path.suffix.lower():
            case ".net":
                return _json(read_spec(path))  # which refuses it, and says what to do
            case ".inp":
                model = read_model(split_inp(read_file(path, caps.NETWORK_BYTES), path.name, encoding))
                admit_network(model.network, path.name, limits)
                return _json({"network": _network(model)})
            case ".toml":
                values = parse_toml(read_file(path, caps.PROBLEM_FILE_BYTES), path.name)
                return _json({"problem": _plain(values, path.name)})
            case _:
                return _json(_table(read_file(path, caps.TABLE_BYTES), path.name, encoding))


def preview_problem(problem: Problem, *, solve: bool) -> bytes:
    """A problem's size and warnings; with `solve`, also how its network does with no pipe changed."""
    return _json(
        {
            "pipes": int((problem.choices.pipes.beside < 0).sum()),
            "loadings": sum(not loading.is_trial for loading in problem.loadings),
            "warnings": problem.warnings,
            "warning_kinds": [warning.kind for warning in problem.warnings],
            "demands": {
                each.loading: each.in_words for each in loading_demands(problem.network, problem.loadings)
            },
            "standing": _solve_unchanged(problem) if solve else None,
        }
    )


def _network(model: Model) -> dict[str, object]:
    network, units = model.network, model.network.units
    return {
        "drawing": draw(network, [], None, None),
        "units": {name: unit.label for name, unit in vars(units).items() if isinstance(unit, Unit)},
        "tags": {"node": model.tags(b"NODE"), "link": model.tags(b"LINK")},
        "diameter": _numbers(network.diameter, units.diameter),
        "length": _numbers(network.length, units.length),
        "elevation": _numbers(network.elevation, units.length),
        "draws_water": np.flatnonzero(network.demands.draws_water).tolist(),
        "peak_time": network.demands.profile.peak_time,
        "demand_varies": bool(np.ptp(network.demands.profile.totals) > 0),
        "warnings": model_warnings(model),
    }


def _table(data: bytes, name: str, encoding: str) -> dict[str, object]:
    """Read a table both as a price list and as a list of ids, since its use is not known yet."""
    found: dict[str, object] = {}
    try:
        found["catalog"] = read_catalog(data, name, encoding)
    except InputError as error:
        found["error"] = str(error)
    for kind in ("node", "link"):
        with suppress(InputError):
            found[f"{kind}_ids"] = [row.id for row in read_ids(data, name, encoding, of_nodes=kind == "node")]
    return found


def _solve_unchanged(problem: Problem) -> dict[str, object]:
    """Solve the network as it stands. Its pipes need not be in the catalogue, nor follow its rules."""
    spec, network, source = problem.spec, problem.network, source_model(problem).network
    sized = replace(read_design(problem, spec.network, spec.network_name), faults=())
    found = assess(problem, sized, brief=True)
    breaches, tightest = _without_new_pipe_limits(found.breaches), _without_new_pipe_limits(found.tightest)
    notes = distinct((*problem.warnings, *found.notes))
    found = replace(found, breaches=breaches, tightest=tightest, notes=notes)
    shortened = replace(found, breaches=found.breaches[:_MOST_BREACHES])
    verdict = replace(check_of(problem, sized.design, shortened), pipes=(), periods=())
    own_links = [network.link_index[name] for name in source.link_ids]
    return {
        "verdict": json.loads(to_json(verdict)),
        "broken": Counter(breach.limit for breach in found.breaches),
        "pressure": _numbers(found.pressure, network.units.pressure),
        "velocity": _numbers(found.velocity[own_links], network.units.velocity),
        **_colourings(problem, found, {link: own for own, link in enumerate(own_links)}),
    }


def _without_new_pipe_limits(margins: tuple[Margin, ...]) -> tuple[Margin, ...]:
    return tuple(margin for margin in margins if margin.limit not in _LIMITS_OF_NEW_PIPES)


def _colourings(problem: Problem, found: Assessment, in_file: dict[int, int]) -> dict[str, object]:
    """The map's layers. `in_file` gives the index of each link that is in the user's file."""

    def translated(links: list[int]) -> list[int]:
        return [in_file[link] for link in links if link in in_file]

    layers = design_layers(problem, found)
    if any(each.hydrant for each in found.contingencies):
        # The report's heading is about available flows, which a brief assessment does not seek.
        layers.append(replace(hydrant_layer(problem, found), heading="Fires"))
    if any(each.outage for each in found.contingencies):
        layers.append(outage_layer(problem, found))
    nodes, links = failures(problem.network, found)
    return {
        "layers": [
            replace(layer, swatches=[replace(each, links=translated(each.links)) for each in layer.swatches])
            for layer in layers
        ],
        "failing_nodes": nodes,
        "failing_links": translated(links),
    }


def _numbers(values: Floats, unit: Unit) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in (values / unit.factor).round(3).tolist()]


def _plain(value: object, name: str, depth: int = 0) -> object:
    """TOML's values as JSON's. A time, or a number that JSON lacks, becomes its text."""
    caps.require_at_most(depth, _MOST_NESTING, "levels of tables and lists", name)
    if isinstance(value, dict):
        return {key: _plain(item, name, depth + 1) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item, name, depth + 1) for item in value]
    is_number = isinstance(value, int | float) and abs(value) <= caps.MAGNITUDE
    return value if is_number else str(value)


def _json(value: object) -> bytes:
    return json.dumps(value, default=vars, separators=(",", ":"), allow_nan=False).encode()
