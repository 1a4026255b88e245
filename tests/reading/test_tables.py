"""Catalogues, node tables and lists of ids, as spreadsheets and people save them."""

import io

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mainsize.errors import InputError
from mainsize.problem.spec import HeadBounds
from mainsize.reading.catalog import read_catalog
from mainsize.reading.read_tables import read_ids, read_node_limits
from mainsize.text.units import Quantity
from tests.samples import NETWORK, load, millimetres, with_lines

PRICES = [(150, 24.53), (1000, 1426.69)]


def beginning(content):
    """A name for a case. An archive holds the time from its eleventh byte on, which a name must not."""
    return ascii(content[: 10 if isinstance(content, bytes) and content.startswith(b"PK") else 24])


def workbook(*sheets, formats=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"Sheet {number}")
        for row in rows:
            sheet.append(row)
    for cell, number_format in (formats or {}).items():
        sheet[cell].number_format = number_format
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def catalog(content):
    return read_catalog(content if isinstance(content, bytes) else content.encode(), "pipes.csv")


@pytest.mark.parametrize(
    "content",
    [
        "diameter,cost\n150,24.53\n1000,1426.69",
        "Cost , DIAMETER\r\n 24.53 , 150\r\n\r\n1426.69,1000\r\n,\r\n",
        "DN;Price\n150;24,53\n1.000;1.426,69\n",
        "sep=;\nDN;Unit cost\n150;24,53 €\n1\u202f000;1\u00a0426,69 €\n".encode("utf-8-sig"),
        "Größe;Durchmesser;Preis\nx;150;24,53 €\ny;1000;1426,69 €\n".encode("cp1252"),
        'size,unit_cost\n150,$24.53\n"1,000","$1,426.69"\n',
        "diameter\tcost\n150\t24.53\n1000\tCHF 1'426.69\n".encode("utf-16"),
        "diameter   cost\n150   24.53\n1000  1.42669e3\n",
        "Pipe prices, 2025\nSupplier: ours\n\n,diameter,cost\n,150,24.53\n,1000,1426.69\nTotal,,1451.22\n",
        "diameter,cost\nDuctile iron\nDN150,24.53\nDN 1000,1426.69\nPrices hold until May 2026\n",
        "DN,Internal diameter,Price\n160,150,24.53\n1100,1000,1426.69\n",
        "diameter,cost\n-,$\n150,24.53\n1000,1426.69\n",
        workbook([["Prices"], [], [None, "Diameter", "Cost"], [None, 150, 24.53], [None, "1000", 1426.69]]),
        workbook([["Read me first"]], [["DN", "Price"], *PRICES]),
    ],
    ids=beginning,
)
def test_a_catalogue_reads_the_same_however_it_was_saved(content):
    assert [(size.diameter.value, size.cost) for size in catalog(content).sizes] == PRICES


@pytest.mark.parametrize(
    ("content", "diameter", "length"),
    [
        ("Diameter (in),Cost ($/ft)\n6,1", "in", "ft"),
        ("diameter_mm,cost_per_m\n6,1", "mm", "m"),
        ("Diameter [m],Price per linear foot (USD)\n6,1", "m", "ft"),
        ("Diameter in inches,Cost (EUR per km)\n6,1", "in", "km"),
        ("Diameter,Cost\ninch,€/m\n6,1", "in", "m"),
        ("Diameter,Unit,Unit price\n6 in,LF,1", "in", "ft"),
        ('Diameter,Cost\n"6""",$1/ft', "in", "ft"),
        ("ID,DN,ID (in),$/ft\n1,8,6,1", "in", "ft"),
        ('Diameter,"Price (EUR/m, 2025)"\n6,1', "", "m"),
        ("Diameter,Cost (EUR)\n6,1", "", ""),
    ],
)
def test_units_are_taken_from_headers_and_cells(content, diameter, length):
    read = catalog(content)
    assert (read.sizes[0].diameter, read.sizes[0].cost, read.length_unit) == (
        Quantity(6, diameter),
        1,
        length,
    )


