"""Suppliers' price lists: bores, prices for a length, ratings, and the names of columns."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mainsize
from mainsize.errors import InputError
from mainsize.reading.catalog import read_catalog
from mainsize.text.units import Quantity
from tests.data import ROOT

LISTS = ROOT / "tests/cases/price-lists"


def read(text):
    return read_catalog(text.encode(), "pipes.csv")


def read_case(name):
    return read_catalog((LISTS / f"{name}.csv").read_bytes(), name)


@pytest.mark.parametrize(
    "name", ["plain", "mean-bore", "outside-and-wall", "nominal-and-wall", "six-metre-lengths"]
)
def test_one_range_of_pipes_gives_one_design_however_it_is_listed(name):
    problem = mainsize.load_problem(LISTS / "net.inp", catalog=LISTS / f"{name}.csv", min_pressure=20)
    assert [size.diameter.value for size in read_case(name).sizes] == [
        79.2,
        96.8,
        110.2,
        123.4,
        141,
        158.6,
        176.2,
    ]
    assert mainsize.optimize(problem, method="sde", max_evaluations=2000, workers=1).cost == pytest.approx(
        51_300
    )


@pytest.mark.parametrize(
    "content",
    [
        "Diámetro exterior (mm);Espesor (mm);Presión nominal (bar);Precio €/m\n110;6,6;10;13",
        "Diâmetro externo;Espessura da parede (mm);PN;Preço por metro\n110;6,6;10;13",
        "Ø ext. (mm);Épaisseur (mm);Pression de service (bar);Prix HT au mètre\n110;6,6;10;13",
        "Außendurchmesser [mm];Wanddicke [mm];Druckstufe;Baulänge (m);Stückpreis\n110;6,6;PN 10;6;78",
        "Diametro esterno (mm);Spessore;PFA;Prezzo di listino al metro\n110;6,6;10;13",
        "Diamètre intérieur en mm;Classe de pression;Prix unitaire HT;Unité\n96,8;PN10;13;ml",
        "OD\uff08mm\uff09,Wall\uff08mm\uff09,PN,Price/m\n110,6.6,10,13",
        "DN,ID,Description,Price per 6 m length\n110 mm,96.8 mm,PE100 PN10,78",
        "DN (mm),Wall,Class (bar),Unit,Length (m),Unit price\n110,6.6,10,each,12,156",
        "Diameter (OD mm),Diameter (mm),Rating,Cost per 100 m\n110,96.8,10 bar,1300",
        "OD (mm),Avg ID (mm),Length (m),Price per m\nPE100 PN 10\n110,96.8,6,13",
    ],
)
def test_the_same_pipe_is_read_from_any_suppliers_columns(content):
    catalog = read(content)
    (size,) = catalog.sizes
    assert (size.diameter, size.cost, catalog.length_unit) == (Quantity(96.8, "mm"), 13, "m")
    assert size.rating == Quantity(10, "bar")


@pytest.mark.parametrize(
    ("content", "bores", "note"),
    [
        ("OD,SDR,Price\n110,11,1", [90], "less two walls by the SDR"),
        ("Diameter,Product,Price\n110,PE100 SDR11,1", [90], "less two walls by the SDR"),
        ("OD (in),Wall (mm),Price\n4.5,6.35,1", [4], "less two walls"),
        ("DN,OD,Wall,Price\n100,118,6,1", [106], '"OD", as the outside diameter'),
        ("Diameter,OD,Wall,Price\n100,118,6,1", [100], "taken as the bore"),
        ("DN,Wall,Price\n150,6,1\n200,6.3,2", [150, 200], "taken as the bore"),
        ("DN,Material,Wall,Price\n200,ductile iron,6.3,1\n200,PVC,10,2", [200, 180], "less two walls"),
        ("Size (in),DR,Price\n8,18,1", [8], "taken as the bore"),
        ("DN,Price,Remark\n110,1,new", [110], 'read "DN" as diameter, "Price" as cost; passed over "Remark"'),
    ],
)
def test_a_note_says_how_the_bore_was_found(content, bores, note):
    catalog = read(content)
    assert [size.diameter.value for size in catalog.sizes] == bores
    assert note in " ".join(catalog.notes)


def test_a_list_with_only_our_own_columns_has_no_notes():
    catalog = read("name,material,diameter (mm),cost (EUR/m),roughness\nPE 110 SDR 17,PE,96.8,61,140")
    assert (catalog.notes, catalog.sizes[0].diameter.value, catalog.sizes[0].rating) == ((), 96.8, None)


@pytest.mark.parametrize("text", ['"1-1/2"""', "1 1/2", "1½", "1.1/2 in", "1 ½″"])
def test_a_fraction_is_of_an_inch_and_so_is_the_rest_of_its_column(text):
    sizes = read(f"Size,Price\n3/4,1\n{text},2\n2,3").sizes
    assert [size.diameter for size in sizes] == [Quantity(inches, "in") for inches in (0.75, 1.5, 2)]


def test_a_fraction_among_whole_inches_is_read():
    assert [size.diameter.value for size in read_case("fractions").sizes] == [4, 6, 8, 1.5]


def test_the_quantities_of_a_bill_do_not_divide_its_prices():
    assert read("Diameter,Length (m),Price\n100,1250,30").sizes[0].cost == 30
    assert read("Diameter,Length (m),Price,Total\n100,50,30,1500").sizes[0].cost == 30


