"""Workbooks whose formulas were never worked out."""

import io
import re
import zipfile

import pytest

import mainsize
from mainsize.errors import InputError
from mainsize.reading.read_tables import read_node_limits
from mainsize.text.units import Quantity
from tests.data import ROOT
from tests.reading.test_tables import workbook


def limits(stored, *, calculated, cell_type=b""):
    """Read a node table with a formula as a limit, and one with no value among its remarks."""
    book = workbook([["node", "min_pressure", "max_head", "remark"], ["A", "=2*20", 90, "=1+1"]])
    data = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as old, zipfile.ZipFile(data, "w") as new:
        for name in old.namelist():
            part = re.sub(
                rb'(r="B2")[^>]*>(<f>.*?</f>).*?</c>',
                rb"\1%b>\2<v>%b</v></c>" % (cell_type, stored),
                old.read(name),
            )
            new.writestr(name, part.replace(b'fullCalcOnLoad="1"', b"") if calculated else part)
    return read_node_limits(data.getvalue(), "nodes.xlsx")[0].bounds


def test_a_formula_with_no_value_is_named():
    with pytest.raises(InputError, match=r'nodes\.xlsx, row \d: .* no value for the formula "='):
        mainsize.load_problem(ROOT / "tests/cases/formula-without-value/problem.toml")


def test_a_zero_that_only_holds_a_formulas_place_is_no_value():
    with pytest.raises(InputError, match=r'row 2: .* formula "=2\*20"'):
        limits(b"0", calculated=False)


def test_a_stored_value_is_read_even_if_it_is_zero_or_empty():
    assert limits(b"40", calculated=False).min_pressure == Quantity(40)
    assert limits(b"0", calculated=True).min_pressure == Quantity(0)
    assert limits(b"", calculated=True, cell_type=b' t="str"').min_pressure is None
