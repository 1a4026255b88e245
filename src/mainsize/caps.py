"""The largest input that is accepted. docs/problem-file.md states the same figures."""

from mainsize.errors import InputError

MEBIBYTE = 2**20

NETWORK_BYTES = 32 * MEBIBYTE
NETWORK_LINES = 1_000_000
NETWORK_VALUES = 5_000_000
NODES = 100_000
LINKS = 100_000
PATTERNS = 10_000
"""Also curves. EPANET finds either by a linear search."""
DEMANDS_OF_A_JUNCTION = 1_000
STATUS_RANGES = 1_000

PROBLEM_FILE_BYTES = 2 * MEBIBYTE
TABLE_BYTES = 8 * MEBIBYTE
UNPACKED_WORKBOOK_BYTES = 16 * MEBIBYTE
TABLE_ROWS = 110_000
TABLE_COLUMNS = 256
TABLE_CELLS = 2_000_000
ALL_FILES_BYTES = 64 * MEBIBYTE
TEXT_CHARACTERS = 500

CATALOG_ROWS = 2_000
GROUPS = 5_000
ID_PATTERNS = 500
ENTRIES = 1_000_000
"""Ids, node limits, extra demands and catalogue rows in the whole problem."""
PIPE_OPTIONS = 5_000_000
"""Sized pipes times the options of the pipe that has most."""

STATED_LOADINGS = 100
LOADINGS = 100_000
"""With each hydrant and each outage counted as one."""
LOADING_ELEMENTS = 20_000_000
"""Stated loadings times nodes and links: each has limits of its own, which its hydrants and outages share."""
SECONDS = 31 * 86_400
TIME_STEPS = 10_000

MIN_POPULATION = 4
"""Of an evolution: a parent and three other members."""

MAGNITUDE = 1e15
"""No number in any file may be larger."""


def require_at_most(count: int, cap: int, what: str, place: str) -> None:
    """Refuse a count that is past its cap."""
    if count > cap:
        raise InputError(f"{place}: too many {what}; the limit is {cap:,}")


def require_bytes_at_most(count: int, cap: int, place: str) -> None:
    """Refuse a file that is past its cap."""
    if count > cap:
        raise InputError(f"{place}: too large; the limit is {cap // MEBIBYTE} MiB")
