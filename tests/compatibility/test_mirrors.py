"""Messages mirror dataclasses by field name, so the two must agree.

No field is listed here. The pairs are found from the services' own calls of `decode`, and from there through
the types of the fields.
"""

import ast
from dataclasses import fields, is_dataclass
from enum import Enum
from importlib import import_module
from types import NoneType, UnionType
from typing import get_args, get_origin, get_type_hints

import pytest

from mainsize import Assessment, Problem, Result
from mainsize_services.wire.mirror import ABOUT_THE_SENDER
from tests.data import ROOT

SERVICES = ROOT / "services"
MESSAGES = {
    name: message
    for path in SERVICES.rglob("*_pb2.py")
    for name, message in import_module(
        f"mainsize_services.wire.v1.{path.stem}"
    ).DESCRIPTOR.message_types_by_name.items()
}
MESSAGE_NAMES = {"JobResult": "Result"}
"""Where a dataclass and its message are named differently."""


def calls_of(function):
    """For each call in the services: the class that it names, and the fields that it supplies itself."""
    for path in sorted(SERVICES.rglob("*.py")):
        if path.name == "mirror.py":
            continue
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Call) and ast.unparse(node.func) in (function, f"mirror.{function}"):
                kind = import_module(".".join(path.relative_to(SERVICES).with_suffix("").parts))
                for name in ast.unparse(node.args[1]).split("."):
                    kind = getattr(kind, name)
                yield kind, {keyword.arg for keyword in node.keywords}


def pairs_within(hint, message, enum=None, given=()):
    """Each dataclass or enum that a type holds, with the descriptor that mirrors it."""
    parts = [part for part in get_args(hint) if part not in (NoneType, Ellipsis)]
    if get_origin(hint) is UnionType or (get_origin(hint) is tuple and Ellipsis in get_args(hint)):
        yield from pairs_within(parts[0], message, enum)
    elif get_origin(hint) is tuple and message:
        for part, field in zip(parts, message.fields, strict=True):
            yield from pairs_within(part, field.message_type, field.enum_type)
    elif isinstance(hint, type) and issubclass(hint, Enum):
        yield hint, enum
    elif is_dataclass(hint):
        if len(message.fields) == 1 < len(fields(hint)) and message.fields[0].is_repeated:
            message = message.fields[0].message_type  # the wrapper of a tuple that may be None
        yield hint, message
        for name, inner in get_type_hints(hint).items():
            if name not in given and (field := message.fields_by_name.get(name)):
                yield from pairs_within(inner, field.message_type, field.enum_type)


DECODED = list(calls_of("decode"))
PAIRS = dict.fromkeys(
    pair
    for kind, given in DECODED
    for pair in pairs_within(kind, MESSAGES[MESSAGE_NAMES.get(kind.__name__, kind.__name__)], given=given)
)


def pairs(is_wanted):
    return [pytest.param(kind, mirror, id=kind.__name__) for kind, mirror in PAIRS if is_wanted(kind)]


def test_the_search_for_mirrors_reaches_nested_classes():
    assert {"Quantity", "NodeLimit", "Improvement", "Strategy", "SearchReport"} <= {
        kind.__name__ for kind, _ in PAIRS
    }


@pytest.mark.parametrize(("kind", "message"), pairs(is_dataclass))
def test_each_message_has_exactly_the_fields_of_its_dataclass(kind, message):
    # What a caller supplies itself, such as a plan's problem, travels as its digest.
    given = {name for decoded, names in DECODED if decoded is kind for name in names}
    expected = {f"{field.name}_digest" if field.name in given else field.name for field in fields(kind)}
    assert set(message.fields_by_name) - set(ABOUT_THE_SENDER) == expected


@pytest.mark.parametrize(("kind", "enum"), pairs(lambda kind: issubclass(kind, Enum)))
def test_each_enum_has_exactly_the_members_of_its_own(kind, enum):
    unspecified, *names = (value.name for value in enum.values)
    assert set(names) == {unspecified.removesuffix("UNSPECIFIED") + member.name for member in kind}


@pytest.mark.parametrize(
    ("kind", "name"), [(Result, "Result"), (Assessment, "Verdict"), (Problem, "StoredProblem")]
)
def test_a_class_that_is_only_sent_has_every_field_of_its_message(kind, name):
    given = {
        field for sent, names in calls_of("encode") if sent.DESCRIPTOR is MESSAGES[name] for field in names
    }
    assert set(MESSAGES[name].fields_by_name) - given <= {*dir(kind), *(field.name for field in fields(kind))}
