"""The problem file: its limits, its loadings and its mistakes."""

import math
from dataclasses import replace

import pytest

from mainsize.errors import InputError
from mainsize.problem.build import build_problem
from mainsize.problem.digest import spec_digest
from mainsize.problem.spec import Catalog, HeadBounds, LimitSpec, LoadingSpec, PipeRules, Size
from mainsize.reading.problem_file import input_files, read_spec
from mainsize.text.units import Quantity
from tests.samples import CATALOG, NETWORK, load, with_lines, write_problem

INF = math.inf


def test_limits_are_converted_from_the_units_written(tmp_path):
    limits = """[limits]
        min_pressure = "2 bar"
        max_pressure = "100 psi"
        max_head = "300 ft"
        min_velocity = 0.1
        max_velocity = "10 ft/s"
        max_gradient = 5
    """
    read = load(tmp_path, limits=limits).loadings[0].limits
    assert [read.min_pressure[0], read.max_pressure[0]] == pytest.approx([20.39, 70.31], rel=1e-3)
    assert [read.min_head[0], read.max_head[0]] == pytest.approx([-INF, 91.44])
    assert [read.min_velocity[0], read.max_velocity[0], read.max_gradient[0]] == pytest.approx(
        [0.1, 3.048, 0.005]
    )


def test_a_junctions_own_limit_outranks_a_loadings_general_one(tmp_path):
    body = """
        nodes = "all.csv"
        [[loading]]
        name = "day"
        [[loading]]
        name = "fire"
        min_pressure = 14
        nodes = "fire.csv"
    """
    files = {"all.csv": "node,min_pressure\nA,30\nB,25\n", "fire.csv": "node,min_pressure\nB,10\n"}
    day, fire = load(tmp_path, body, files=files).loadings
    assert day.limits.min_pressure.tolist() == [30, 25, 20, 20]
    assert fire.limits.min_pressure.tolist() == [30, 10, 14, 14]


def test_limits_can_be_confined_to_demands_and_sized_pipes(tmp_path):
    body = 'junctions = "demand"\npipes = "sized"\nmax_velocity = 2\n[pipes]\nsize = ["2"]'
    limits = load(tmp_path, body).loadings[0].limits
    assert limits.min_pressure.tolist() == [20, 20, 20, -INF]
    assert limits.max_velocity.tolist() == [INF, 2, INF, INF, INF]


def test_a_fire_is_tried_at_each_hydrant_and_holds_the_pressure_there(tmp_path):
    body = """
        junctions = "demand"
        [[loading]]
        name = "fire"
        fire_flow = "72 m3/h"
        hydrants = { tags = ["hydrant"] }
        extra_demand = { B = 5 }
        closed = ["3"]
        demand_multiplier = 1.8
    """
    first, second = load(tmp_path, body).loadings
    assert (first.name, second.name) == ("fire at B", "fire at 007")
    assert dict(first.extra_demand) == pytest.approx({1: 0.025}, rel=1e-4)
    assert dict(second.extra_demand) == pytest.approx({1: 0.005, 3: 0.02}, rel=1e-4)
    assert (second.closed, second.demand_multiplier, second.limits.min_pressure[3]) == ((2,), 1.8, 20)


