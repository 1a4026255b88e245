"""A program or a script that was written for a release still finds what it names."""

import json

import grpc
import pytest

import mainsize
from mainsize_services.client import ServerError
from tests.compatibility import surface
from tests.compatibility.samples import RELEASES

PINNED = {commit: json.loads((folder / "surface.json").read_text()) for commit, folder in RELEASES.items()}


def pinned(part):
    return [(commit, name) for commit, whole in PINNED.items() for name in whole[part]]


def newly_required(then, now):
    return [name for name in now if now[name]["required"] and not then.get(name, {}).get("required")]


@pytest.mark.parametrize("path", surface.ATTRIBUTES)
def test_a_class_keeps_its_documented_attributes(path):
    assert surface.missing_attributes(path) == set()


@pytest.mark.parametrize(("commit", "path"), pinned("calls"))
def test_a_call_that_was_valid_still_is_and_means_the_same(commit, path):
    then, now = PINNED[commit]["calls"][path], surface.parameters_of(path)
    assert newly_required(then, now) == []
    for name, old in then.items():
        assert name in now
        assert now[name]["by name"]
        assert old["position"] in (None, now[name]["position"]), name
        assert old["required"] or now[name]["default"] == old["default"], name


@pytest.mark.parametrize(("commit", "command"), pinned("commands"))
def test_a_command_keeps_its_arguments_and_flags(commit, command):
    then, now = PINNED[commit]["commands"][command], surface.commands()[command]
    assert newly_required(then, now) == []
    for name, old in then.items():
        assert name in now
        assert now[name]["takes a value"] == old["takes a value"], name
        assert now[name]["repeatable"] >= old["repeatable"], name
        assert set(now[name]["choices"]) >= set(old["choices"]), name
        assert old["required"] or now[name]["default"] == old["default"], name


def test_every_environment_variable_is_still_read():
    assert {name for _, name in pinned("variables")} <= set(surface.variables())


def test_the_errors_are_caught_and_read_as_documented():
    assert issubclass(mainsize.InputError, ValueError)
    assert ServerError(grpc.StatusCode.NOT_FOUND, "no such job").code is grpc.StatusCode.NOT_FOUND
