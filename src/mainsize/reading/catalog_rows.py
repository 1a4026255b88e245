"""The size and the description of each pipe that a price list offers."""

import re
from dataclasses import dataclass

from mainsize.errors import InputError
from mainsize.reading.catalog_dimensions import Dimensions, dimensions_in, dimensions_in_size
from mainsize.reading.catalog_materials import is_plastic, is_sold_by_bore
from mainsize.reading.catalog_pressures import NOT_A_RATING, pressure_unit_in
from mainsize.reading.sheets import Row
from mainsize.reading.table import Table, plain_words
from mainsize.text.messages import one_line, quoted
from mainsize.text.numbers import split_fraction
from mainsize.text.units import Quantity

_FITTING = re.compile(
    r"\b(elbow|bend|tee|valve|coupl(er|ing)|reducer|saddle|cap|adapt[eo]r|hydrant|codo|valvula|manguito|curva"
    r"|coude|vanne|manchon|bogen|schieber|gomito|valvola)s?\b"
)
_PIPE = re.compile(r"\b(pipe|main|tub|tuyau|rohr|conduc|canaliz)")


@dataclass(frozen=True)
class Listing:
    """One pipe on offer."""

    row: Row
    size: Quantity | None
    """Its diameter as listed, be it the bore or not. None if only the outside diameter is given."""
    material: str
    texts: tuple[str, ...]
    """Its own cells that hold words."""
    headings: tuple[str, ...]
    """The headings that it stands under, nearest first."""
    written: Dimensions
    """The dimensions that its size or its description gives in words, such as "50 x 4.6"."""

    @property
    def scopes(self) -> tuple[str, ...]:
        """Its own text and then each heading. Of those that name a class or a material, the first counts."""
        return (" | ".join(self.texts), *self.headings)

    @property
    def is_unbuilt(self) -> bool:
        """Whether the row stands for "do not build"."""
        return self.size is not None and not self.size.value

    @property
    def material_text(self) -> str:
        """The nearest text that names its material, or ""."""
        return next((text for text in self.scopes if is_plastic(text) or is_sold_by_bore(text)), "")


def read_listings(table: Table, rows: list[tuple[Row, tuple[str, ...]]]) -> list[Listing]:
    """The listings of these rows. One fraction shows that a column with no unit is in inches."""
    is_in_inches = any(split_fraction(table.cell(row, "diameter").text) for row, _ in rows)
    ignored = {i for i, text in table.passed_over.items() if NOT_A_RATING.search(text.casefold())}
    units = {i: pressure_unit_in(text) for i, text in table.passed_over.items()}
    listings = []
    for row, headings in rows:
        size, written = _size(table, row)
        if size is not None and is_in_inches and not size.unit:
            size = Quantity(size.value, "in")
        cells = (
            _with_unit(cell.text, units.get(i, "")) for i, cell in enumerate(row.cells) if i not in ignored
        )
        texts = tuple(one_line(text) for text in cells if re.search(r"[^\W\d]", text))
        material = one_line(table.cell(row, "material").text)
        listings.append(Listing(row, size, material, texts, headings, written))
    return listings


def _with_unit(text: str, unit: str) -> str:
    """A bare number under a heading such as "Working pr. (kg/cm2)" reads as if it had that unit."""
    return f"{text} {unit}" if unit and re.fullmatch(r"[\d.,]+", text) else text


def diameter_cell(table: Table, row: Row, key: str) -> tuple[Quantity | None, Dimensions]:
    """The number in a column of diameters, and the dimensions that the cell gives if it is more than that."""
    try:
        return table.quantity(row, key), Dimensions()
    except InputError:
        text, unit = table.cell(row, key).text, table.unit_of(key)
        if split_fraction(text):
            raise
        written = dimensions_in_size(text, unit)
        if written.main is None:
            raise
        return written.main, written


def _size(table: Table, row: Row) -> tuple[Quantity | None, Dimensions]:
    if not {"diameter", "outside"} & set(table.headings):
        written = _described(table, row)
        _require_a_pipe(table, row, written)
        return written.main, written
    size, written = diameter_cell(table, row, "diameter")
    if size is None:
        outside, written = diameter_cell(table, row, "outside")
        if outside is None:
            raise InputError(f"{row.place}: the diameter is missing")
    return size, written if written.main else _described(table, row)


def _described(table: Table, row: Row) -> Dimensions:
    """The dimensions in a row's name, or else in another cell of several words."""
    others = [row.cells[index].text for index in table.passed_over if index < len(row.cells)]
    texts = [table.cell(row, "name").text, *(text for text in others if len(text.split()) > 2)]
    return next((found for found in map(dimensions_in, texts) if found.main), Dimensions())


def _require_a_pipe(table: Table, row: Row, written: Dimensions) -> None:
    text = table.cell(row, "name").text
    if written.main is None:
        raise InputError(
            f'{row.place}: {quoted(text)} does not give one size of pipe, as "DN 100" or "63 mm" would; '
            'remove the row, or add a column "diameter"'
        )
    words = plain_words(text)
    if (fitting := _FITTING.search(words)) and not _PIPE.search(words[: fitting.start()]):
        raise InputError(f"{row.place}: {quoted(text)} looks like a fitting, and not a pipe; remove the row")