@pytest.mark.parametrize(
    ("line", "hours"),
    [
        ("time = 18.5", 18.5),
        ('time = "30:15"', 30.25),
        ("time = 18:30:00", 18.5),
        ('time = "90 min"', 1.5),
        ('time = "2 days"', 48),
        ('time_of_day = "6:30 pm"', 12.5),
        ('time_of_day = "12 am"', 18),
    ],
)
def test_time_runs_from_the_models_start_and_time_of_day_by_its_clock(tmp_path, line, hours):
    network = with_lines("[TIMES]\nSTART CLOCKTIME 6 AM")
    (loading,) = load(tmp_path, f'[[loading]]\n{line}\nduration = "24 h"', network=network).loadings
    assert (loading.time, loading.duration) == (hours * 3600, 86_400)


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_problem_file_from_windows_is_read(tmp_path, codec):
    folder = tmp_path / "Études d'été"
    folder.mkdir()
    (folder / "réseau 1.inp").write_text(NETWORK)
    (folder / "prix.csv").write_text(CATALOG)
    lines = [
        'network = "Études d\'été\\\\réseau 1.inp"',
        'catalog = "Études d\'été/prix.csv"',
        'currency = "€"',
    ]
    (tmp_path / "p.toml").write_bytes("\r\n".join([*lines, "[limits]", "min_pressure = 20"]).encode(codec))
    spec = read_spec(tmp_path / "p.toml")
    assert (spec.currency, spec.network_name, build_problem(spec).choices.count) == ("€", "réseau 1.inp", 5)
    assert input_files(tmp_path / "p.toml") == (
        tmp_path / "p.toml",
        folder / "réseau 1.inp",
        folder / "prix.csv",
    )


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("max_presure = 3", r'\[limits\]: unknown key "max_presure"; did you mean "max_pressure"'),
        ("[[loadings]]", 'unknown key "loadings"; did you mean "loading"'),
        ('currency = "EUR"', "belongs at the top"),
        ("max_pressure = 40 psi", "line 7: not valid TOML.*in quotes"),
        ("max_pressure = 40,5", "line 7: .*decimal point"),
        ('max_pressure = "40 gpm"', '"gpm" is not a unit of pressure'),
        ('max_pressure = "1,250"', "ambiguous"),
        ("max_pressure = true", "not a number"),
        ("max_pressure = nan", "not a usable number"),
        ("max_pressure = 10", 'at junction "A", min_pressure .20 m. is above max_pressure'),
        ("max_velocity = -1", "must not be negative"),
        ('junctions = "demands"', 'did you mean "demand"'),
        ('nodes = "pipe.csv"', 'nodes: .*no such file; did you mean "pipes.csv"'),
        ('nodes = "data\\nodes.csv"', "with / or in single quotes"),
        ('[pipes]\nsize = ["n4"]', 'size: town.inp has no pipe "n4"; did you mean "N4"'),
        ('[pipes]\nsize = ["X*"]', "matches no pipe"),
        ('[pipes]\nsize = { tags = ["New"] }', 'did you mean "new"'),
        ("[pipes]\nsize = []", "no pipe to size"),
        ('[pipes]\nsize = ["1"]\nfixed = ["1"]', "both sized and fixed"),
        ('[pipes]\nactions = ["paralel"]', 'did you mean "parallel"'),
        ("[pipes]\nmin_diameter = 500", "no size between"),
        ('[[group]]\npipes = ["1"]\n[[group]]\npipes = ["1"]', 'group 2: pipe "1" is already in'),
        ('[[group]]\nname = "2"\npipes = ["1"]\nsame_size = true', 'named "2"'),
        ("[[loading]]\nextra_demand = { R = 3 }", '"R" is a reservoir, not a junction'),
        ("[[loading]]\nfire_flow = 3", "needs both"),
        ('[[loading]]\ntime = "noon"', "not a time"),
        ('[[loading]]\nname = "a"\n[[loading]]\nname = "a"', '2 loadings are named "a"'),
    ],
)
def test_a_mistake_is_named_with_its_place(tmp_path, body, message):
    with pytest.raises(InputError, match=rf"^p\.toml.*{message}"):
        load(tmp_path, body)


def test_a_problem_needs_a_lower_limit(tmp_path):
    with pytest.raises(InputError, match="no junction has a min_pressure or a min_head"):
        load(tmp_path, limits="[limits]\nmax_velocity = 2")


def test_a_check_valve_cannot_be_closed_by_a_loading(tmp_path):
    with pytest.raises(InputError, match="cannot close a check valve: pipe 1"):
        load(tmp_path, '[[loading]]\nclosed = ["1"]', network=NETWORK.replace("Open", "CV", 1))


def test_a_network_and_a_catalogue_need_no_problem_file(tmp_path):
    write_problem(tmp_path)
    spec = read_spec(tmp_path / "town.inp", catalog=tmp_path / "pipes.csv", min_pressure="100 ft")
    assert build_problem(spec).loadings[0].limits.min_pressure[0] == pytest.approx(30.48)
    with pytest.raises(InputError, match="needs a catalogue and a minimum pressure"):
        read_spec(tmp_path / "town.inp", min_pressure=20)
    with pytest.raises(InputError, match="gives its own"):
        read_spec(tmp_path / "p.toml", min_pressure=20)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rules": PipeRules()}, "no catalogue"),
        ({"rules": PipeRules(Catalog((Size(Quantity(math.nan), 1),)))}, "not a usable number"),
        ({"rules": PipeRules(Catalog((Size(Quantity(100), INF),)))}, "not a usable number"),
        ({"rules": PipeRules(Catalog((Size(Quantity(100), 1, Quantity(0)),)))}, "above 0"),
        ({"rules": PipeRules(Catalog((Size(Quantity(100), 1),), "psi"))}, "not a unit of length"),
        ({"limits": LimitSpec(HeadBounds(Quantity(20, "furlongs")))}, "not a unit of pressure"),
        ({"loadings": (LoadingSpec("a", demand_multiplier=-1),)}, "negative"),
        ({"loadings": (LoadingSpec("a", time=-1),)}, "time must be from 0"),
        ({"loadings": (LoadingSpec("a", extra_demand=(("A", Quantity(INF)),)),)}, "not a usable number"),
        ({"encoding": "rot13"}, "not a known code page"),
        ({"network": b""}, "no junctions"),
    ],
)
def test_a_spec_that_came_from_no_file_is_checked_too(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        build_problem(replace(read_spec(write_problem(tmp_path)), **change))


def test_a_digest_follows_the_content_and_not_the_folder(tmp_path):
    (tmp_path / "copy").mkdir()
    spec = read_spec(write_problem(tmp_path))
    digest = build_problem(spec).digest
    assert spec_digest(read_spec(write_problem(tmp_path / "copy"))) == digest
    assert spec_digest(replace(spec, limits=LimitSpec(HeadBounds(Quantity(20))))) == digest
    assert spec_digest(replace(spec, limits=LimitSpec(HeadBounds(Quantity(21))))) != digest
    assert build_problem(spec, ("R", "A")).digest != digest
