"""Constant-power pumps, where EPANET 2.3 departs from 2.2.

Every 2.3 release so far converts kilowatts to horsepower twice, so that a pump in a metric file lifts 34%
more than it can. A design must not count on that head.
"""

from functools import cache

from mainsize.epanet.inp import InpFile
from mainsize.epanet.statements import Statement, is_keyword, is_number, option
from mainsize.epanet.toolkit import Node, Project
from mainsize.text.quantities import file_number

KILOWATTS_IN_A_HORSEPOWER = 0.7457

_METRIC_FLOWS = (b"LPS", b"LPM", b"MLD", b"CMH", b"CMD", b"CMS", b"SI")

# 10 kW lifts 20 L/s by 51 m.
_PROBE = b"[JUNCTIONS]\nA 0 20\n[RESERVOIRS]\nR 0\n[PUMPS]\nU R A POWER 10\n[OPTIONS]\nUNITS LPS\n"
_PROBE_LIFT = 51.0


def power_correction(file: InpFile) -> float:
    """What the file's pump powers must be multiplied by for the installed library to deliver them."""
    return _kilowatt_correction() if _is_metric(file) and any(map(has_power, file.section("PUMPS"))) else 1.0


def toolkit_horsepower(file: InpFile) -> float:
    """The horsepower that a pump of this file delivers, for each unit of the power that the toolkit gives."""
    return 1 / KILOWATTS_IN_A_HORSEPOWER if _is_metric(file) else 1.0


def _is_metric(file: InpFile) -> bool:
    return is_keyword(option(file.section("OPTIONS"), b"UNIT"), *_METRIC_FLOWS)


@cache
def _kilowatt_correction() -> float:
    """Measure the library's error on a test pump, so that a mended library is left alone."""
    with Project(_PROBE) as project:
        project.call("initH", 0)
        project.seconds("runH")
        lift = project.node_values(Node.HEAD)[0]
    return KILOWATTS_IN_A_HORSEPOWER if lift > 1.2 * _PROBE_LIFT else 1.0


def pump_words(pump: Statement, correction: float) -> list[bytes]:
    """A pump's line with its power multiplied by `correction`."""
    words = list(pump.words)
    for position in range(4, len(words), 2):
        if correction != 1 and is_keyword(words[position - 1], b"POWER") and is_number(words[position]):
            words[position] = file_number(float(words[position]) * correction).encode()
    return words


def has_power(pump: Statement) -> bool:
    """Whether a pump's line gives its power."""
    return any(is_keyword(word, b"POWER") for word in pump.words[3::2])