@pytest.mark.parametrize(
    ("heading", "cost"),
    [("Rate", 30), ("Unit cost", 30), ("Cost per unit length", 30), ("Price/m", 30), ("Rate per length", 5)],
)
def test_a_rate_is_for_one_unit_of_length_whatever_the_length_of_a_pipe(heading, cost):
    assert read(f"Diameter,Length (m),{heading}\n100,6,30").sizes[0].cost == cost


@pytest.mark.parametrize(
    ("heading", "cell", "rating"),
    [
        ("PN", "12.5", Quantity(12.5, "bar")),
        ("Pressure class (psi)", "235", Quantity(235, "psi")),
        ("Class", "200 psi", Quantity(200, "psi")),
        ("Working pressure (m head)", "90", Quantity(90, "m")),
        ("Pressão (MPa)", "0.75", Quantity(0.75, "MPa")),
        ("Pressure (kg/cm²)", "10", Quantity(pytest.approx(9.80665), "bar")),
        ("Class", "C40", Quantity(40, "bar")),
        ("Class", "K9", None),
        ("Class", "150", None),
        ("PN", "40417-A", None),
    ],
)
def test_a_rating_is_read_only_where_its_unit_is_known(heading, cell, rating):
    assert read(f"Bore,Material,{heading},Price\n100,ductile iron,{cell},1").sizes[0].rating == rating


def test_the_classes_of_one_size_have_ratings_and_labels_of_their_own():
    sizes = read_case("pressure-classes").sizes
    assert [size.rating for size in sizes] == [Quantity(60), Quantity(100)] * 2
    assert len({size.name for size in sizes}) == 4
    sizes = read("OD,SDR,PN,Price\n110,17,10,1\n110,11,16,2").sizes
    assert [size.name for size in sizes] == ["110 SDR 17 PN 10", "110 SDR 11 PN 16"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            (LISTS / "price-by-class.csv").read_text(),
            "line 1: .* a price for each class.* one row for each size",
        ),
        ("DN,Price (PN10),Price (PN16)\n110,1,2", "line 1: .* a price for each class"),
        ("DN,Price,\n,6 bar,10 bar\n110,1,2", "line 2: .* a price for each class"),
        ("OD,Price\n110,1", "line 2: an outside diameter does not give the bore"),
        ("DN,Wall,Price\n200,9,1\n250,11,2", "line 2: 200 may be the outside diameter"),
        ("DN,Lumen,Price\n90,79,1\n110,97,2\n125,110,3", 'line 1: "Lumen" might be the bore'),
        ("OD,Wall,Price\n4.5,6,1", "line 2: .* check the numbers and their units"),
        ("Bore,Class,Price\n101,A,1\n95,C,2", 'line 2: "A" does not say what pressure'),
        ("Bore,Class,Price\n101,12,1\n95,20,2", 'line 2: "12" does not say what pressure'),
        ("Bore,Pressure,Price\n101,6,1\n95,10,2", 'line 1: the unit of "Pressure" is not clear'),
        ("Bore,Price per pipe\n100,60", "line 2: .* length is not given"),
        ("Bore,Length,Price\n100,0,60", "line 2: the length must be above 0"),
        ("Bore (mm),Price\n1 1/2,1", "line 2: .* is a fraction, but is in mm"),
        ("Bore,Price\n11/2,1", "line 2: .* not a number"),
    ],
)
def test_what_would_be_a_guess_is_refused(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@given(
    st.lists(
        st.tuples(st.integers(20, 1200), st.sampled_from([11, 13.6, 17, 26]), st.integers(1, 9999)),
        min_size=1,
    ),
    st.permutations(range(4)),
    st.sampled_from([5.8, 6, 12, 100]),
)
def test_bores_and_prices_follow_from_the_columns_in_any_order(pipes, order, length):
    rows = [("OD (mm)", "SDR", "Price", "Length (m)"), *((*pipe, length) for pipe in pipes)]
    sizes = read("\n".join(";".join(str(row[at]).replace(".", ",") for at in order) for row in rows)).sizes
    assert [size.diameter.value for size in sizes] == pytest.approx(
        [od * (sdr - 2) / sdr for od, sdr, _ in pipes]
    )
    assert [size.cost for size in sizes] == pytest.approx([price / length for _, _, price in pipes])


CELLS = [
    "",
    "-",
    "0",
    "-3",
    "6",
    "110",
    "1,250",
    "1e999",
    "3/4",
    "PN 10",
    "SDR 0",
    "9 bar",
    "6 m",
    "each",
    "x",
]


@given(
    st.lists(
        st.sampled_from(["OD", "ID", "Wall", "SDR", "PN", "Class", "Pressure", "Length", "Unit", "DN"]),
        unique=True,
    ),
    st.lists(st.lists(st.sampled_from(CELLS), min_size=11, max_size=11), max_size=2),
)
def test_any_cells_are_read_or_refused_with_their_place(columns, rows):
    try:
        sizes = read(
            "\n".join(";".join(row[: len(columns) + 1]) for row in [["Price", *columns], *rows])
        ).sizes
    except InputError as error:
        assert str(error).startswith("pipes.csv")
    else:
        assert all(size.rating is None or size.rating.value > 0 for size in sizes)
