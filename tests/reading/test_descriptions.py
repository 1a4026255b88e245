"""What a price list says in words: sizes, ratings and lengths in descriptions and sub-headings."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mainsize.errors import InputError
from mainsize.problem.catalog_notes import Assumed, assumption_in
from mainsize.reading.catalog import read_catalog, read_relining
from mainsize.reading.catalog_pressures import Rating
from mainsize.text.units import Quantity


def read(text):
    return read_catalog(text.encode(), "pipes.csv")


def assumed(catalog):
    return set(map(assumption_in, catalog.notes)) - {None}


def bars(catalog):
    return [size.rating and round(Rating(size.rating, "").bars, 1) for size in catalog.sizes]


def bores(catalog):
    return [round(size.diameter.value, 1) for size in catalog.sizes]


@pytest.mark.parametrize(
    ("text", "rating"),
    [
        ("MDPE 63 mm 12.5 bar", 12.5),
        ("PE 63x5.8 16bar", 16),
        ("PE100 PN16 63mm", 16),
        ("PE 63 P.N. 10", 10),
        ("63mm16bar", 16),
        ("PE 63 1.000 kPa", 10),
        ("PE PN10-110", 10),
        ("Tubería PVC ø 63 mm, 0,6 MPa, colocada", 6),
        ("PVC 63 6 Kg/Sq.cm", 5.9),
        ("PVC 63 10 kgf/cm²", 9.8),
        ("Tubo de 63 mm y 6 atm.", 6.1),
        ("PVC PBA 60 m.c.a.", 5.9),
        ("uPVC, 90 m head", 8.8),
        ("uPVC, working head 120 m", 11.8),
        ("C900 DR18 235 psi", 16.2),
        ("PVC-O 1,600 kPa", 16),
        ("PN 10 (145 psi)", 10),
        ("PN 1,0 MPa", 10),
        ("working pressure 6 kg/cm2, test pressure 12 kg/cm2", 5.9),
        ("tested to 24 bar and rated 16 bar", 16),
        ("PE100 (MRS 10 MPa) 16 bar", 16),
        ("ductile iron C40", 40),
        ("ductile iron K9, 17 kg/m", None),
        ("PE 63, weight 6 kg", None),
        ("PE 63 in 6 m bars", None),
        ("PN 40417-A", None),
    ],
)
def test_a_rating_is_read_from_a_description_in_any_unit(text, rating):
    catalog = read(f"Description|Bore (mm)|Price per m\n{text}|51.4|1")
    assert (bars(catalog), assumed(catalog)) == ([rating], set())


@pytest.mark.parametrize(
    ("text", "rating"),
    [("PN 10/16", 10), ("6-10 bar", 6), ("16 bar at 20 C, 12 bar at 40 C", 12), ("PVC 6 kg", 5.9)],
)
def test_an_unclear_rating_is_the_lowest_and_an_assumption(text, rating):
    catalog = read(f"Description|Bore (mm)|Price per m\n{text}|51.4|1")
    assert (bars(catalog), assumed(catalog)) == ([rating], {Assumed.RATING})


@pytest.mark.parametrize(
    "content",
    [
        "Bore,Rate\n6 bar\n58,1\n69,2\n10 bar\n55,3",
        "No,Bore,Rate\nA,PN 6,\n1,58,1\n2,69,2\nB,PN 10,\n1,55,3",
        "PVC pipes 6 bar\nBore,Rate\n58,1\n69,2\nPVC pipes 10 bar\nBore,Rate\n55,3",
        "Bore,Rate\nPressure 6 bar\nSocketed\n58,1\nPlain ended\n69,2\nPressure 10 bar\nSocketed\n55,3",
        "Bore,Rate,Remark\nPN 6\n58,1\n69,2\n55,3,special order in 10 bar",
        "No,Text,Bore,Rate\n1,Of 0.6 MPa,,\n1.1,63 mm,58,1\n1.2,75 mm,69,2\n2,Of 1 MPa,,\n2.1,,55,3",
        "Bore,Rate,Working pr. (bar),Test pr. (bar)\n58,1,6,9\n69,2,6,9\n55,3,10,15",
        "No,Text,Bore,Rate\na,PN 6 to 90 mm,,-\n1,,58,1\n2,,69,2\nb,PN 10 to 90 mm,,-\n1,,55,3",
        "Bore,Rate,Test,Type\n58,1,9 bar,6 bar\n69,2,9 bar,6 bar\n55,3,15 bar,10 bar",
    ],
)
def test_a_heading_rates_the_rows_below_it(content):
    catalog = read(content)
    assert (bars(catalog), assumed(catalog)) == ([6, 6, 10], set())


@pytest.mark.parametrize(
    ("content", "ratings", "assumption"),
    [
        ("Bore,Rate\nPVC PN 6\n58,1\nDuctile iron\n100,2", [6, None], Assumed.NO_RATING),
        ("Bore,Rate\n58,1\nAll pipes are rated 6 bar", [None], Assumed.NO_RATING),
        (
            "Bore,Rate\nuPVC pipes Class B\n58,1\nuPVC pipes Class D\n55,2",
            [None, None],
            Assumed.UNKNOWN_CLASS,
        ),
    ],
)
def test_a_rating_that_cannot_be_applied_is_an_assumption(content, ratings, assumption):
    catalog = read(content)
    assert (bars(catalog), assumed(catalog)) == (ratings, {assumption})


def test_rows_of_one_name_are_told_apart_by_the_rating_as_it_was_written():
    catalog = read("Description,Bore,Rate\n4 kg/cm2\n63 mm,59.9,1\n6 kg/cm2\n63 mm,58.2,2")
    assert [size.name for size in catalog.sizes] == ["63 mm 4 kg/cm2", "63 mm 6 kg/cm2"]


@pytest.mark.parametrize(
    ("cell", "bore", "unit"),
    [
        ("50 mm dia", 50, "mm"),
        ("50mm dia.", 50, "mm"),
        ("50\N{NO-BREAK SPACE}mm\N{NO-BREAK SPACE}dia", 50, "mm"),
        ("50 dia", 50, ""),
        ("100 mm NB", 100, "mm"),
        ("Dia. 50 mm", 50, "mm"),
        ('4" dia', 4, "in"),
        ('100 mm (4")', 100, "mm"),
        ("4 inch (100mm)", 100, "mm"),
        ("51.4 mm ID", 51.4, "mm"),
        ("50 x 4,6", 40.8, ""),
        ("63x5.8mm", 51.4, "mm"),
        ("Ø 63 \N{MULTIPLICATION SIGN} 5,8 mm", 51.4, "mm"),
        ("d63 x 5,8", 51.4, ""),
        ("114.3 x 3.6 mm", 107.1, "mm"),
        ("110 mm OD SDR 11", 90, "mm"),
        ("110 SDR 11", 90, ""),
        ("63 mm x 6 m", 63, "mm"),
        ("63 x 5.8 x 100 m", 51.4, ""),
    ],
)
def test_a_size_may_be_more_than_a_number(cell, bore, unit):
    assert read(f"Size|Price per m\n{cell}|1").sizes[0].diameter == Quantity(pytest.approx(bore), unit)


@pytest.mark.parametrize(
    ("text", "bore", "assumption"),
    [
        ("PE100 pipe OD 110 mm, ID 96.8 mm", 96.8, None),
        ("PE-Rohr d110 x 6,6", 96.8, None),
        ("Tubo PEAD de 110 mm de diámetro exterior y espesor 6,6 mm", 96.8, None),
        ("PE 100 110 SDR 11", 90, None),
        ("HDPE pipe 110 mm dia SDR 11, on 150 mm of sand, 1.2 m deep", 90, None),
        ("Ductile iron pipe DN 150 K9", 150, Assumed.BORE),
        ('8" PVC C900 water main, with bends', 8, Assumed.BORE),
        # EN 12201 gives walls of 5.8 and 8.1 mm for these two, and ISO 1452 gives 4.3 mm for the third.
        ("Tubería PE100 ø 63 mm, 1,6 MPa", 51.4, Assumed.WALL),
        ("MDPE 110 PN10", 93.8, Assumed.WALL),
        ("uPVC pipe 90 mm PN 10", 81.4, Assumed.WALL),
    ],
)
def test_a_size_may_be_only_in_the_description(text, bore, assumption):
    catalog = read(f"Code|Item description|Unit|Rate\nA1|{text}|m|1")
    assert (bores(catalog), assumed(catalog)) == ([bore], {assumption} - {None})


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("name,diameter,cost\nPE 110 SDR 11,110,1", [90]),
        ("name,diameter,cost\nPE 110 SDR 11 PN 16,90,1", [90]),
        ("Type,Diameter,Price\nPE SDR 11,73.6,1\nPE SDR 11,90,2", [73.6, 90]),
        ("Description,DN,Price\nPE pipe 110 x 10,110,1", [90]),
        ("Material,Internal diameter,PN,Price\nPE,90,16,1", [90]),
        ("Material,Diameter,PN,Price\nductile iron,200,16,1\nPE100,63,16,2", [200, 51.4]),
        ("OD,SDR,Price\n110,1.1E+01,1", [90]),
        ("Material,OD,PN,Price\nPE100,63,16,2", [51.4]),
        ("Size,Price\nPE100 pipes\nPN 10\n63,1\nPN 16\n63,2", [55.4, 51.4]),
    ],
)
def test_a_diameter_is_the_outside_one_only_where_the_row_shows_it(content, expected):
    assert bores(read(content)) == expected


@pytest.mark.parametrize("heading", ["ID of pipe (mm)", "Inner dia of pipe in mm", "Bore of the pipe (mm)"])
def test_a_heading_may_say_of_pipe(heading):
    catalog = read(f"{heading},Rate in Rs per Rmt\n50,130")
    assert (catalog.sizes[0].diameter, catalog.length_unit, assumed(catalog)) == (
        Quantity(50, "mm"),
        "m",
        set(),
    )


@pytest.mark.parametrize(
    ("word", "unit"),
    [(word, "m") for word in ("RMT", "Rm", "R.M.", "Mtr.", "Mtrs", "R.Mtr", "Running Metre", "per Rmt")]
    + [("RFT", "ft"), ("Lin. ft", "ft")],
)
def test_a_running_length_has_many_names(word, unit):
    assert read(f"Bore,Unit,Rate\n50,{word},130").length_unit == unit


def test_the_ringgit_is_not_a_running_metre():
    catalog = read("Bore,Length (m),Price (RM)\n50,6,60")
    assert catalog.sizes[0].cost == 10


@pytest.mark.parametrize(
    ("content", "cost", "assumption"),
    [
        ("Description,Bore,Price\nMDPE 63 mm x 6 m,51.4,60", 10, Assumed.PIECE_PRICE),
        ("Description,Bore,Price\nMDPE 63mmx6m,51.4,60", 10, Assumed.PIECE_PRICE),
        ("Description,Bore,Price\nMDPE 63 (50m coil),51.4,500", 10, Assumed.PIECE_PRICE),
        ("Bore,Price\nPipes in 6 metre lengths\n51.4,60", 10, Assumed.PIECE_PRICE),
        ("Description,Bore,Unit,Price\nMDPE 63 mm x 6 m,51.4,each,60", 10, None),
        ("Description,Bore,Price per length\nPVC 8 in x 20 ft,7.98,200", 10, None),
        ("Description,Bore,Price per m\nMDPE 63 mm x 6 m,51.4,10", 10, None),
        ("Description,Bore,Rate\nMDPE 63 mm x 6 m,51.4,10", 10, Assumed.UNIT_PRICE),
        ("name,diameter,cost\nMDPE 63 mm x 6 m,51.4,10", 10, Assumed.UNIT_PRICE),
        ("Description,Bore,Price\nMDPE 63 laid 2.5 m deep,51.4,10", 10, None),
        ("Description,Bore,Price\nMDPE 63 for 60 m head,51.4,10", 10, None),
    ],
)
def test_a_length_in_a_description_is_never_silently_ignored(content, cost, assumption):
    catalog = read(content)
    assert (catalog.sizes[0].cost, assumed(catalog)) == (cost, {assumption} - {None})


@pytest.mark.parametrize(
    ("header", "cells", "assumption"),
    [
        ("Supply rate,Laying rate", "30,12", None),
        ("Supply (Rs/m),Laying and jointing (Rs/m),Total", "30,12,42", None),
        ("Material cost,Labour cost,Equipment cost", "30,10,2", None),
        ("Material,Labor,Equipment,Total", "30,12,-,42", None),
        ("Cost of pipe,Excavation,Installation", "30,7,5", None),
        ("Fourniture (€/m),Pose (€/m)", "30,12", None),
        ("Supply price per 6 m,Laying rate per m", "180,12", None),
        ("Supply rate,Laying rate,Total rate", "30,10,42", None),
        ("Supply rate,Laying rate,Price", "30,10,42", None),
        ("Supply rate,Laying rate,Qty,Total", "30,12,100,4200", None),
        ("Supply and laying rate", "42", None),
        ("Price,Installation", "42,open trench", None),
        ("Price,Laying", "30,12", Assumed.SUPPLY_PRICE),
    ],
)
def test_the_parts_of_a_price_are_added_once(header, cells, assumption):
    catalog = read(f"Bore,{header}\n100,{cells}")
    assert (catalog.sizes[0].cost, assumed(catalog)) == (42, {assumption} - {None})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Bore,Supply rate,Laying rate\n100,30,12\n150,40,", "line 3: the laying cost is missing"),
        ("Bore,Supply ($/ft),Laying ($/m)\n100,30,12", "line 1: the costs mix units of length"),
        ("Bore,Supply (USD/m),Laying (EUR/m)\n100,30,12", "line 1: the costs mix currencies"),
        ("Bore,Supply,Laying,Overheads,Total\n100,30,12,8,50", 'line 2: .* add up to 42, but "Total" is 50'),
        ("Bore;Rate;\n;Supply;Laying\n100;30;12", "line 2: the header goes on in a second row"),
        ("Size,Price\n63 x 6,1\n110 x 6,2", 'line 2: the "x 6" after every size may be a wall or a length'),
        ("Size,Price\n110 PN10,\n160 PN10,3", "line 2: the cost is missing"),
        ("Size,Price\n110 x 90,1", "line 2: .* would have a wall of 90"),
        ("Size,Price\n63 mm to 110 mm,1", "line 2: .* is not a number"),
        ("Description,Price\nPipe 63 mm,1\nExcavation,2", 'line 3: "Excavation" does not give one size'),
        ("Description,Price\nPipe 63 mm,1\nElbow 63 mm,2", "line 3: .* looks like a fitting"),
        ("Description,Price\nPipe 63 mm OD,1", "line 2: an outside diameter does not give the bore"),
        ("Description,Price\nPipe,1", 'line 1: the header has no "diameter" column'),
    ],
)
def test_what_would_be_a_guess_is_refused(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


WORDS = (
    "PE100 PVC iron 63 0 110 5,8 1/2 7/8 ½ x mm m ft in \" ' OD ID dia DN d e= PN SDR bar kg MPa - / ( , ."
)


@given(
    st.sampled_from(["Size", "Description", "OD", "Bore", "DN|Name", "DN|OD|Wall", "Bore|Laying"]),
    st.lists(
        st.lists(st.sampled_from([*WORDS.split(), *" " * 12, "|"]), max_size=12).map("".join), max_size=3
    ),
    st.sampled_from([read_catalog, read_relining]),
)
def test_any_words_are_read_or_refused_with_their_place(header, texts, reader):
    content = "\n".join([f"Price|{header}", *(f"1|{text}" for text in texts)])
    try:
        sizes = reader(content.encode(), "pipes.csv").sizes
    except InputError as error:
        assert str(error).startswith("pipes.csv")
    else:
        assert all(size.rating is None or size.rating.value > 0 for size in sizes)
