"""A program that was written for a release's HTTP API still finds its routes and fields."""

import json

import pytest

from tests.compatibility import surface
from tests.compatibility.differences import losses
from tests.compatibility.samples import RELEASES, releases_with

PROSE = ("description", "summary", "title")
UNPROMISED = "For the page"


def comparable(value):
    """The description without its prose, and with each list that may grow made into a dictionary."""
    if isinstance(value, list):
        return [comparable(item) for item in value]
    if not isinstance(value, dict):
        return value
    kept = {}
    for key, item in value.items():
        if key in ("enum", "required") and isinstance(item, list):
            kept[key] = dict.fromkeys(item, True)
        elif key == "parameters":
            kept[key] = {parameter["name"]: comparable(parameter) for parameter in item}
        elif not (key in PROSE and isinstance(item, str)):
            kept[key] = comparable(item)
    return kept


def operations(api):
    return {
        f"{method} {path}": comparable(operation)
        for path, methods in api["paths"].items()
        for method, operation in methods.items()
        if UNPROMISED not in operation.get("tags", ())
    }


def required_inputs(api, operation):
    names = {name for name, parameter in operation.get("parameters", {}).items() if parameter["required"]}
    for content in operation.get("requestBody", {}).get("content", {}).values():
        schema = content["schema"]
        if "$ref" in schema:
            schema = api["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
        names.update(schema.get("required", ()))
    return names


@pytest.fixture(scope="module", params=releases_with("openapi.json"))
def then(request):
    return json.loads((RELEASES[request.param] / "openapi.json").read_text())


@pytest.fixture(scope="module")
def now():
    return surface.openapi()


def test_every_route_keeps_its_parameters_and_answers(then, now):
    assert "post /api/v1/jobs" in operations(then)
    assert losses(operations(then), operations(now)) == []


def test_every_body_keeps_its_fields(then, now):
    assert losses(comparable(then["components"]), comparable(now["components"])) == []


def test_no_route_needs_more_than_it_did(then, now):
    current = operations(now)
    for name, operation in operations(then).items():
        assert required_inputs(now, current[name]) <= required_inputs(then, operation), name