@pytest.mark.parametrize(
    ("content", "costs"),
    [
        ("diameter,cost\n100,45.726\n", [45.726]),
        ("diameter;cost\n100;45,726\n", [45.726]),
        ("diameter;cost\n100;950\n150;1.250\n", [950, 1250]),
        ('diameter,cost\n100,950\n150,"1,250"\n', [950, 1250]),
        ("diameter;cost\n100,5;1.250\n", [1250]),
        ("diameter;cost\n100.5;1.250\n", [1.25]),
        ('diameter,cost\n100,"1,25,000"\n', [125_000]),
    ],
)
def test_a_mark_before_three_digits_is_read_by_the_rest_of_the_file(content, costs):
    assert [size.cost for size in catalog(content).sizes] == costs


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("diameter,cost\n100,1\n150,12..5\n", 'line 3: cost "12..5" is not a number'),
        ("diameter;cost\n100;1.250\n", 'line 2: cost "1.250" is ambiguous'),
        ('diameter,cost\n100,"1,250"\n', 'line 2: cost "1,250" is ambiguous'),
        ("diameter,cost\n100,24,53\n", "line 2: more values than the header"),
        ("diameter,cost\n100,\n", "line 2: the cost is missing"),
        ("diameter,cost\n100,1.2M\n", "line 2: cost .* not a number"),
        ("diameter,cost\n100,$3\n150,€4\n", "line 3: the costs mix currencies"),
        ("diameter,cost (k€/m)\n100,3\n", "line 1: .* is scaled"),
        ("diameter,cost per tonne\n100,3\n", 'line 1: "tonne" is not a unit of length'),
        ("diameter (cubits),cost\n100,3\n", 'line 1: "cubits" is not a unit of diameter'),
        ("diameter,cost,price\n100,3,4\n", 'line 1: "cost" and "price" could each be the cost'),
        ("diameter,cost,roughnes\n100,3,4\n", 'line 1: unknown column .*did you mean "roughness"'),
        ("diametr,cost\n100,3\n", 'line 1: the header has no "diameter" column; is it "diametr"'),
        ('diameter,cost,name\n100,3,"4 inch\n150,4,six\n', "line 2: a quote is not closed"),
        (b"diameter,cost,name\n100,3,\xd2\xf0\xf3\xe1\xe0\n", "line 2: .* garbled.*encoding ="),
        ("100,3\n150,4\n", "no header row"),
        ("", "empty"),
        (b"\xd0\xcf\x11\xe0 and so on", r"\.xls"),
        (b"PK\x03\x04 and so on", "not a readable .xlsx"),
        (workbook([["DN", "Price"], [1, 2]], [["DN", "Price"], [3, 4]]), "both hold such a table"),
    ],
    ids=beginning,
)
def test_an_unclear_catalogue_is_refused_with_the_cause(content, message):
    with pytest.raises(InputError, match=rf"^pipes\.csv.*{message}"):
        catalog(content)


@given(
    st.lists(st.integers(1, 10**9), min_size=1, max_size=6),
    st.sampled_from([".,", ",.", ", ", ".'", ".", ","]),
    st.sampled_from(["{}", "€ {}", "{} EUR", "£{}"]),
    st.sampled_from(",;\t"),
)
def test_prices_with_cents_are_exact_in_any_notation(cents, marks, currency, delimiter):
    notation = str.maketrans({".": marks[0], ",": marks[1:]})
    cells = [currency.format(f"{value / 100:,.2f}".translate(notation)) for value in cents]
    content = f"DN{delimiter}Price\n" + "".join(f'{n}{delimiter}"{cell}"\n' for n, cell in enumerate(cells))
    assert [size.cost for size in catalog(content).sizes] == [value / 100 for value in cents]


@given(st.text('diametrcos,;"\n\r\t 0123456789.-€()/', max_size=60))
def test_any_text_below_a_header_is_read_or_refused(text):
    try:
        assert all(size.place for size in catalog(f"diameter,cost\n{text}").sizes)
    except InputError as error:
        assert str(error).startswith("pipes.csv")


