"""Reading what a client sends as strictly as a file is read.

proto3 leaves a zero off the wire, so a number that was forgotten looks like 0. A client that sets
`explicit_zeros` tells the two apart, and every missing number is refused. From any other client a missing
number is 0, except where 0 would quietly make a design wrong: a pipe's cost, a priced pipe's diameter, and a
fire's flow. Even those stand if they have a `place`, since they were then read from a file, and checked.
"""

from typing import Any

from google.protobuf.message import Message
from google.protobuf.unknown_fields import UnknownFieldSet

from mainsize.errors import InputError
from mainsize.problem.spec import ProblemSpec
from mainsize.run.settings import Settings
from mainsize_services.wire.mirror import decode
from mainsize_services.wire.v1 import problem_pb2, run_pb2


def read_problem(message: problem_pb2.ProblemSpec) -> ProblemSpec:
    """A client's problem. One from the store needs only `decode`."""
    _check(message, "problem", message.explicit_zeros)
    return decode(message, ProblemSpec)


def read_settings(message: run_pb2.Settings) -> Settings:
    """A client's settings."""
    _check(message, "settings", explicit_zeros=False)
    return decode(message, Settings)


def _check(message: Any, path: str, explicit_zeros: bool) -> None:
    # A limit that a later release has, and this one would pass over, is like a misspelt key in a file.
    if len(unknown := UnknownFieldSet(message)):
        raise InputError(f"{path}: this release does not know field {unknown[0].field_number}")
    if missing := _missing_field(message, explicit_zeros):
        place = getattr(message, "place", "")
        raise InputError(f"{f'{place} ({path})' if place else path}: the {missing} is missing")
    for field, value in message.ListFields():
        if isinstance(value, Message):
            _check(value, f"{path}.{field.name}", explicit_zeros)
        elif field.message_type is not None:
            for index, item in enumerate(value):
                _check(item, f"{path}.{field.name}[{index}]", explicit_zeros)


def _missing_field(message: Message, explicit_zeros: bool) -> str:
    is_checked = bool(getattr(message, "place", "")) and not explicit_zeros
    match message:
        case problem_pb2.Quantity() if explicit_zeros and not message.HasField("value"):
            return "value"
        case problem_pb2.ExtraDemand() if not message.HasField("flow"):
            return "flow"
        case problem_pb2.Size() if not message.HasField("diameter"):
            return "diameter"
        case problem_pb2.Size() if not is_checked:
            if message.diameter.value and not message.HasField("cost"):
                return "cost"
            if message.cost and not message.diameter.HasField("value"):
                return "value of the diameter"
        case problem_pb2.LoadingSpec() if not is_checked:
            if message.HasField("fire_flow") and not message.fire_flow.HasField("value"):
                return "value of the fire_flow"
    return ""
