"""The layout, the charts and the numbers, before they reach a browser."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from mainsize.epanet.model import read_network
from mainsize.examples.town import generate_town
from mainsize.report.page.charts import round_ticks, run_chart
from mainsize.report.page.layout import bend_links, lay_out
from mainsize.report.page.listing import show_number
from mainsize.run.result import Improvement, Stage
from tests.networks import example_problem, random_network
from tests.report.samples import STAR


def stage(name, kind, work, *history):
    return Stage(
        name, kind, None, True, 0, 0, 0, work, 0, 1, 0, tuple(Improvement(*point) for point in history)
    )


@given(st.integers(0, 10_000))
def test_a_schematic_layout_gives_each_node_a_place_of_its_own(seed):
    layout = lay_out(read_network(random_network(seed).encode(), "random.inp"))
    assert layout.invented.all()
    assert pdist(layout.points).min() > 1e-3 * np.ptp(layout.points)


@pytest.mark.parametrize("pipes", [150, 3000])
def test_a_schematic_layout_recovers_the_shape_of_a_town(pipes):
    network = read_network(generate_town(pipes, seed=2).network, "town.inp")
    layout = lay_out(replace(network, coordinates=np.zeros_like(network.coordinates)))
    assert np.corrcoef(pdist(layout.points), pdist(network.coordinates))[0, 1] > 0.8


def test_a_node_with_no_coordinates_goes_beside_its_neighbours():
    network = example_problem("balerma").network
    holed = network.coordinates.copy()
    holed[::10] = np.nan
    layout = lay_out(replace(network, coordinates=holed))
    assert np.array_equal(layout.points[~layout.invented], np.delete(holed, np.s_[::10], axis=0))
    assert np.median(np.abs(layout.points - network.coordinates)[::10]) < 0.03 * np.ptp(
        network.coordinates[:, 0]
    )


def test_parallel_pipes_do_not_hide_one_another():
    text = STAR.replace("[COORDINATES]", "3 A R 100 100 130\n4 R A 100 100 130\n[COORDINATES]")
    network = read_network(text.encode(), "star.inp")
    bends = bend_links(network, lay_out(network))
    assert 0 not in bends
    assert (bends[2][0, 1] - 300000) * (bends[3][0, 1] - 300000) < 0


def test_the_curve_follows_the_stages_and_never_rises_once_feasible():
    chart = run_chart(
        [
            stage("first", "whole", 25, (0, 150, False), (10, 200, True)),
            stage("subnetwork R", "subnetwork", 50, (1, 10, True)),
            stage("second", "whole", 25, (0, 300, True), (15, 100, True)),
        ]
    )
    assert [(band.start, band.label) for band in chart.bands] == [
        (0, "subnetworks"),
        (50, "first"),
        (75, "second"),
    ]
    # The axis runs from 92 to 208.
    assert chart.infeasible == "M50.0 50.0H60.0V6.9H60.0"
    assert chart.feasible == "M60.0 6.9H90.0V93.1H100.0"


def test_ticks_have_the_digits_that_tell_them_apart():
    assert [label for _, label in round_ticks(1_919_000, 1_926_000, 4)] == [
        "1.920M",
        "1.922M",
        "1.924M",
        "1.926M",
    ]


def test_a_margin_that_is_just_broken_is_not_shown_as_zero():
    assert show_number(-0.00002, 3, keep_sign=True) == "\N{MINUS SIGN}0.00002"
    assert show_number(-0.00002, 3) == "0.000"