@pytest.mark.parametrize(
    "content",
    [
        b"node,min_pressure (psi),max_head\n007,30.5,\nB,,99\nC,,\n",
        b'Limits\nMax. head;Junction ID;Minimum Pressure [psi];Remark\n;="007";30,5;x\n99;B;-;\n',
        workbook(
            [["Node", "min pressure", "max head"], [7, "30.5 psi"], ["B", None, 99]], formats={"A2": "000"}
        ),
    ],
    ids=["clean", "European", "workbook"],
)
def test_a_node_table_keeps_its_ids_and_empty_cells(content):
    assert [(row.node, row.bounds) for row in read_node_limits(content, "nodes.csv")] == [
        ("007", HeadBounds(min_pressure=Quantity(30.5, "psi"))),
        ("B", HeadBounds(max_head=Quantity(99))),
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"node,min_pressure,max_presure\nA,1,2\n", 'did you mean "max_pressure"'),
        (b"node,pressure\nA,1\n", 'unknown column "pressure"'),
        (b"node,min_pressure\n,1\n", "line 2: the node is missing"),
        (b"node,min_pressure\nA;1\n", "line 2: .* not split into columns"),
    ],
)
def test_a_limit_in_a_node_table_is_never_passed_over(content, message):
    with pytest.raises(InputError, match=message):
        read_node_limits(content, "nodes.csv")


@pytest.mark.parametrize("content", [b"001\nP 2\n", b"Pipe ID\n001\n\nP 2\n", b"length;link\n5;001\n6;P 2\n"])
def test_a_list_of_ids_needs_a_header_only_if_it_has_other_columns(content):
    assert [row.id for row in read_ids(content, "list.csv")] == ["001", "P 2"]


def test_an_id_that_lost_its_zeros_is_found_unless_another_fits_too(tmp_path):
    parts = {"body": 'nodes = "n.csv"', "files": {"n.csv": "node,min_pressure\n7,33\n"}}
    problem = load(tmp_path, **parts)
    assert problem.loadings[0].limits.min_pressure.tolist() == [20, 20, 20, 33]
    assert problem.warnings == ('n.csv, line 2: "7" was read as junction "007"',)
    with pytest.raises(InputError, match='"7" could be "07" or "007"'):
        load(tmp_path, network=NETWORK.replace(" C ", " 07 "), **parts)


def test_a_catalogue_in_other_units_is_converted(tmp_path):
    choices = load(tmp_path, catalog="Diameter (in),Cost per ft\n4,3.048\n6,6.096\n").choices
    assert millimetres(choices.pipes.diameter[0]) == [101.6, 152.4]
    assert choices.pipes.price[0] == pytest.approx([1000, 2000])


@pytest.mark.parametrize(
    ("network", "content", "warning"),
    [
        (
            with_lines("[OPTIONS]\nHEADLOSS D-W").replace(" 120 ", " 0.1 "),
            "diameter,cost,roughness\n99,1,130",
            "Hazen",
        ),
        (with_lines("[OPTIONS]\nHEADLOSS D-W"), "diameter,cost\n99,1", "town.inp: a roughness of 120"),
        (NETWORK, "diameter,cost,roughness\n100,1,0.1", "another head-loss law"),
        (NETWORK, "diameter,cost\n100,10\n150,9", "line 3: 150 mm costs less than 100 mm"),
    ],
    ids=["C in the catalogue", "C in the network", "k", "price"],
)
def test_a_likely_mistake_gets_a_warning(tmp_path, network, content, warning):
    (only,) = load(tmp_path, network=network, catalog=content).warnings
    assert warning in only


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("diameter,cost\n100,1\n100,2", "line 3: 100 mm is listed twice"),
        ("diameter,cost\n0.1,1", r"line 2: 0.1 mm is not the diameter of a pipe.*diameter \(m\)"),
        ("diameter,cost\n100,-1", "line 2, cost: -1 must not be negative"),
        ("diameter,cost\n0,0", "no pipe sizes"),
        ("diameter,cost,roughness (mm)\n100,1,0.1", "Darcy-Weisbach one, but the network uses Hazen"),
    ],
)
def test_an_impossible_size_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, catalog=content)
