"""The known cases, in this process."""

from dataclasses import replace

import pytest

import mainsize
from tests.known_cases import KnownCases, Sized, case, priced_by
from tests.price_list_cases import PriceListCases
from tests.review_cases import ReviewCases
from tests.state_cases import StateCases


@pytest.fixture
def size():
    def size(problem):
        result = mainsize.optimize(problem, workers=1)
        return Sized(result.assessment, result.notes, result.design_inp)

    return size


@pytest.fixture
def check():
    return mainsize.check


@pytest.fixture
def hurried():
    def hurried(problem):
        result = mainsize.optimize(problem, time_limit=0.001, workers=1)
        return result, result.assessment

    return hurried


class TestPriceListsLocally(PriceListCases):
    pass


class TestStatesLocally(StateCases):
    pass


class TestReviewLocally(ReviewCases):
    pass


class TestLocally(KnownCases):
    pass


def test_without_demand_the_valve_holds_its_head_throughout():
    problem = case("no-demand")
    static = mainsize.check(replace(problem, loadings=problem.loadings[1:]))
    assert static.pressure[1:] == pytest.approx([50, 48, 45], abs=1e-3)


def test_a_list_with_a_price_for_each_class_is_told_how_to_state_it():
    with pytest.raises(mainsize.InputError, match=r"price-by-class\.csv.*each class.*row"):
        priced_by("price-by-class")
