"""Pipes, junctions, works, hydrants and outages as GeoJSON, with the columns of their tables as properties.

RFC 7946 allows only longitude and latitude on WGS 84. Coordinates in any other system are written unchanged,
under the `crs` member of the 2008 specification: a datum shift made without the national grids would move
pipes by metres.
"""

import json
import math
import re
from collections.abc import Iterable

import numpy as np

from mainsize.epanet.coordinates import WGS_84, crs_code, crs_warning
from mainsize.epanet.network import Network
from mainsize.report.design_tables import DesignTables, result_tables
from mainsize.report.tables import Table
from mainsize.run.result import Result

_Coordinates = list[float] | list[list[float]] | None


def render_geojson(result: Result, tables: DesignTables | None = None) -> dict[str, bytes]:
    """The GeoJSON files by name; none if the problem states no `crs`, or the model has no map in it."""
    problem, network = result.problem, result.problem.network
    if not problem.spec.crs or not np.isfinite(network.coordinates).any():
        return {}
    if crs_warning(problem.spec.crs, network):
        return {}
    tables, crs = tables or result_tables(result), problem.spec.crs
    files = {}
    for table, is_of_links in (
        (tables.pipes, True),
        (tables.nodes, False),
        (tables.works, True),
        (tables.hydrants, False),
        (tables.outages, True),
    ):
        if table.rows:
            shape, place, index = (
                ("LineString", _line, network.link_index)
                if is_of_links
                else ("Point", _point, network.node_index)
            )
            places = [place(network, index[str(row[0])]) for row in table.rows]
            files[f"{table.title.lower()}.geojson"] = _collection(table, shape, places, crs)
    return files


def _point(network: Network, node: int) -> list[float] | None:
    point: list[float] = network.coordinates[node].tolist()
    return point if all(map(math.isfinite, point)) else None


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
