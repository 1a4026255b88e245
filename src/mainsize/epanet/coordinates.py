"""Whether a network's map can be in the coordinate system that its problem states."""

import re

import numpy as np

from mainsize.arrays import Bools, Floats
from mainsize.epanet.network import Network

WGS_84 = frozenset({"EPSG:4326", "OGC:CRS84", "CRS84", "WGS84"})

_Bounds = tuple[tuple[float, float], tuple[float, float]]
"""The least x and y, and the greatest."""

_DEGREES: _Bounds = ((-180, -90), (180, 90))
_GEOGRAPHIC = {4167, 4171, 4230, 4258, 4267, 4269, 4277, 4283, 4490, 4612, 4618, 4674, 4686, 6318, 6668, 7844}
# On WGS 84, ETRS89, NAD83, SIRGAS 2000 and GDA94.
_UTM_ZONES = ((32601, 32660), (32701, 32760), (25828, 25838), (26901, 26923), (31965, 31985), (28348, 28358))
_UTM: _Bounds = ((-5e5, -1e6), (1.5e6, 1.1e7))
"""Wide, since countries use one zone well beyond its edges."""
_GRIDS: dict[int, _Bounds] = {
    3857: ((-2.004e7, -2.005e7), (2.004e7, 2.005e7)),
    27700: ((-1.1e5, -2e4), (7e5, 1.3e6)),
}


def crs_code(crs: str) -> str:
    """A system's name in capitals, without blanks."""
    return crs.upper().replace(" ", "")


def crs_warning(crs: str, network: Network) -> str:
    """Why the map cannot be in this system, or "". Only the common systems are known."""
    bounds = _bounds(crs_code(crs))
    points = np.array([*network.coordinates, *(bend for link in network.vertices for bend in link)])
    points = points[np.isfinite(points).all(axis=1)]
    if bounds is None or not len(points):
        return ""
    remedy = "so no GeoJSON is written; set crs to the system that the network was drawn in"
    if len(outside := points[~_within(points, bounds)]):
        axes = "a longitude and latitude" if bounds == _DEGREES else "a place"
        return (
            f"the map's point ({outside[0, 0]:.10g}, {outside[0, 1]:.10g}) is not {axes} in {crs}, {remedy}"
        )
    if bounds != _DEGREES and _within(points, _DEGREES).all():
        return f"the map's coordinates are all within 180 of 0, too small for the metres of {crs}, {remedy}"
    return ""


def _within(points: Floats, bounds: _Bounds) -> Bools:
    return np.asarray(((points >= bounds[0]) & (points <= bounds[1])).all(axis=1))


def _bounds(code: str) -> _Bounds | None:
    number = int(found[1]) if (found := re.fullmatch(r"EPSG:(\d{1,6})", code)) else 0
    if code in WGS_84 or number in _GEOGRAPHIC:
        return _DEGREES
    return _UTM if any(first <= number <= last for first, last in _UTM_ZONES) else _GRIDS.get(number)
