import shutil
import subprocess
import sys

import numpy as np
import pytest
from google.protobuf.descriptor_pb2 import FileDescriptorSet
from google.protobuf.descriptor_pool import DescriptorPool
from google.protobuf.message_factory import GetMessageClass
from hypothesis import given
from hypothesis import strategies as st

from mainsize.errors import InputError
from mainsize.examples.library import example_names
from mainsize.problem import spec
from mainsize.problem.digest import spec_digest
from mainsize.run.settings import Settings, StageSettings
from mainsize.search.plan import SearchPlan, Strategy
from mainsize_services.wire.mirror import decode, decode_designs, encode, pack_designs
from mainsize_services.wire.requests import read_problem, read_settings
from mainsize_services.wire.v1 import arrays_pb2, optimizer_pb2, problem_pb2, run_pb2
from tests.compatibility.samples import FIRST_RELEASE
from tests.data import ROOT
from tests.networks import example_problem


def through_the_wire(value, message_kind, **given):
    return message_kind.FromString(encode(value, message_kind, **given).SerializeToString())


@pytest.mark.parametrize("name", example_names())
def test_an_example_keeps_its_digest(name):
    stated = example_problem(name).spec
    arrived = decode(through_the_wire(stated, problem_pb2.ProblemSpec), spec.ProblemSpec)
    assert arrived == stated
    assert spec_digest(arrived) == spec_digest(stated)


quantities = st.builds(spec.Quantity, st.floats(allow_nan=False), st.text())
selections = st.none() | st.builds(spec.Selection, ids=..., patterns=..., tags=...)
loadings = st.builds(
    spec.LoadingSpec,
    limits=st.builds(spec.LimitSpec, st.builds(spec.HeadBounds, st.none() | quantities)),
    demand_multiplier=st.sampled_from([0.0, 1.0, 1.8]),
    time=st.integers(0, 10**6),
    extra_demand=st.lists(st.tuples(st.text(), quantities), max_size=3).map(tuple),
    closed=selections,
    fire_flow=st.none() | quantities,
)


@given(loadings)
def test_unset_empty_and_zero_stay_distinct_in_a_loading(loading):
    assert decode(through_the_wire(loading, problem_pb2.LoadingSpec), spec.LoadingSpec) == loading


stages = st.builds(StageSettings, st.none() | st.integers(4, 99), crossover=st.sampled_from([None, 0.0, 0.5]))


@given(
    st.builds(
        Settings,
        method=...,
        seed=st.integers(0, 2**63 - 1),
        cut_set=...,
        first_stage=stages,
        subnetworks=st.lists(st.tuples(st.text(), stages), max_size=2).map(tuple),
    )
)
def test_settings_arrive_as_they_were_sent(settings):
    assert decode(through_the_wire(settings, run_pb2.Settings), Settings) == settings


def test_what_a_client_leaves_unset_takes_the_engines_default():
    assert decode(run_pb2.Settings(), Settings) == Settings()
    assert decode(problem_pb2.LoadingSpec(name="peak"), spec.LoadingSpec) == spec.LoadingSpec("peak")


def test_a_method_from_a_later_release_is_refused():
    with pytest.raises(InputError, match="method is 99"):
        decode(run_pb2.Settings(method=99), Settings)


@pytest.fixture
def sent(two_reservoir):
    """A message from this release's client."""
    return encode(two_reservoir.spec, problem_pb2.ProblemSpec)


def as_released(message):
    """What is left of a message once the released protos have sent it."""
    pool = DescriptorPool()
    for file in FileDescriptorSet.FromString((FIRST_RELEASE / "protos.binpb").read_bytes()).file:
        pool.Add(file)
    released = GetMessageClass(pool.FindMessageTypeByName("mainsize.v1.ProblemSpec"))
    old = released.FromString(message.SerializeToString())
    old.DiscardUnknownFields()
    return problem_pb2.ProblemSpec.FromString(old.SerializeToString())


def with_rows(*rows, **fields):
    return problem_pb2.ProblemSpec(rules={"catalog": {"sizes": rows}}, **fields)


def test_a_row_that_has_lost_its_cost_is_refused(sent):
    sent.rules.catalog.sizes[2].ClearField("cost")
    with pytest.raises(InputError, match=r"line 4 \(problem.rules.catalog.sizes\[2\]\): the cost is missing"):
        read_problem(sent)


