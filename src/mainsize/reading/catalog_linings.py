"""What a relining table says of the bore that each lining leaves."""

from typing import NamedTuple

from mainsize.problem.catalog_notes import Assumed
from mainsize.reading.catalog_bores import read_bores, states_bores, trade_size
from mainsize.reading.catalog_dimensions import in_unit_of
from mainsize.reading.catalog_rows import Listing, diameter_cell
from mainsize.reading.catalog_walls import has_wall, less_two_walls, wall_of
from mainsize.reading.table import Table
from mainsize.text.messages import quoted
from mainsize.text.units import Quantity

_CLEARLY_LESS = 0.98
_REMEDY = (
    'head the columns "diameter", for the pipe that is lined, and "lining thickness" or "lined diameter"'
)


class Lining(NamedTuple):
    """One row of a relining table."""

    host: Quantity
    """The diameter of the pipes that it is for."""
    thickness: Quantity | None = None
    bore: Quantity | None = None
    """The bore that it leaves."""


def read_linings(table: Table, listings: list[Listing], notes: list[str]) -> list[Lining]:
    """The lining of each listing. `notes` gains how the bore is narrowed."""
    return [_lining(table, listing, notes) for listing in listings]


def _lining(table: Table, listing: Listing, notes: list[str]) -> Lining:
    size = listing.size
    outside = diameter_cell(table, listing.row, "outside")[0]
    if size is not None and not size.value:
        return Lining(size)
    thickness = table.quantity(listing.row, "lining thickness")
    bore = table.quantity(listing.row, "lined diameter")
    # A liner cannot be wider than its pipe, so such an outside diameter and its wall are the pipe's own.
    describes_host = size and outside and _CLEARLY_LESS * in_unit_of(outside, size) > size.value
    if size is not None and not describes_host:
        if (thickness or bore) is None and (lining := _implied(table, listing, size, outside, notes)):
            return lining
        if outside and thickness and bore is None:
            bore = Quantity(outside.value - 2 * in_unit_of(thickness, outside), outside.unit)
    elif size is None and outside and (thickness or bore) is None and has_wall(table, listing):
        notes.append(f"{Assumed.LINING} to fit closely, in a pipe as wide as its outside diameter; {_REMEDY}")
        return Lining(outside, wall_of(table, listing, outside, notes)[0])
    if size is not None and not describes_host and (thickness or bore):
        host = size
    else:
        (host,) = read_bores(table, [listing], [None], notes)
    return Lining(host, _like(thickness, host), _like(bore, host))


def _implied(
    table: Table, listing: Listing, size: Quantity, outside: Quantity | None, notes: list[str]
) -> Lining | None:
    """The lining of a row that is written like new pipe, with a wall, an SDR or an internal diameter."""
    host = trade_size(table, listing, size) if states_bores(table) else None
    if host and in_unit_of(size, host) < _CLEARLY_LESS * host.value:
        heading = quoted(table.headings["diameter"].text)
        notes.append(
            f"{Assumed.LINING} to leave {heading} as the bore, in a pipe of the row's size; {_REMEDY}"
        )
        return Lining(host, bore=size)
    if not has_wall(table, listing):
        return None
    if outside:
        bore, source = less_two_walls(table, listing, outside, notes)
        notes.append(f"a relined pipe has the liner's outside diameter, less two walls by {source}")
        return Lining(size, bore=_like(bore, size))
    thickness, source = wall_of(table, listing, size, notes)
    notes.append(f"a relined pipe loses two walls of the lining from its bore, by {source}")
    return Lining(size, thickness)


def _like(quantity: Quantity | None, host: Quantity) -> Quantity | None:
    """A dimension with no unit is in that of the pipe's diameter."""
    return quantity and Quantity(quantity.value, quantity.unit or host.unit)
