"""The units that users may write, and conversion to SI."""

import re
import unicodedata
from enum import StrEnum

from mainsize import caps
from mainsize.errors import InputError
from mainsize.text.messages import quoted
from mainsize.text.units import CUBIC_FOOT, FOOT, Quantity, Unit, Units

INCH = 0.0254
_PSI = FOOT / 0.4333

# In the order of EPANET's codes, and with its rounded factors.
_FLOWS = (
    Unit("cfs", CUBIC_FOOT),
    Unit("gpm", CUBIC_FOOT / 448.831),
    Unit("MGD", CUBIC_FOOT / 0.64632),
    Unit("IMGD", CUBIC_FOOT / 0.5382),
    Unit("AFD", CUBIC_FOOT / 1.9837),
    Unit("L/s", CUBIC_FOOT / 28.317),
    Unit("L/min", CUBIC_FOOT / 1699.0),
    Unit("ML/d", CUBIC_FOOT / 2.4466),
    Unit("m3/h", CUBIC_FOOT / 101.94),
    Unit("m3/d", CUBIC_FOOT / 2446.6),
    Unit("m3/s", CUBIC_FOOT / 0.028317),
)
_FIRST_METRIC_FLOW = 5
_PRESSURES = (
    Unit("psi", _PSI),
    Unit("kPa", _PSI / 6.895),
    Unit("m", 1.0),
    Unit("bar", _PSI / 0.068948),
    Unit("ft", FOOT),
)
_METRE, _FEET, _MILLIMETRE, _INCHES = Unit("m", 1.0), Unit("ft", FOOT), Unit("mm", 1e-3), Unit("in", INCH)
_MILLIFEET = Unit("millifeet", FOOT / 1000)


class Kind(StrEnum):
    """What a number measures. Each is a field of `Units`."""

    FLOW = "flow"
    LENGTH = "length"
    DIAMETER = "diameter"
    PRESSURE = "pressure"
    VELOCITY = "velocity"
    GRADIENT = "gradient"
    ROUGHNESS = "roughness"


_KNOWN = {
    Kind.FLOW: _FLOWS,
    Kind.LENGTH: (_METRE, _FEET, Unit("km", 1e3), Unit("mi", 5280 * FOOT), Unit("yd", 3 * FOOT)),
    Kind.DIAMETER: (_MILLIMETRE, _INCHES, Unit("cm", 0.01), _METRE, _FEET),
    Kind.PRESSURE: (*_PRESSURES, Unit("MPa", 1000 * _PSI / 6.895)),
    Kind.VELOCITY: (Unit("m/s", 1.0), Unit("ft/s", FOOT)),
    Kind.GRADIENT: (Unit("m/km", 1e-3), Unit("ft/kft", 1e-3), Unit("m/m", 1.0), Unit("%", 0.01)),
    Kind.ROUGHNESS: (_MILLIMETRE, _MILLIFEET, _METRE, _FEET, _INCHES),
}
_OTHER_SPELLINGS = {
    "m": "meter meters metre metres mh2o mwc mca mce mws lm ml metro metros metri mètre mètres mt lfm lfdm "
    "mtr mtrs mts rmt rmtr",
    "ft": "foot feet lf lft rft fth2o ' pie pies pied pieds",
    "mm": "millimeter millimeters millimetre millimetres",
    "in": "inch inches pulg pulgadas pol polegadas pouces zoll pollici '' \" "
    "\N{RIGHT DOUBLE QUOTATION MARK} \N{PRIME}\N{PRIME}",
    "mi": "mile miles",
    "psi": "psig",
    "bar": "bars barg",
    "millifeet": "mft millifoot",
    "l/s": "lps l/sec",
    "l/min": "lpm",
    "ml/d": "mld",
    "m3/h": "cmh m3/hr",
    "m3/d": "cmd m3/day",
    "m3/s": "cms",
    "cfs": "ft3/s",
    "gpm": "gal/min",
    "m/s": "mps m/sec",
    "ft/s": "fps ft/sec",
    "m/km": "m/1000m mm/m \N{PER MILLE SIGN}",
    "ft/kft": "ft/1000ft",
    "m/m": "ft/ft",
    "%": "m/100m ft/100ft",
}
_SPELLING = {other: label for label, others in _OTHER_SPELLINGS.items() for other in others.split()}


def network_units(
    flow_code: int, pressure_code: int, specific_gravity: float, *, is_darcy_weisbach: bool
) -> Units:
    """The units of a file, from EPANET's codes."""
    metric = flow_code >= _FIRST_METRIC_FLOW
    roughness = _MILLIMETRE if metric else _MILLIFEET
    return Units(
        flow=_FLOWS[flow_code],
        length=_METRE if metric else _FEET,
        diameter=_MILLIMETRE if metric else _INCHES,
        pressure=_for_fluid(_PRESSURES[pressure_code], specific_gravity),
        velocity=_KNOWN[Kind.VELOCITY][0 if metric else 1],
        gradient=_KNOWN[Kind.GRADIENT][0 if metric else 1],
        roughness=roughness if is_darcy_weisbach else Unit("", 1.0),
        specific_gravity=specific_gravity,
    )


def _for_fluid(pressure: Unit, specific_gravity: float) -> Unit:
    is_a_height = pressure.label in ("m", "ft")
    return pressure if is_a_height else Unit(pressure.label, pressure.factor / specific_gravity)


def find_unit(text: str, kind: Kind) -> Unit | None:
    """The unit of this kind that a user means by `text`."""
    spelling = re.sub(r"[\s.^]", "", unicodedata.normalize("NFKC", text)).casefold()
    spelling = _SPELLING.get(spelling, spelling)
    return next((unit for unit in _KNOWN[kind] if unit.label.casefold() == spelling), None)


def require_unit(text: str, kind: Kind, place: str) -> Unit:
    """As `find_unit`, refusing an unknown one."""
    unit = find_unit(text, kind)
    if unit is None:
        known = ", ".join(unit.label for unit in _KNOWN[kind])
        raise InputError(f"{place}: {quoted(text)} is not a unit of {kind}; use one of {known}")
    return unit


def require_finite(value: float, place: str, *, signed: bool = False) -> float:
    """Refuse NaN, infinity, absurd magnitudes and, unless `signed`, negative numbers."""
    if not abs(value) <= caps.MAGNITUDE:
        raise InputError(f"{place}: {value} is not a usable number")
    if value < 0 and not signed:
        raise InputError(f"{place}: {value:g} must not be negative")
    return float(value)


def to_si(quantity: Quantity, kind: Kind, units: Units, place: str, *, signed: bool = False) -> float:
    """A stated quantity in SI. With no unit, it is in the network's."""
    value = require_finite(quantity.value, place, signed=signed)
    unit: Unit = require_unit(quantity.unit, kind, place) if quantity.unit else getattr(units, kind)
    if quantity.unit and kind == Kind.PRESSURE:
        unit = _for_fluid(unit, units.specific_gravity)
    return value * unit.factor


def in_units(value: float, unit: Unit) -> str:
    """An SI value as users see it, such as "20 m"."""
    return f"{value / unit.factor:.6g} {unit.label}".rstrip()


def file_number(value: float) -> str:
    """A number as it is written into an .inp file: enough digits to be exact, and none of rounding noise."""
    return f"{value:.12g}"
