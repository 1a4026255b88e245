"""The wall of a pipe in a price list: from its own column, from a size such as "50 x 4.6", or by the SDR."""

import re

from mainsize.errors import InputError
from mainsize.problem.catalog_notes import BORE_REMEDY, Assumed
from mainsize.reading.catalog_dimensions import in_unit_of
from mainsize.reading.catalog_materials import SDR
from mainsize.reading.catalog_rows import Listing
from mainsize.reading.table import Table
from mainsize.text.messages import quoted
from mainsize.text.quantities import file_number
from mainsize.text.units import Quantity

_LEAST_SDR, _GREATEST_SDR = 4, 200  # beyond these, a number or a unit is wrong
_USUAL_LENGTHS = (3, 4, 5, 5.5, 5.8, 6, 12, 20, 25, 40, 50, 100)


def has_wall(table: Table, listing: Listing) -> bool:
    """Whether a row gives its wall, or an SDR from which that follows."""
    return not table.is_blank(listing.row, "wall") or bool(listing.written.wall or sdr_of(table, listing))


def sdr_of(table: Table, listing: Listing) -> list[float]:
    """The row's SDR from its own column, or else those in the nearest text that names any."""
    if table.is_blank(listing.row, "SDR"):
        texts = next(filter(None, map(SDR.findall, listing.scopes)), [])
    else:
        text = table.cell(listing.row, "SDR").text
        found = SDR.fullmatch(text) or re.fullmatch(r"(\d+(?:[.,]\d+)?(?:[eE]\+?0?\d)?)", text)
        if not found:
            raise table.not_a_number(listing.row, "SDR")
        texts = [found[1]]
    return sorted({float(text.replace(",", ".")) for text in texts})


def wall_of(table: Table, listing: Listing, outside: Quantity, notes: list[str]) -> tuple[Quantity, str]:
    """The wall of a row that has one, and what a note calls its source. It has `outside`'s unit, if any."""
    ratios = [] if table.quantity(listing.row, "wall") else sdr_of(table, listing)
    if stated := table.quantity(listing.row, "wall"):
        source = quoted(table.headings["wall"].text)
    elif (stated := listing.written.wall) and (stated.unit or not ratios or _agrees(stated, outside, ratios)):
        source = "the thickness in its text"
    else:
        stated = Quantity(outside.value / (ratios[0] or 1), outside.unit)
        source = "the SDR"
        if len(ratios) > 1:
            notes.append(
                f'where a text names several SDRs, {Assumed.WALL} to be the thickest; add a column "SDR"'
            )
    thickness = in_unit_of(stated, outside)
    if not _LEAST_SDR * thickness <= outside.value <= _GREATEST_SDR * thickness:
        raise InputError(
            f"{listing.row.place}: by {source}, a pipe of {outside.value:g} outside would have a wall of "
            f"{thickness:.3g}; check the numbers and their units, or {BORE_REMEDY}"
        )
    return Quantity(thickness, outside.unit or stated.unit), source


def _agrees(wall: Quantity, outside: Quantity, ratios: list[float]) -> bool:
    """Whether a bare number after a size is near the wall that the SDR gives, and so is not a length."""
    return 0.95 * outside.value <= wall.value * ratios[0] <= 1.3 * outside.value


def less_two_walls(
    table: Table, listing: Listing, outside: Quantity, notes: list[str]
) -> tuple[Quantity, str]:
    """The bore within an outside diameter, and what a note calls the source of the wall."""
    wall, source = wall_of(table, listing, outside, notes)
    return Quantity(float(file_number(outside.value - 2 * wall.value)), wall.unit), source


def refuse_lengths_as_walls(listings: list[Listing]) -> None:
    """Refuse sizes such as "63 x 6" and "110 x 6", where one bare number follows every size."""
    walls = {listing.written.wall for listing in listings}
    sizes = {listing.written.main for listing in listings}
    wall = walls.pop() if len(walls) == 1 else None
    if wall and not wall.unit and wall.value in _USUAL_LENGTHS and len(sizes) > 1:
        raise InputError(
            f'{listings[0].row.place}: the "x {wall.value:g}" after every size may be a wall or a length; '
            f'write "x {wall.value:g} mm" or "x {wall.value:g} m"'
        )
