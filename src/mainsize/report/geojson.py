"""Pipes and junctions as GeoJSON, with the columns of their tables as properties.

RFC 7946 allows only longitude and latitude on WGS 84. Coordinates in any other system are written unchanged,
under the `crs` member of the 2008 specification: a datum shift made without the national grids would move
pipes by metres.
"""

import json
import re
from collections.abc import Iterable

import numpy as np

from mainsize.epanet.coordinates import WGS_84, crs_code, crs_warning
from mainsize.epanet.network import Network
from mainsize.report.tables import Table, node_table, pipe_table
from mainsize.run.result import Result

_Coordinates = list[float] | list[list[float]] | None


def render_geojson(result: Result) -> dict[str, bytes]:
    """The two files by name; none if the problem states no `crs`, or the model has no map in it."""
    problem, network = result.problem, result.problem.network
    if not problem.spec.crs or not np.isfinite(network.coordinates).any():
        return {}
    if crs_warning(problem.spec.crs, network):
        return {}
    pipes = pipe_table(problem, result.design, result.assessment, result.partition)
    junctions = node_table(problem, result.assessment, result.partition)
    lines = (_line(network, network.link_index[str(pipe)]) for pipe in pipes.column("pipe"))
    points = (_point(network, junction) for junction in range(network.junction_count))
    return {
        "pipes.geojson": _collection(pipes, "LineString", lines, problem.spec.crs),
        "junctions.geojson": _collection(junctions, "Point", points, problem.spec.crs),
    }


def _point(network: Network, node: int) -> list[float] | None:
    point: list[float] = network.coordinates[node].tolist()
    return point if np.isfinite(point).all() else None


def _line(network: Network, link: int) -> list[list[float]] | None:
    start, end = _point(network, network.start[link]), _point(network, network.end[link])
    return [start, *map(list, network.vertices[link]), end] if start and end else None


def _collection(table: Table, shape: str, places: Iterable[_Coordinates], crs: str) -> bytes:
    headers = [column.header for column in table.columns]
    collection: dict[str, object] = {"type": "FeatureCollection"}
    code = crs_code(crs)
    if code not in WGS_84:
        name = f"urn:ogc:def:crs:{code.replace(':', '::')}" if re.fullmatch(r"[A-Z]+:\w+", code) else crs
        collection["crs"] = {"type": "name", "properties": {"name": name}}
    collection["features"] = [
        {
            "type": "Feature",
            "geometry": place and {"type": shape, "coordinates": place},
            "properties": dict(zip(headers, row, strict=True)),
        }
        for row, place in zip(table.rows, places, strict=True)
    ]
    return json.dumps(collection, ensure_ascii=False, separators=(",", ":")).encode() + b"\n"