@pytest.mark.parametrize(
    ("message", "words"),
    [
        (with_rows({"diameter": {"value": 100}}), r"sizes\[0\]: the cost"),
        (with_rows({"cost": 5}), "the diameter"),
        (with_rows({"cost": 5, "diameter": {"unit": "mm"}}), "the value of the diameter"),
        (
            with_rows(groups=[{"rules": {"catalog": {"sizes": [{"diameter": {"value": 1}}]}}}]),
            "groups.* the cost",
        ),
        (with_rows(loadings=[{"fire_flow": {"unit": "L/s"}}]), "the value of the fire_flow"),
        (with_rows(loadings=[{"extra_demand": [{"junction": "1"}]}]), r"extra_demand\[0\]: the flow"),
    ],
)
def test_a_missing_number_whose_zero_is_unsafe_is_refused_from_any_client(message, words):
    for each in (message, as_released(message)):
        with pytest.raises(InputError, match=f"{words} is missing"):
            read_problem(each)


def test_a_client_that_sends_its_zeros_may_leave_out_no_value(sent):
    sent.limits.bounds.min_pressure.ClearField("value")
    with pytest.raises(InputError, match="min_pressure: the value is missing"):
        read_problem(sent)


def test_the_zeros_of_a_file_arrive_from_this_client_and_from_the_released_one(sent):
    sent.rules.catalog.sizes[0].cost = sent.limits.bounds.min_pressure.value = 0
    sent.rules.catalog.sizes.add(diameter={"value": 0}, cost=0)
    assert not as_released(sent).rules.catalog.sizes[0].HasField("cost")
    assert read_problem(as_released(sent)) == read_problem(sent) == decode(sent, spec.ProblemSpec)
    assert read_problem(sent).rules.catalog.sizes[0].cost == 0


def test_a_field_from_a_later_release_is_refused(sent):
    field_99 = b"\x98\x06\x01"
    sent.limits.MergeFromString(field_99)
    with pytest.raises(InputError, match=r"problem\.limits: this release does not know field 99"):
        read_problem(sent)
    with pytest.raises(InputError, match="settings: this release does not know field 99"):
        read_settings(run_pb2.Settings.FromString(field_99))


def test_a_plan_keeps_its_digest(two_reservoir):
    designs = np.tile(two_reservoir.choices.widest, (3, 1))
    plan = SearchPlan(
        name="a",
        stage="b",
        problem=two_reservoir,
        strategy=Strategy.EVOLUTION,
        seed=2**63 - 1,
        max_candidates=10,
        starts=designs,
        population=8,
        mutation=0.3,
        crossover=0.5,
    )
    message = through_the_wire(plan, optimizer_pb2.SearchPlan, problem_digest=two_reservoir.digest)
    assert decode(message, SearchPlan, problem=two_reservoir).digest == plan.digest


def test_designs_that_do_not_fill_their_shape_are_refused():
    with pytest.raises(InputError, match="5 options"):
        decode_designs(arrays_pb2.Designs(shape=[2, 3], options=b"12345"))


def test_the_stub_check_notices_a_changed_contract(tmp_path):
    for folder in ("proto", "scripts", "services/mainsize_services/wire"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    check = [sys.executable, tmp_path / "scripts" / "generate-stubs", "--check"]
    assert subprocess.run(check, check=False).returncode == 0
    with (tmp_path / "proto/mainsize/v1/bus.proto").open("a") as contract:
        contract.write("message Added {}\n")
    assert "bus_pb2.py" in subprocess.run(check, check=False, capture_output=True, text=True).stderr


@pytest.mark.parametrize("shape", [(1, 1), (3, 5), (4, 5), (0, 5)])
@pytest.mark.parametrize(("largest", "share"), [(15, 0.5), (16, 1)])
def test_a_batch_takes_half_a_byte_an_option_where_that_is_enough(shape, largest, share):
    designs = np.random.default_rng(1).integers(largest + 1, size=shape, dtype=np.uint8)
    designs.flat[-1:] = largest
    message = pack_designs(designs)
    assert len(message.options + message.packed_options) == np.ceil(share * designs.size)
    assert np.array_equal(decode_designs(message), designs)
